import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { cleanUp, READERS_GRACE_MS } from '../../lib/catalog/commits/clean-up.ts';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { mergeRuns } from '../../lib/catalog/merging/merge.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted, observed } from '../../lib/store/observed.ts';
import { listObjects } from '../../lib/store/store.ts';
import { addVariables, days, folderOf, lonLatGrid, testServices } from '../support/datasets.ts';
import { range, seriesNow, storedNow, valuesOf } from '../support/uploads.ts';

const onDays = (numbers) => ({
  ...days(0),
  values: numbers.map((day) => days(1).values[0] + day * 86_400_000),
});
const runsOf = async (services) => (await readSnapshot(folderOf(services, 'd'))).variables.get('v').runs;
const addDays = (services, numbers, base = 0, more = {}, settings = {}) =>
  addVariables(
    services,
    'd',
    [
      {
        grid: lonLatGrid(3, 2),
        time: onDays(numbers),
        storedAt: (step, row, column) => base + numbers[step] + 100 * (row * 3 + column),
        ...more,
      },
    ],
    settings,
  );

test('365 appends, each packed differently, keep a point at six parallel reads and write at most 8× the final size', async () => {
  const { store, operations } = counted(new MemoryStore());
  let [underWay, together] = [0, 0];
  const services = testServices(
    observed(store, async (_, perform) => {
      together = Math.max(together, ++underWay);
      await new Promise(setImmediate);
      return perform().finally(() => underWay--);
    }),
  );
  const noise = (day, row, column) =>
    (Math.imul(day * 4099 + row * 64 + column + 1, 2654435761) ** 2 % 1021) % 256;
  const storedAt = (day, row, column) =>
    Math.round(9000 * Math.sin(row / 9 + day / 58) * Math.cos(column / 11)) + noise(day, row, column);
  const packingOn = (day) => ({
    scale: 0.001 + Math.sin(day) / 7000,
    offset: 280 + Math.cos(day),
    missing: [-32767],
  });
  for (const day of range(0, 365)) {
    const origin = {
      key: `uploads/d/day-${day}.nc`,
      version: createHash('md5').update(String(day)).digest('hex'),
    };
    const variable = {
      dataType: 'int16',
      grid: lonLatGrid(64, 64),
      time: onDays([day]),
      packing: packingOn(day),
    };
    await addVariables(
      services,
      'd',
      [{ ...variable, storedAt: (_, row, column) => storedAt(day, row, column) }],
      { origin },
    );
    const stored = await services.catalog.variable('d', 'v');
    await valuesOf(stored, 10 * 64 + 21);
    const before = operations.length;
    together = 0;
    const values = await valuesOf(stored, 10 * 64 + 20);
    expect(operations.length - before).toBeLessThanOrEqual(6);
    expect(together).toBe(operations.length - before);
    expect(values).toEqual(
      range(0, day + 1).map((d) => storedAt(d, 10, 20) * packingOn(d).scale + packingOn(d).offset),
    );
  }
  const written = operations
    .filter(({ kind }) => kind === 'write')
    .reduce((sum, { bytes }) => sum + bytes, 0);
  await cleanUp(folderOf(services, 'd'));
  await cleanUp(folderOf(services, 'd'), Date.now() + READERS_GRACE_MS + 1);
  const final = (await listObjects(store, '')).reduce((sum, { size }) => sum + size, 0);
  expect(final).toBeLessThan(365 * 64 * 64 * 2 * 2);
  expect(written / final).toBeLessThanOrEqual(8);
});

test('steps that arrive out of order and overlap merge into every cell, layer by layer', async () => {
  const services = testServices();
  const arrivals = [[9, 3], [0], [5, 6, 7], [2], [6], [8, 1], [4], [3, 10], [11], [0, 12], [13]];
  const formula = (file, day, cell, layer) => file * 1e6 + layer * 1e5 + day * 5000 + cell;
  for (const [file, numbers] of arrivals.entries()) {
    const storedAt = (step, row, column, layer) => formula(file, numbers[step], row * 70 + column, layer);
    const more = {
      dataType: 'int32',
      grid: lonLatGrid(70, 40),
      dimensions: [{ name: 'level', values: [850, 500] }],
      storedAt,
    };
    await addDays(services, numbers, 0, more, { origin: { modified: file }, segmentBytes: 1 });
  }
  expect((await runsOf(services)).length).toBeLessThanOrEqual(12);
  const variable = await storedNow(services, 'd');
  for (const [layer, level] of [850, 500].entries()) {
    for (const cell of [0, 69, 1234, 2799]) {
      const expected = range(0, 14).map((day) =>
        formula(
          arrivals.findLastIndex((file) => file.includes(day)),
          day,
          cell,
          layer,
        ),
      );
      expect(await valuesOf(variable, cell, [level])).toEqual(expected);
    }
  }
});

test('a merged step keeps its origin, so a file that was modified earlier still loses to it', async () => {
  const services = testServices();
  for (const day of range(0, 7)) await addDays(services, [day], 0, {}, { origin: { modified: day * 10 } });
  expect(await runsOf(services)).toHaveLength(1);
  await addDays(services, range(0, 7), 50, {}, { origin: { modified: 35 } });
  expect(await seriesNow(services, 'd')).toEqual([50, 51, 52, 53, 4, 5, 6]);
});

test('runs of different types are never merged together', async () => {
  const services = testServices();
  for (const day of range(0, 14))
    await addDays(services, [day], day % 2 ? 0.5 : 0, { dataType: day % 2 ? 'float32' : 'int16' });
  expect((await runsOf(services)).map(({ layout }) => [layout.dataType, layout.steps]).sort()).toEqual([
    ['float32', 7],
    ['int16', 7],
  ]);
  expect(await seriesNow(services, 'd')).toEqual(range(0, 14).map((day) => day + (day % 2) / 2));
});

test.each([
  ['appends', [7], 0, {}, range(0, 8)],
  ['overwrites a step', [2], 50, { modified: Date.now() + 1e6 }, [0, 1, 52, 3, 4, 5, 6]],
  ['takes a file back', [20], 0, { key: 'day 2' }, [0, 1, 3, 4, 5, 6, 20]],
])('a commit that %s during a merge is kept', async (_, numbers, base, origin, expected) => {
  const memory = new MemoryStore();
  let [merging, interrupted] = [false, false];
  const services = testServices(
    observed(memory, async ({ kind, key }, perform) => {
      merging ||= kind === 'write' && key.endsWith('merging.json');
      if (merging && !interrupted && kind === 'write' && key.includes('segments/')) {
        interrupted = true;
        await addDays(testServices(memory), numbers, base, {}, { origin });
      }
      return perform();
    }),
  );
  for (const day of range(0, 7)) await addDays(services, [day], 0, {}, { origin: { key: `day ${day}` } });
  expect(interrupted).toBe(true);
  expect(await seriesNow(services, 'd')).toEqual(expected);
  expect((await runsOf(services)).length).toBeLessThanOrEqual(6);
});

test('a merge stops at its budget, and the next goes on', async () => {
  const services = testServices();
  await addDays(
    services,
    range(0, 8),
    0,
    { dimensions: [{ name: 'level', values: [1, 2, 3] }] },
    { stepsPerRun: 1 },
  );
  expect(await mergeRuns(folderOf(services, 'd'), { budget: 1 })).toBe(false);
  expect(await runsOf(services)).toHaveLength(17);
  expect(await mergeRuns(folderOf(services, 'd'))).toBe(true);
  expect(await runsOf(services)).toHaveLength(3);
});
