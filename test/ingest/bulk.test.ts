import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readStatus, uploadStateKey } from '../../lib/catalog/upload-states.ts';
import { forEachLimited } from '../../lib/concurrency.ts';
import { Fault } from '../../lib/errors.ts';
import { onObjectsWritten } from '../../lib/ingest/uploads/on-object.ts';
import { writeJson } from '../../lib/store/json.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { observed } from '../../lib/store/observed.ts';
import { REQUEST_COUNTS } from '../infra/request-counts.ts';
import { testServices } from '../support/datasets.ts';
import { range, seriesNow, uploader, writeDayFiles } from '../support/uploads.ts';

const fixtures = await writeDayFiles({ 'day.nc': { days: [0] }, 'wide.nc': { days: [900], width: 5 } });
const template = await readFile(join(fixtures, 'day.nc'));

/** The fixture on another day, which is also its first cell's value. It ends with time, y, x and 12 float32. */
function dayFile(day: number) {
  const bytes = Buffer.from(template);
  bytes.writeDoubleBE(day, bytes.length - 48 - 8 * (4 + 3 + 1));
  bytes.writeFloatBE(day, bytes.length - 48);
  return bytes;
}

async function bucketWith(files: number, around = (_, perform) => perform()) {
  const base = new MemoryStore();
  const keys = range(0, files).map((day) => `uploads/d/${String(day).padStart(4, '0')}.nc`);
  for (const [day, key] of keys.entries()) await base.write(key, dayFile(day));
  const cost = { requests: 0, manifestWrites: 0, bytes: 0 };
  const store = observed(base, async (operation, perform) => {
    cost.requests++;
    if (operation.kind === 'write' && operation.key.endsWith('manifest.json')) cost.manifestWrites++;
    const result = await around(operation, perform);
    cost.bytes += operation.bytes;
    return result;
  });
  return { base, keys, cost, services: testServices(store) };
}

/** As SQS hands them over: in batches, to two invocations at once, and not in the order of their names. */
async function costOf(files: number, batchSize: number) {
  const { keys, cost, services } = await bucketWith(files);
  const shuffled = keys.map((_, i) => keys[(i * 37) % files]);
  const batches = range(0, Math.ceil(files / batchSize)).map((i) =>
    shuffled.slice(i * batchSize, (i + 1) * batchSize),
  );
  await forEachLimited(batches, 2, async (batch) => {
    expect(await onObjectsWritten(services, batch)).toEqual(new Map());
  });
  const spent = { ...cost };
  expect(await seriesNow(services, 'd')).toEqual(range(0, files));
  return spent;
}

test('365 files cost few commits, and ten times the files at most twelve times the requests', async () => {
  const year = await costOf(365, 100);
  const decade = await costOf(3650, 100);
  expect(year.manifestWrites).toBeLessThanOrEqual(12);
  expect(year.requests).toBeLessThanOrEqual(365 * REQUEST_COUNTS.smallFileInBulk);
  expect(decade.requests).toBeLessThanOrEqual(12 * year.requests);
}, 600_000);

test('365 files in batches as small as 20 still cost at most 60 manifest writes', async () => {
  const cost = await costOf(365, 20);
  expect(cost.manifestWrites).toBeLessThanOrEqual(60);
}, 120_000);

test('a bad file, one that disagrees and one that cannot be fetched each fail alone', async () => {
  const outage = new Fault('unavailable', 'The store is down.');
  const { base, keys, cost, services } = await bucketWith(6, ({ kind, key }, perform) =>
    kind === 'read' && key.endsWith('0004.nc') ? Promise.reject(outage) : perform(),
  );
  await base.write(keys[1], Buffer.from('<html>Please sign in</html>'));
  await base.write(keys[2], await readFile(join(fixtures, 'wide.nc')));
  expect(await onObjectsWritten(services, keys)).toEqual(new Map([[keys[4], { error: outage }]]));
  const states = Object.values(await uploader(services, fixtures).states()).map(({ state }) => state);
  expect(states).toEqual(['done', 'failed', 'failed', 'done', 'failed', 'done']);
  expect([await seriesNow(services, 'd'), cost.manifestWrites]).toEqual([[0, 3, 5], 1]);
});

test('after a batch has died, its files go one by one, so that only the cause can die again', async () => {
  const claimedAtRead: number[] = [];
  const { base, keys, services } = await bucketWith(3, async ({ kind, key }, perform) => {
    if (kind === 'read' && key.endsWith('.nc')) {
      const statuses = await Promise.all(statusKeys.map((one) => readStatus(base, one)));
      claimedAtRead.push(statuses.filter(({ status }) => status.holder?.pid).length);
    }
    return perform();
  });
  const statusKeys = keys.map((key) => uploadStateKey('d', key.slice(-7)));
  for (const [i, key] of keys.entries()) {
    const { etag: version, modified } = await base.stat(key);
    const died = { state: 'ingesting', attempts: 1, holder: { until: 0, token: 'gone' } };
    await writeJson(base, statusKeys[i], { name: key.slice(-7), updated: '', version, modified, ...died });
  }
  await onObjectsWritten(services, keys);
  expect([claimedAtRead, await seriesNow(services, 'd')]).toEqual([
    [1, 1, 1],
    [0, 1, 2],
  ]);
});

test('keys that the deadline cuts off are asked for again, and are no failures', async () => {
  const stop = new AbortController();
  const { keys, services } = await bucketWith(3, ({ kind, key }, perform) => {
    if (kind === 'read' && key.endsWith('.nc')) stop.abort(new Fault('timeout', 'Out of time.'));
    return perform();
  });
  const unfinished = await onObjectsWritten(services, keys, stop.signal);
  expect(unfinished).toEqual(new Map(keys.map((key) => [key, { retryInMs: 1000 }])));
  await onObjectsWritten(services, keys);
  expect(await seriesNow(services, 'd')).toEqual([0, 1, 2]);
});
