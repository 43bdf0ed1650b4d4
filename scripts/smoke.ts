// Checks a running deployment or server. With --write it also uploads a small file, queries it and deletes it.
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { type ApiRequest, callApi, runRemoteJob, successful } from '../cli/remote-api.ts';
import { messageOf } from '../lib/errors.ts';
import { writeNetCdf } from '../lib/export/netcdf.ts';
import { fetchOnce } from '../lib/net/fetch.ts';
import { withScratch } from '../lib/scratch.ts';

const INGEST_WAIT_MS = 300_000;
const LOOPBACK = /^https?:\/\/(localhost|127\.|\[::1\])/;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { write: { type: 'boolean' } },
});
const base = positionals[0]?.replace(/\/+$/, '');
if (!base) {
  console.error('Give the address of the API, and --write to try an upload and a job too.');
  process.exit(2);
}

async function call(path: string, request?: ApiRequest): Promise<Response> {
  return successful(await callApi(base, path, request));
}

function same(actual: unknown, expected: unknown): void {
  if (!isDeepStrictEqual(actual, expected))
    throw new Error(`expected ${JSON.stringify(expected)}, got ${JSON.stringify(actual)}`);
}

async function check(title: string, work: () => Promise<unknown>): Promise<boolean> {
  try {
    await work();
    console.log(`ok      ${title}`);
    return true;
  } catch (error) {
    console.log(`FAILED  ${title}: ${messageOf(error)}`);
    process.exitCode = 1;
    return false;
  }
}

/** Three days on 2×2 cells, in which the value is 100 × day + 10 × row + column. */
function smallFile(): Promise<Buffer> {
  const axis = (name: string, units: string, values: number[]) =>
    ({ name, type: 'float64', dimensions: [name], attributes: { units }, values }) as const;
  const values = [0, 100, 200].flatMap((day) => [day, day + 1, day + 10, day + 11]);
  return withScratch(async (scratch) => {
    await writeNetCdf(join(scratch, 'small.nc'), {
      dimensions: { time: 3, lat: 2, lon: 2 },
      variables: [
        axis('time', 'days since 2000-01-01', [0, 1, 2]),
        axis('lat', 'degrees_north', [0.5, 1.5]),
        axis('lon', 'degrees_east', [0.5, 1.5]),
        { name: 'v', type: 'float32', dimensions: ['time', 'lat', 'lon'], values },
      ],
    });
    return readFile(join(scratch, 'small.nc'));
  });
}

async function upload(dataset: string): Promise<void> {
  const body = JSON.stringify({ name: 'small.nc' });
  const { url } = await (await call(`/datasets/${dataset}/uploads`, { body })).json();
  // A local server takes the file itself, and wants its token for it. S3 must not be sent one.
  const token = url.startsWith(`${base}/`) && process.env.RASTERDRILL_TOKEN;
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  await successful(await fetchOnce(url, { method: 'PUT', headers, body: new Uint8Array(await smallFile()) }));
}

async function ingested(dataset: string): Promise<void> {
  for (const deadline = Date.now() + INGEST_WAIT_MS; Date.now() < deadline; await sleep(500)) {
    const { uploads = [], variables = [] } = await (await callApi(base, `/datasets/${dataset}`)).json();
    if (uploads[0]?.state === 'failed') throw new Error(uploads[0].cause);
    if (variables.length > 0) return;
  }
  throw new Error("nothing after five minutes; see the ingest Lambda's log");
}

async function checkReading(): Promise<void> {
  await check('the API describes itself', async () => {
    same('/datasets' in (await (await call('/openapi.json')).json()).paths, true);
  });
  await check('datasets are listed', async () => {
    same(Array.isArray((await (await call('/datasets')).json()).datasets), true);
  });
  await check('the explorer is served', async () =>
    same(/<html/i.test(await (await call('/')).text()), true),
  );
  await check('an unknown dataset is a 404', async () => {
    same((await callApi(base, `/datasets/${randomUUID()}`)).status, 404);
  });
  // On loopback the caller is the user, and may write; only other web origins may not.
  const stranger: Record<string, string> = LOOPBACK.test(base) ? { origin: 'https://example.org' } : {};
  for (const path of ['/jobs', '/jobs/', '/datasets/x/uploads', '/datasets/x/uploads/']) {
    await check(`a stranger cannot POST ${path}`, async () => {
      const { status } = await fetchOnce(base + path, { method: 'POST', headers: stranger, body: '{}' });
      same(status === 401 ? 403 : status, 403);
    });
  }
}

async function checkWriting(): Promise<void> {
  const dataset = `smoke-test-${randomUUID().slice(0, 8)}`;
  if (!(await check(`a file is uploaded to ${dataset}`, () => upload(dataset)))) return;
  if (await check('it is ingested', () => ingested(dataset))) {
    await check('a point gives its values', async () => {
      const { series } = await (await call(`/datasets/${dataset}/series?point=0.5,1.5`)).json();
      same(series[0].values, [10, 110, 210]);
    });
    await check('a job gives the sums of the grid', () =>
      withScratch(async (scratch) => {
        const parameters = { dataset, bbox: 'all', stats: 'sum', cells: 'center', format: 'json' };
        const { paths } = await runRemoteJob(base, 'series', parameters, scratch);
        same(JSON.parse(await readFile(paths[0], 'utf8')).series[0].values, [22, 422, 822]);
      }),
    );
  }
  await check('the dataset is deleted', () => call(`/datasets/${dataset}`, { method: 'DELETE' }));
}

await checkReading();
if (flags.write) await checkWriting();
