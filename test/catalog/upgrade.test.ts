import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cleanUp, READERS_GRACE_MS } from '../../lib/catalog/commits/clean-up.ts';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { upgrade } from '../../lib/catalog/upgrade/upgrade.ts';
import { isFormat2 } from '../../lib/cube/run.ts';
import { Fault } from '../../lib/errors.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { observed } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { addVariables, apiOf, folderOf, testServices } from '../support/datasets.ts';
import { projectRoot, run, tempFolder } from '../support/tools.ts';

const fixture = join(projectRoot, 'test/fixtures/stored/v1');

/** The dataset `levels` has two layers, and two files that overlap and are packed differently. */
async function storedInFormat1() {
  const [from, to] = [new FolderStore(fixture), new MemoryStore()];
  for (const { key } of await listObjects(from, '_rasterdrill/datasets/levels/'))
    await to.write(key, (await from.read(key)).bytes);
  return to;
}

async function answers(store) {
  const api = apiOf(testServices(store));
  const ask = async (query) => {
    const { time, series, warnings } = await (await api(`/datasets/levels/series?${query}`)).json();
    return { time, series, warnings };
  };
  return Promise.all(
    ['point=1.5,4.5&select=level:500', 'bbox=all&cells=center&stats=mean,median&select=level:850'].map(ask),
  );
}

const runsIn = async (store) =>
  (await readSnapshot(folderOf(testServices(store), 'levels'))).variables.get('v').runs;
const upgradeAll = (store, options = {}) => Array.fromAsync(upgrade(store, { commitBytes: 1, ...options }));
const before = await answers(await storedInFormat1());

test('an upgrade leaves every answer, and after the grace nothing of format 1', async () => {
  const store = await storedInFormat1();
  expect(before[0].series[0].values).toEqual([1080, 540.75, 541]);
  expect(await upgradeAll(store)).toEqual([{ name: 'levels', rewrittenRuns: 4 }]);
  expect(await upgradeAll(store)).toEqual([{ name: 'levels', rewrittenRuns: 0 }]);
  const folder = folderOf(testServices(store), 'levels');
  await cleanUp(folder, Date.now() + READERS_GRACE_MS + 1000);
  const keys = (await listObjects(store, folder.prefix)).map(({ key }) =>
    key.slice(folder.prefix.length).replace(/\/.*\./, ' '),
  );
  expect(keys.filter((key) => /^(maps|segments)/.test(key))).toEqual([
    ...Array(4).fill('maps tif'),
    ...Array(4).fill('segments series'),
  ]);
  expect(await answers(store)).toEqual(before);
  const { variables, current } = await readSnapshot(folder);
  expect([current.manifest.formatVersion, variables.get('v').firstFormat]).toEqual([2, 1]);
});

test.each(['before', 'after'])(
  'an upgrade that dies %s any operation changes no answer, and can be resumed',
  async (when) => {
    const partlyDone = new Set();
    for (let at = 0, died = true; died; at++) {
      const store = await storedInFormat1();
      let count = 0;
      const dying = observed(store, async (_, perform) => {
        const number = count++;
        if (number < at) return perform();
        if (number === at && when === 'after') await perform();
        throw new Fault('unavailable', 'The store is down.');
      });
      await upgradeAll(dying, { id: 'levels' }).catch(() => undefined);
      died = count > at;
      const done = (await runsIn(store)).filter(isFormat2).length;
      partlyDone.add(done);
      expect(await answers(store)).toEqual(before);
      expect(await upgradeAll(store)).toEqual([{ name: 'levels', rewrittenRuns: 4 - done }]);
      expect(await answers(store)).toEqual(before);
    }
    expect([...partlyDone]).toEqual([0, 1, 2, 3, 4]);
  },
  120_000,
);

test('a file that is ingested during an upgrade is kept', async () => {
  const store = await storedInFormat1();
  const old = await testServices(store).catalog.variable('levels', 'v');
  const variable = {
    grid: { spec: old.gridSpec },
    dimensions: old.dimensions,
    time: { ...old.time, values: [old.time.values[0]] },
    storedAt: () => 5,
  };
  let adding: Promise<unknown> | undefined;
  const busy = observed(store, async ({ kind }, perform) => {
    if (kind === 'write')
      adding ??= addVariables(testServices(store), 'levels', [variable], { origin: { modified: 9e12 } });
    await adding;
    return perform();
  });
  await upgradeAll(busy);
  expect((await runsIn(store)).every(isFormat2)).toBe(true);
  expect((await answers(store))[0].series[0].values).toEqual([5, 540.75, 541]);
});

test('the command upgrades all that is stored, heeds dataset.json, and goes on past a damaged dataset', async () => {
  const root = tempFolder();
  cpSync(fixture, root, { recursive: true });
  const datasets = join(root, '_rasterdrill/datasets');
  const damaged = join(datasets, 'curved/segments', readdirSync(join(datasets, 'curved/segments'))[0]);
  writeFileSync(damaged, readFileSync(damaged).subarray(0, 300));
  mkdirSync(join(root, 'uploads/levels'), { recursive: true });
  writeFileSync(join(root, 'uploads/levels/dataset.json'), '{"maps": false}');
  mkdirSync(join(root, '_rasterdrill/converted/files'), { recursive: true });
  renameSync(join(datasets, 'stations'), join(root, '_rasterdrill/converted/files/s.nc'));

  const command = (...args) =>
    run(process.execPath, [join(projectRoot, 'cli/main.ts'), 'upgrade', ...args, '--data', root]).catch(
      (error) => error,
    );
  const { code, stdout, stderr } = await command();
  expect([code, stdout.match(/^Upgraded .*/gm)]).toEqual([
    1,
    ['deep', 'levels', 'mesh', 'files/s.nc'].map((name) => `Upgraded ${name}.`),
  ]);
  expect(stderr).toMatch(/^curved was not upgraded: .*damaged/);
  expect(['deep', 'levels'].map((id) => readdirSync(join(datasets, id)).includes('maps'))).toEqual([
    true,
    false,
  ]);
  expect((await command('none')).stderr).toMatch(/no stored dataset "none"/);
}, 120_000);
