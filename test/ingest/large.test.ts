import { expect, test } from 'vitest';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { planParts } from '../../lib/ingest/pipeline/plan-parts.ts';
import { readJob } from '../../lib/jobs/record.ts';
import { runJobLocally } from '../../lib/jobs/run-locally.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { days, folderOf, lonLatGrid, testServices } from '../support/datasets.ts';
import { range, seriesNow, storedNow, uploader, writeDayFiles } from '../support/uploads.ts';

const fixtures = await writeDayFiles({
  'large.nc': { days: range(0, 8) },
  'a.nc': { days: [8] },
  'b.nc': { days: [9] },
  ...Object.fromEntries(range(0, 12).map((day) => [`${day}.nc`, { days: [day] }])),
});

/** One step of the fixtures has 48 bytes. */
function setUp() {
  const { store, operations } = counted(new MemoryStore());
  const queued: string[] = [];
  const services = testServices(
    store,
    { RASTERDRILL_INGEST_PART_BYTES: '96' },
    {
      queueIngest: () => expect.unreachable(),
      submitJob: (type, parameters) =>
        submitJob(services, { type, parameters, runner: 'local' }, async (id) => queued.push(id)),
    },
  );
  const runJobs = async () => {
    const ids = queued.splice(0);
    for (const id of ids) await runJobLocally({ ...services, background: undefined }, id);
    return Promise.all(ids.map((id) => readJob(store, id)));
  };
  const commits = () =>
    operations.filter(({ kind, key }) => kind === 'write' && key.endsWith('manifest.json')).length;
  return { services, runJobs, commits, ...uploader(services, fixtures) };
}

test('a file beyond one part becomes one job, however many events it raises, with one commit', async () => {
  const { services, upload, event, states, runJobs, commits } = setUp();
  await upload('large.nc');
  await event('large.nc');
  expect([(await states())['large.nc'].state, commits()]).toEqual(['ingesting', 0]);
  expect(await runJobs()).toMatchObject([{ state: 'done', parts: 4 }]);
  expect([await seriesNow(services, 'd', 'v', 11), (await states())['large.nc'].state, commits()]).toEqual([
    range(1100, 1108),
    'done',
    1,
  ]);
});

test('a new dataset.json over more than one part is a job too, with one commit', async () => {
  const { services, upload, runJobs, commits } = setUp();
  for (const name of ['large.nc', 'a.nc', 'b.nc']) await upload(name);
  await runJobs();
  const before = commits();
  await upload('dataset.json', { calendar: 'noleap' });
  expect(await runJobs()).toMatchObject([{ state: 'done', parts: 5 }]);
  expect([
    await seriesNow(services, 'd'),
    (await storedNow(services, 'd')).time.calendar,
    commits() - before,
  ]).toEqual([range(0, 10), 'noleap', 1]);
});

test('a file that is replaced while its job waits gives the new version alone', async () => {
  const { services, upload, runJobs, states } = setUp();
  await upload('x.nc', 'large.nc');
  await upload('x.nc', 'a.nc');
  await runJobs();
  expect([await seriesNow(services, 'd'), (await states())['x.nc'].state]).toEqual([[8], 'done']);
});

test('parts end between chunks, small variables share one, and a step too large is refused', () => {
  const variable = (steps, more = {}) => ({
    name: 'v',
    dataType: 'uint8',
    grid: lonLatGrid(10, 1),
    time: days(steps),
    dimensions: [],
    ...more,
  });
  const parts = planParts({ variables: [variable(20, { stepsPerChunk: 4 }), variable(2), variable(9)] }, 100);
  expect(
    parts.map((pieces) => pieces.map(({ variable, start, end }) => `${variable}:${start}-${end}`).join(' ')),
  ).toEqual(['0:0-8', '0:8-16', '0:16-20 1:0-2', '2:0-9']);
  expect(() => planParts({ variables: [variable(1, { grid: lonLatGrid(1e5, 1e5) })] }, 2 ** 31)).toThrow(
    /10 GB.*command line/,
  );
});

test('a merge beyond one part is a job, and changes no answer', async () => {
  const { services, upload, runJobs } = setUp();
  const jobs = [];
  for (const day of range(0, 12)) {
    await upload(`${day}.nc`);
    jobs.push(...(await runJobs()));
  }
  expect(new Set(jobs.map(({ type, state }) => `${type} ${state}`))).toEqual(new Set(['merge done']));
  expect(await seriesNow(services, 'd', 'v', 11)).toEqual(range(1100, 1112));
  expect((await readSnapshot(folderOf(services, 'd'))).variables.get('v').runs.length).toBeLessThan(12);
});

test('"maps": false reaches the writer from an upload and from its job', async () => {
  const { services, upload, runJobs } = setUp();
  const maps = async () => (await listObjects(services.stores.own, '_rasterdrill/datasets/d/maps/')).length;
  await upload('dataset.json', { maps: false });
  for (const name of ['large.nc', 'a.nc']) await upload(name);
  await runJobs();
  expect([await seriesNow(services, 'd'), await maps()]).toEqual([range(0, 9), 0]);
  await upload('dataset.json', {});
  await runJobs();
  expect(await maps()).toBeGreaterThan(0);
});
