import { describe, expect, test } from 'vitest';
import { readSeries } from '../../lib/cube/cube.ts';
import { segmentRectangles } from '../../lib/cube/lattice.ts';
import { readMapWindow } from '../../lib/cube/map-window.ts';
import { planLayout } from '../../lib/cube/series/layout.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { boxSpans, momentsOf, noise, writtenCube } from './support.ts';

const storedAt = (step, row, column) => Math.floor(noise(step, row, column) * 4000);

/** A cube, and a function that tells which reads some work makes of it. */
async function watchedCube(described) {
  const { store, operations } = counted(new MemoryStore());
  const written = await writtenCube({ dataType: 'int16', storedAt, ...described, store });
  const readsOf = async (work) => {
    operations.length = 0;
    await work();
    return operations.map(({ key, bytes }) => ({ folder: key.split('/')[1], bytes }));
  };
  return { ...written, readsOf };
}

const totalOf = (reads) => reads.reduce((sum, { bytes }) => sum + bytes, 0);

describe('the layout', () => {
  test.each([
    [1, 128, 1],
    [365, 8, 365],
    [2000, 4, 2000],
    [8000, 4, 2000],
    [50_000, 2, 7143],
    [350_640, 1, 31_877],
  ])('of %i steps has units of %i cells a side, in slabs of %i steps', (steps, side, slabSteps) => {
    const layout = planLayout({ dataType: 'float32', steps, width: 7200, height: 3600 });
    expect(layout).toMatchObject({ unitWidth: side, unitHeight: side, slabSteps });
    const cells = segmentRectangles(layout).map(({ rows, columns }) => rows * columns);
    expect(cells.reduce((a, b) => Math.max(a, b)) * steps * 4).toBeLessThanOrEqual(2 ** 30);
    expect(cells.reduce((a, b) => a + b)).toBe(7200 * 3600);
  });

  test('of a mesh has units of cells that follow each other', () => {
    const layout = planLayout({ dataType: 'float32', steps: 2000, width: 16, height: 9000, isList: true });
    expect(layout).toMatchObject({ unitWidth: 16, unitHeight: 1, blockWidth: 16, blockHeight: 4 });
  });
});

describe('a cube of 96 × 96 × 2000', async () => {
  const { cube, runs, readsOf } = await watchedCube({ width: 96, height: 96, steps: 2000 });
  const steps = { start: 0, end: 2000 };
  const unit = runs[0].segments[0].bytes / (24 * 24);
  const mean =
    (spans, more = {}) =>
    () =>
      momentsOf(
        cube,
        { width: 96 },
        { coverage: { spans, weighting: 'equal' }, wanted: ['mean'], steps, ...more },
      );

  test('gives a point from its index and one unit, and the next from one unit alone', async () => {
    const first = await readsOf(() => readSeries(cube, [5], { steps }));
    const second = await readsOf(() => readSeries(cube, [5000], { steps }));
    expect([first.length, second.length]).toEqual([2, 1]);
    expect(totalOf(second)).toBeLessThanOrEqual(16 * 2000 * 2);
  });

  test('gives the mean of the whole grid from one summary', async () => {
    const reads = await readsOf(mean(boxSpans(96, 0, 0, 96, 96)));
    expect(reads).toHaveLength(1);
    expect(totalOf(reads)).toBeLessThan(2000 * 4);
  });

  test('reads cells only along the outline of a box, unless the mask is not the one of the summaries', async () => {
    const spans = boxSpans(96, 15, 15, 66, 66);
    // A ring of 68 units lies round the 64 × 64 cells that four summaries cover.
    expect(totalOf(await readsOf(mean(spans)))).toBeLessThan(72 * unit);
    expect(totalOf(await readsOf(mean(spans, { mask: 'none' })))).toBeGreaterThan(300 * unit);
  });

  test('gives a short window from the maps, in one read once the header is at hand', async () => {
    const window = mean(boxSpans(96, 3, 3, 90, 90), { steps: { start: 700, end: 710 } });
    expect((await readsOf(window)).map(({ folder }) => folder)).toEqual(['maps', 'maps']);
    const warm = await readsOf(window);
    expect(warm).toHaveLength(1);
    expect(totalOf(warm)).toBeLessThan(10 * 96 * 96 * 2);
  });

  test.each([
    ['at a few steps from the maps', 'maps', (i) => [(i * 37) % 9216, 100 * (i % 3)]],
    ['in a few cells from the index', 'segments', (i) => [1000 * (i % 3), (i * 37) % 2000]],
  ])('gives dated cells %s, reading nothing twice', async (_, folder, pairOf) => {
    const pairs = Array.from({ length: 900 }, (_, i) => pairOf(i));
    const read = () =>
      cube.readAt(
        pairs.map(([cell]) => cell),
        pairs.map(([, step]) => step),
      );
    expect([...(await read())]).toEqual(
      pairs.map(([cell, step]) => storedAt(step, Math.floor(cell / 96), cell % 96)),
    );
    expect((await readsOf(read)).map((one) => one.folder)).toEqual([folder, folder, folder]);
  });
});

test('a window of a deep run reads only its own slab, of cells and of summaries', async () => {
  const deep = { width: 16, height: 8, steps: 20_000, chunk: [5000, 8, 16], limits: { maps: false } };
  const { cube, readsOf } = await watchedCube(deep);
  const coverage = { spans: boxSpans(16, 0, 0, 9, 8), weighting: 'equal' };
  const sum = (steps) => momentsOf(cube, { width: 16 }, { coverage, wanted: ['sum'], steps });
  const [expected] = (await sum({ start: 15_000, end: 15_001 })).sum;
  expect(expected).toBe(
    Array.from({ length: 72 }, (_, i) => storedAt(15_000, Math.floor(i / 9), i % 9)).reduce((a, b) => a + b),
  );
  const [window, all] = [
    await readsOf(() => sum({ start: 15_000, end: 15_030 })),
    await readsOf(() => sum({ start: 0, end: 20_000 })),
  ];
  expect(totalOf(window)).toBeLessThan(0.35 * totalOf(all));
  expect(await readsOf(() => readSeries(cube, [77], { steps: { start: 0, end: 20_000 } }))).toHaveLength(1);
});

test('a coarse view of a large grid comes from an overview, in one read when warm', async () => {
  const { cube, readsOf } = await watchedCube({
    width: 2101,
    height: 70,
    steps: 2,
    limits: { windowBytes: 1 },
  });
  expect(cube.overviewFactors(1)).toEqual([4, 8, 16]);
  const request = { step: 1, window: { row: 9, rows: 61, column: 1000, columns: 1101 } };
  const { values, ...window } = await readMapWindow(cube, 2101, { ...request, coarsest: 15 });
  expect(window).toEqual({ factor: 8, row: 1, rows: 8, column: 125, columns: 138 });
  // The middle cell of each square, or of what the grid has of it.
  const middle = (index, side) => Math.floor((8 * index + Math.min(side, 8 * index + 8)) / 2);
  expect([...values]).toEqual(
    Array.from(values, (_, i) =>
      storedAt(1, middle(1 + Math.floor(i / 138), 70), middle(125 + (i % 138), 2101)),
    ),
  );
  expect(await readsOf(() => readMapWindow(cube, 2101, { ...request, coarsest: 15 }))).toHaveLength(1);
  const full = await readMapWindow(cube, 2101, { ...request, coarsest: 3 });
  expect([full.factor, full.values[1102]]).toEqual([1, storedAt(1, 10, 1001)]);
});

describe('damage', () => {
  const steps = { start: 0, end: 600 };
  const wholeGrid = {
    coverage: { spans: boxSpans(64, 0, 0, 64, 32), weighting: 'equal' },
    wanted: ['mean'],
    steps,
  };
  const point = (cube) => readSeries(cube, [0], { steps });
  const area = (cube) => momentsOf(cube, { width: 64 }, wholeGrid);
  const map = (cube) =>
    readMapWindow(cube, 64, { step: 599, window: { row: 0, rows: 32, column: 0, columns: 64 } });
  const flip = (bytes, at) => bytes.with(at, bytes.at(at) ^ 4);
  const chunks = 16 * 8;
  const offsetOf = (bytes, entry) => Buffer.from(bytes).readUInt32LE(8 * entry);

  test.each([
    ['a bit of a chunk', point, (bytes) => flip(bytes, offsetOf(bytes, 0) + 2000)],
    ['an offset in the index', point, (bytes) => flip(bytes, 0)],
    ['an index of zeros', point, (bytes) => bytes.fill(0, 0, 64)],
    ['an index shifted by one entry', point, (bytes) => bytes.copyWithin(0, 8, 64)],
    ['a segment cut short', point, (bytes) => bytes.subarray(0, offsetOf(bytes, 0) + 2000)],
    ['an index cut short', point, (bytes) => bytes.subarray(0, 100)],
    ['a summary index of zeros', area, (bytes) => bytes.fill(0, 8 * chunks, offsetOf(bytes, 0))],
    ['summaries of zeros', area, (bytes) => bytes.fill(0, offsetOf(bytes, chunks))],
    ['a lost segment', point, () => undefined],
    ['a bit of a tile', map, (bytes) => flip(bytes, -500)],
    ["a bit of a map's header", map, (bytes) => flip(bytes, 3000)],
    ['a map cut short', map, (bytes) => bytes.subarray(0, -1)],
    ['a lost map', map, () => undefined],
  ])('is detected in %s', async (_, read, harm) => {
    const { cube, runs, store } = await writtenCube({
      dataType: 'int16',
      width: 64,
      height: 32,
      steps: 600,
      storedAt,
    });
    const key = `cube/${(read === map ? runs[0].maps : runs[0].segments)[0].key}`;
    const sound = (await store.read(key)).bytes;
    const harmed = harm(new Uint8Array(sound));
    await (harmed ? store.write(key, harmed) : store.delete(key));
    await expect(read(cube)).rejects.toMatchObject({ code: 'damaged' });
    await store.write(key, sound);
    await expect(read(cube)).resolves.toBeDefined();
  });
});

test('a read stops when its signal fires', async () => {
  const { cube } = await writtenCube({
    dataType: 'int16',
    width: 64,
    height: 64,
    steps: 1100,
    storedAt: () => 1,
  });
  const stop = new AbortController();
  let visits = 0;
  const request = {
    spans: [{ start: 0, length: 4096 }],
    steps: { start: 0, end: 1100 },
    signal: stop.signal,
  };
  await expect(cube.read(request, () => stop.abort(new Error(`stopped at ${++visits}`)))).rejects.toThrow(
    'stopped at 1',
  );
  expect(visits).toBeLessThan(20);
});
