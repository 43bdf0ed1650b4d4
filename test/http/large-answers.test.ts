import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { gatewayEvent } from '../../cli/server/gateway.ts';
import { collected, fitsLambda } from '../../lib/http/large-answers.ts';
import { FILE_HEADER } from '../../lib/http/route.ts';
import { openStore } from '../../lib/store/open.ts';
import { sharedBuild } from '../built/build.ts';
import { addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { run, tempFolder } from '../support/tools.ts';

const INVOKE = `
const { handler } = await import(process.argv[1]);
const results = [];
for (const event of JSON.parse(process.argv[2])) results.push(await handler(event, { getRemainingTimeInMillis: () => 29000 }));
console.log(JSON.stringify(results));`;

let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  s3 = await startS3();
});
afterAll(() => s3.close());

test('the bundled handler sends an answer that Lambda cannot carry to the bucket, unless it packs small enough', async () => {
  const store = await s3.newStore();
  await addVariables(testServices(store), 'd', [
    { grid: lonLatGrid(1, 1), time: days(5000), storedAt: (step) => 100_000 + step },
  ]);
  const { folder: dist } = await sharedBuild();
  const events = [{}, { 'accept-encoding': 'gzip' }].map((headers) => {
    const url = `/datasets/d/series?${'point=0.5,49.5&'.repeat(200)}`;
    const event = gatewayEvent({ url, method: 'GET', headers }, Buffer.alloc(0));
    return { ...event, requestContext: { ...event.requestContext, apiId: 'a1b2c3', authorizer: undefined } };
  });
  const env = {
    ...process.env,
    ...s3.env,
    RASTERDRILL_DATA: store.root,
    RASTERDRILL_INGEST_FUNCTION: 'ingest',
    RASTERDRILL_STATE_MACHINE: 'jobs',
  };
  const args = ['--input-type=module', '-e', INVOKE, join(dist, 'api/index.mjs'), JSON.stringify(events)];
  const [plain, packed] = JSON.parse((await run(process.execPath, args, { env })).trim().split('\n').at(-1));

  expect(plain.statusCode).toBe(303);
  expect(plain.headers.location).toMatch(/\/_rasterdrill\/results\/[\w-]+\.json\?.*X-Amz-Signature=/);
  const fetched = await fetch(plain.headers.location);
  expect(fetched.headers.get('content-type')).toBe('application/json');
  const text = await fetched.text();
  const { series } = JSON.parse(text);
  expect(series).toHaveLength(200);
  expect(series[199].values).toEqual(Array.from({ length: 5000 }, (_, step) => 100_000 + step));

  expect(packed.statusCode).toBe(200);
  expect(gunzipSync(Buffer.from(packed.body, 'base64')).toString() === text).toBe(true);
});

test('what counts against Lambda is the size after escaping or base64', () => {
  expect([fitsLambda('a'.repeat(4e6)), fitsLambda('"'.repeat(4e6)), fitsLambda('é'.repeat(4e6))]).toEqual([
    true,
    false,
    false,
  ]);
  expect([fitsLambda(new Uint8Array(4.5e6)), fitsLambda(new Uint8Array(5e6))]).toEqual([true, false]);
});

test('an answer too large to hold goes whole to a file, for the local server to stream', async () => {
  async function* pieces() {
    for (let piece = 0; piece < 40; piece++) yield String(piece % 10).repeat(1e6);
  }
  const { status, headers } = await collected(
    pieces(),
    { 'content-type': 'text/csv' },
    await openStore(tempFolder()),
  );
  const bytes = readFileSync(headers[FILE_HEADER]);
  expect([status, bytes.length]).toEqual([200, 40e6]);
  expect(String.fromCharCode(...Array.from({ length: 40 }, (_, piece) => bytes[piece * 1e6]))).toBe(
    '0123456789'.repeat(4),
  );
});

test('pieces of bytes and of text are joined in their order', async () => {
  async function* pieces() {
    yield* ['é', Uint8Array.of(0, 255), 'z'];
  }
  const { body } = await collected(pieces(), {}, await openStore(tempFolder()));
  expect([...body]).toEqual([0xc3, 0xa9, 0, 255, 0x7a]);
});
