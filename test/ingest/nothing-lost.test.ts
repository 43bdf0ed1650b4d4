import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cleanUp, READERS_GRACE_MS, WRITERS_GRACE_MS } from '../../lib/catalog/commits/clean-up.ts';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { deleteDataset } from '../../lib/catalog/commits/delete-dataset.ts';
import { objectsOf } from '../../lib/catalog/records/record.ts';
import { Fault } from '../../lib/errors.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { observed } from '../../lib/store/observed.ts';
import { changedMeanwhile, listObjects } from '../../lib/store/store.ts';
import { folderOf, testServices } from '../support/datasets.ts';
import { startS3 } from '../support/s3.ts';
import { projectRoot, tempFolder } from '../support/tools.ts';
import { range, seriesNow, storedNow, uploader, valuesOf, writeDayFiles } from '../support/uploads.ts';

const many = range(0, 100).map((n) => `v${n || ''}`);
const fixtures = await writeDayFiles({
  ...Object.fromEntries(range(0, 20).map((day) => [`${day}.nc`, { days: [day] }])),
  'old.nc': { days: [0, 1] },
  'new.nc': { days: [0, 1], base: 50 },
  'many.nc': { days: [2], variables: many },
});

async function prepared(names: string[]) {
  const services = testServices();
  for (const name of names) await uploader(services, fixtures).upload(name);
  return services;
}

/** A copy in which the uploads look the same, so that their states still hold. */
async function copyOf({ stores: { data } }) {
  const own = new MemoryStore();
  for (const { key } of await listObjects(data, '_rasterdrill/'))
    await own.write(key, (await data.read(key)).bytes);
  return own;
}

function servicesOn(data, own, around = (_, perform) => perform()) {
  return {
    ...testServices(observed(own, around)),
    stores: { data: observed(data, around), own: observed(own, around) },
  };
}

async function strays(services) {
  const { keys } = await readSnapshot(folderOf(services, 'd'));
  const needed = [...keys].flatMap(([record, key]) => [key, ...objectsOf(record)]);
  const objects = await listObjects(services.stores.own, '_rasterdrill/datasets/d/');
  return objects.filter(
    ({ key }) => /\/(maps|segments|variables)\//.test(key) && !needed.some((name) => key.endsWith(name)),
  );
}

async function sweepEverything(services) {
  const late = Date.now() + WRITERS_GRACE_MS + 1000;
  for (const now of [late, late + READERS_GRACE_MS]) await cleanUp(folderOf(services, 'd'), now);
}

const broken = () => new Fault('unavailable', 'The store is down.');
const FAILURES = {
  'fails once': (at) => (n, _, perform) => (n === at ? Promise.reject(broken()) : perform()),
  'fails for good': (at) => (n, _, perform) => (n >= at ? Promise.reject(broken()) : perform()),
  'loses its answer': (at) => (n, _, perform) =>
    perform().then((result) => (n === at ? Promise.reject(broken()) : result)),
  'calls a write that landed a conflict':
    (at) =>
    (n, { kind, key }, perform) =>
      perform().then((result) =>
        n === at && kind === 'write' ? Promise.reject(changedMeanwhile(key)) : result,
      ),
};

const sendEvent = (name) => (services) => uploader(services, fixtures).event(name);
const six = range(0, 6).map((day) => `${day}.nc`);
const CASES = {
  'a first ingest': {
    stored: [],
    put: ['old.nc'],
    work: sendEvent('old.nc'),
    before: undefined,
    after: [0, 1],
  },
  'an append': {
    stored: ['old.nc'],
    put: ['2.nc'],
    work: sendEvent('2.nc'),
    before: [0, 1],
    after: [0, 1, 2],
  },
  'a merge': { stored: six, put: ['6.nc'], work: sendEvent('6.nc'), before: range(0, 6), after: range(0, 7) },
  'a new dataset.json': {
    stored: ['0.nc', '1.nc'],
    put: ['dataset.json', { fillValue: 1, calendar: 'noleap' }],
    work: sendEvent('dataset.json'),
    before: [0, 1],
    after: [0, Number.NaN],
  },
  'a clean-up': { stored: ['old.nc', 'new.nc'], work: sweepEverything, before: [50, 51], after: [50, 51] },
  'a deletion': {
    stored: ['old.nc'],
    work: (services) =>
      deleteDataset(services, 'd', { freeNow: true }).catch((error) =>
        error.code === 'not-found' ? 0 : Promise.reject(error),
      ),
    before: [0, 1],
    after: undefined,
  },
};

describe.each(Object.keys(FAILURES))('when the store %s at each single operation', (failure) => {
  test.each(Object.keys(CASES))(
    'of %s, readers see the old data or the new, and a retry completes',
    async (name) => {
      const { stored, put, work, before, after } = CASES[name];
      const start = await prepared(stored);
      if (put) await uploader(start, fixtures).put(...put);
      let at = 0;
      // The last round's failure lies beyond the last operation.
      for (let count = 0; at <= count; at++) {
        const own = await copyOf(start);
        const sound = servicesOn(start.stores.data, own);
        const fail = FAILURES[failure](at);
        count = 0;
        await work(
          servicesOn(start.stores.data, own, (operation, perform) => fail(count++, operation, perform)),
        ).catch((error) => expect(error).toBeInstanceOf(Fault));
        expect([before, after], `operation ${at}`).toContainEqual(await seriesNow(sound, 'd'));
        await work(sound);
        expect(await seriesNow(sound, 'd'), `retry after operation ${at}`).toEqual(after);
        await maintain(sound);
        await sweepEverything(sound);
        expect([await seriesNow(sound, 'd'), await strays(sound)]).toEqual([after, []]);
        expect(
          Object.values(await uploader(sound, fixtures).states()).filter(({ state }) => state !== 'done'),
        ).toEqual([]);
        const { variables } = await readSnapshot(folderOf(sound, 'd'));
        expect(variables.get('v')?.runs.length ?? 0).toBeLessThanOrEqual(6);
      }
      expect(at).toBeGreaterThan(8);
    },
  );
});

test('an ingest process that is killed part-way changes nothing, and the next event completes it', async () => {
  const root = tempFolder();
  const services = testServices(new FolderStore(root));
  const { upload, put, event, states } = uploader(services, fixtures);
  await upload('old.nc');
  await put('many.nc');
  const script = `
    import { onObjectWritten } from './lib/ingest/uploads/on-object.ts';
    import { openServices } from './lib/services.ts';
    import { parseSettings } from './lib/settings.ts';
    await onObjectWritten(await openServices(parseSettings({}, { data: process.argv[1] })), 'uploads/d/many.nc');`;
  const env = { ...process.env, TMPDIR: tempFolder() };
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, root], {
    cwd: projectRoot,
    env,
    stdio: 'inherit',
  });
  const ended = once(child, 'exit');
  while (child.exitCode === null && readdirSync(join(root, '_rasterdrill/datasets/d/segments')).length < 5)
    await sleep(2);
  child.kill('SIGKILL');
  expect(await ended).toEqual([null, 'SIGKILL']);
  expect([await seriesNow(services, 'd'), (await states())['many.nc'].state]).toEqual([[0, 1], 'ingesting']);
  await event('many.nc');
  expect([await seriesNow(services, 'd'), await seriesNow(services, 'd', 'v99')]).toEqual([[0, 1, 2], [101]]);
});

test.each(['a folder', 'S3'])(
  'twenty uploads at once to %s, with events repeated and shuffled, give every step once',
  async (kind) => {
    const s3 = await startS3();
    onTestFinished(() => s3.close());
    const services = testServices(kind === 'S3' ? await s3.newStore() : new FolderStore(tempFolder()));
    const { put, event, states } = uploader(services, fixtures);
    const names = range(0, 20).map((day) => `${day}.nc`);
    await Promise.all(names.map((name) => put(name)));
    const [events] = fc.sample(fc.shuffledSubarray([...names, ...names, ...names], { minLength: 60 }), {
      seed: 1,
      numRuns: 1,
    });
    await Promise.all(events.map(event));
    expect(await seriesNow(services, 'd', 'v', 7)).toEqual(range(700, 720));
    const { runs } = (await readSnapshot(folderOf(services, 'd'))).variables.get('v');
    expect(runs.reduce((steps, { layout }) => steps + layout.steps, 0)).toBe(20);
    expect(runs.length).toBeLessThanOrEqual(6);
    expect(Object.values(await states()).map(({ state }) => state)).toEqual(names.map(() => 'done'));
  },
);

test('a query in flight during a replacement and a clean-up gives the old answer whole', async () => {
  const services = await prepared(['0.nc', '1.nc']);
  const { data } = services.stores;
  let replaced: Promise<unknown> | undefined;
  let reads = 0;
  const slow = servicesOn(data, data, async ({ key }, perform) => {
    if (key.includes('segments/') && ++reads > 1) {
      replaced ??= uploader(services, fixtures)
        .upload('new.nc')
        .then(() => cleanUp(folderOf(services, 'd')))
        .then(() => cleanUp(folderOf(services, 'd'), Date.now() + READERS_GRACE_MS - 60_000));
      await replaced;
    }
    return perform();
  });
  expect(await valuesOf(await storedNow(slow, 'd'))).toEqual([0, 1]);
  expect(await seriesNow(services, 'd')).toEqual([50, 51]);
  await cleanUp(folderOf(services, 'd'), Date.now() + READERS_GRACE_MS);
  expect(await strays(services)).toEqual([]);
});

test.each([
  [
    'clean-ups that run for a day leave its segments',
    (services) =>
      cleanUp(folderOf(services, 'd')).then(() => cleanUp(folderOf(services, 'd'), Date.now() + 86_400_000)),
    [0, 1, 2],
  ],
  ['deleting the dataset ends it', (services) => deleteDataset(services, 'd', { freeNow: true }), undefined],
])('while an ingest is under way, %s', async (_, meanwhile, expected) => {
  const services = await prepared(['old.nc']);
  const { data } = services.stores;
  const paused = servicesOn(data, data, async ({ kind, key }, perform) => {
    const result = await perform();
    if (kind === 'write' && key.includes('segments/')) await meanwhile(services);
    return result;
  });
  await uploader(paused, fixtures).upload('2.nc');
  await maintain(services, undefined, Date.now() + 60_000);
  expect(await seriesNow(services, 'd')).toEqual(expected);
});
