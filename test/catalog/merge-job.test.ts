import { expect, test } from 'vitest';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { mergeRuns } from '../../lib/catalog/merging/merge.ts';
import { Fault } from '../../lib/errors.ts';
import { convertSource } from '../../lib/ingest/pipeline/convert-source.ts';
import { mergeLimitsOf } from '../../lib/ingest/pipeline/limits.ts';
import { commitSources } from '../../lib/ingest/pipeline/pipeline.ts';
import { publicJobTypes } from '../../lib/jobs/registry.ts';
import { runJobLocally } from '../../lib/jobs/run-locally.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { computedVariable } from '../../lib/source/computed.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { observed } from '../../lib/store/observed.ts';
import { days, folderOf, lonLatGrid, testServices } from '../support/datasets.ts';
import { range, seriesNow } from '../support/uploads.ts';

const [WIDTH, HEIGHT, STEPS] = [40, 20, 50];
const CELLS = [0, 39, 417, 799];
const valueAt = (day, cell) => day * 1000 + cell;

/** Services whose parts are small, and whose jobs wait in `queued` until the test runs them. */
function servicesOn(store, partBytes = 400_000) {
  const queued = [];
  const background = {
    submitJob: (type, parameters) =>
      submitJob(services, { type, parameters, runner: 'local' }, async (id) => queued.push(id)),
  };
  const plain = testServices(store, {}, background);
  const services = { ...plain, settings: { ...plain.settings, ingest: { partBytes } } };
  return { services, queued, merge: () => mergeRuns(folderOf(services, 'd'), mergeLimitsOf(services)) };
}

/** Commits the file of this number, with 160 KB of values, and merges nothing. */
async function addFile(services, number) {
  const variable = computedVariable({
    ...{ name: 'v', dataType: 'float32', grid: lonLatGrid(WIDTH, HEIGHT) },
    time: { ...days(0), values: days((number + 1) * STEPS).values.slice(-STEPS) },
    storedAt: (step, row, column) => valueAt(number * STEPS + step, row * WIDTH + column),
  });
  const [folder, origin] = [folderOf(services, 'd'), { key: `${number}`, version: '1', modified: 0 }];
  await commitSources(folder, [
    await convertSource(folder, { format: 'formula', variables: [variable], skipped: [] }, origin),
  ]);
}

const runsOf = async (services) => (await readSnapshot(folderOf(services, 'd'))).variables.get('v').runs;

async function expectFiles(services, count) {
  for (const cell of CELLS)
    expect(await seriesNow(services, 'd', 'v', cell)).toEqual(
      range(0, count * STEPS).map((day) => valueAt(day, cell)),
    );
}

test('a large merge is one job with a part for each rectangle, and uploads go on meanwhile', async () => {
  const { services, queued, merge } = servicesOn(new MemoryStore());
  for (const number of range(0, 7)) await addFile(services, number);
  expect(await merge()).toBe(false);
  await addFile(services, 7);
  expect([await merge(), queued.length, (await runsOf(services)).length]).toEqual([false, 1, 8]);

  await runJobLocally(services, queued[0]);
  const [merged, last] = await runsOf(services);
  expect([merged.layout.steps, merged.maps.length, last.layout.steps]).toEqual([7 * STEPS, 7, STEPS]);
  expect(merged.segments.length).toBeGreaterThan(5);
  expect(merged.layout.segmentWidth * merged.layout.segmentHeight * 7 * STEPS * 4).toBeLessThanOrEqual(
    200_000,
  );
  await expectFiles(services, 8);
  expect([await merge(), queued.length]).toEqual([true, 1]);
  expect(publicJobTypes()).not.toContain('merge');
});

test('beside runs that only a job could merge, small merges still keep a point at six reads', async () => {
  const { services, queued, merge } = servicesOn(new MemoryStore(), 1_600_000);
  const counts = [];
  for (const number of range(0, 30)) {
    await addFile(services, number);
    await merge();
    for (const id of queued.splice(0)) await runJobLocally(services, id);
    counts.push((await runsOf(services)).length);
  }
  expect(Math.max(...counts)).toBe(6);
  await expectFiles(services, 30);
});

test('a job that could not be started leaves no claim', async () => {
  const { services, queued, merge } = servicesOn(new MemoryStore());
  for (const number of range(0, 7)) await addFile(services, number);
  const startJob = () => Promise.reject(new Error('No.'));
  await expect(mergeRuns(folderOf(services, 'd'), { ...mergeLimitsOf(services), startJob })).rejects.toThrow(
    'No.',
  );
  await merge();
  expect(queued).toHaveLength(1);
});

test('a merge that dies at any write loses nothing, and the next finishes it', async () => {
  const store = new MemoryStore();
  const { services } = servicesOn(store);
  for (const number of range(0, 7)) await addFile(services, number);
  let deaths = 0;
  for (let isDone = false; !isDone; deaths++) {
    let writes = 0;
    const dying = observed(store, async ({ kind }, perform) => {
      if (kind === 'write' && writes++ === deaths) throw new Fault('unavailable', 'The store is down.');
      return perform();
    });
    isDone = await mergeRuns({ ...folderOf(services, 'd'), store: dying }, { segmentBytes: 800_000 }).catch(
      () => false,
    );
    await expectFiles(services, 7);
  }
  expect([deaths > 4, (await runsOf(services)).length]).toEqual([true, 1]);
});
