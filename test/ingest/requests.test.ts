import { readdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { FRESH_FOR_MS } from '../../lib/catalog/stored-datasets.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { onObjectsWritten } from '../../lib/ingest/uploads/on-object.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { REQUEST_COUNTS as COUNTS } from '../infra/request-counts.ts';
import { apiOf, testServices } from '../support/datasets.ts';
import { python } from '../support/tools.ts';
import { writeDayFiles } from '../support/uploads.ts';

// The cost table in docs/deployment.md is worked out from the counts on this page.

const fixtures = await writeDayFiles({ 'a.nc': { days: [0, 1, 2] } });
await python(
  `import sys, xarray
xarray.open_dataset(sys.argv[1] + '/a.nc').to_zarr(sys.argv[1] + '/store')`,
  fixtures,
);

const base = new MemoryStore();
const file = await readFile(join(fixtures, 'a.nc'));
for (const key of ['uploads/up/a.nc', 'data/file_v.nc', 'data/pair_v.nc', 'data/pair_v_uncertainty.nc'])
  await base.write(key, file);
for (const entry of await readdir(join(fixtures, 'store'), { recursive: true, withFileTypes: true })) {
  const path = join(entry.parentPath, entry.name);
  if (entry.isFile())
    await base.write(`data/zarr_v.zarr/${relative(join(fixtures, 'store'), path)}`, await readFile(path));
}

function bucket() {
  const { store, operations } = counted(base);
  const services = testServices({ ...store, remote: true }, { RASTERDRILL_INGEST_QUIET_MS: '1' });
  /** The requests since the last call, by kind. */
  const spent = () => {
    const kinds = Object.groupBy(operations.splice(0), ({ kind }) => kind);
    return Object.fromEntries(Object.entries(kinds).map(([kind, all]) => [kind, all.length]));
  };
  return { services, operations, spent };
}

const point = (id) => `/datasets/${id}/series?variable=v&point=0.5,2.5`;
const skope = (id) => `/timeseries-service/api/v1/timeseries/${id}/v?longitude=0.5&latitude=2.5`;
const CASES = [
  ['a point of an uploaded dataset', point('up'), COUNTS.warmPoint, COUNTS.pointAfterPause],
  ['a point of a file in place', point('file'), COUNTS.warmPoint, COUNTS.pointAfterPause],
  ['a point of a Zarr folder in place', point('zarr'), { read: 1 }, { list: 2, read: 2 }],
  ['a SKOPE request on an uploaded dataset', skope('up'), COUNTS.warmPoint, COUNTS.pointAfterPause],
  ['a SKOPE request on a file', skope('file'), COUNTS.warmPoint, COUNTS.pointAfterPause],
  [
    'a SKOPE request on a file with its uncertainty',
    skope('pair'),
    { read: 2 },
    COUNTS.withUncertaintyAfterPause,
  ],
];

const costs = new Map();
beforeAll(async () => {
  const keys = (await listObjects(base, '')).map(({ key }) => key);
  await sleep(1100);
  for (let pass = 0; pass < 2; pass++, await sleep(5)) await onObjectsWritten(bucket().services, keys);
  const askers = CASES.map(([, url]) => {
    const { services, spent } = bucket();
    const api = apiOf(services);
    return async () => {
      expect(await (await api(url)).text()).toContain('"values":[0,1,2]');
      return spent();
    };
  });
  const warm = [];
  for (const ask of askers) warm.push(await ask().then(ask));
  await sleep(FRESH_FOR_MS + 100);
  for (const [i, ask] of askers.entries()) costs.set(CASES[i][0], [warm[i], await ask()]);
}, 60_000);

test.each(CASES)('the requests for %s, warm and after a pause', (name, _, warm, afterPause) =>
  expect(costs.get(name)).toEqual([warm, afterPause]),
);

test('an idle scan lists a Zarr folder once, with the files beside it, and writes nothing', async () => {
  const { services, operations, spent } = bucket();
  for (let scan = 0; scan < 2; scan++) await maintain(services, undefined, Date.now() + 60_000);
  spent();
  await maintain(services, undefined, Date.now() + 60_000);
  expect(operations.filter(({ key }) => key.startsWith('data/'))).toMatchObject([
    { kind: 'list', key: 'data/' },
  ]);
  // Four listings and a look for the whole root; two listings and a read for each uploaded dataset.
  expect(spent()).toEqual({
    ...COUNTS.idleScan,
    ...COUNTS.scanOfOneDataset,
    list: COUNTS.idleScan.list + COUNTS.scanOfOneDataset.list,
  });
});
