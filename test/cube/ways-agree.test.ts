// The maps, the series index and the summaries each hold every number, and must give what went in.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { storedVariable } from '../../lib/catalog/records/stored-variable.ts';
import { ARRAY_TYPES, DATA_TYPES } from '../../lib/codec/numbers.ts';
import { split, viewOf, wholeGrid } from '../../lib/cube/block.ts';
import { readBricks, visitPieces } from '../../lib/cube/pieces.ts';
import { openRun } from '../../lib/cube/planner.ts';
import { Selection } from '../../lib/cube/selection.ts';
import { StoredCube } from '../../lib/cube/stored-cube.ts';
import { ingestSource } from '../../lib/ingest/pipeline/ingest-source.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { days, lonLatGrid } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { range } from '../support/uploads.ts';
import { boxSpans, momentsOf, noise } from './support.ts';

const upTo = (max: number) => fc.integer({ min: 1, max });
const packings = fc.record({
  scale: fc.constantFrom(1, 0.5, -2),
  offset: fc.constantFrom(0, 7),
  missing: fc.constantFrom([99], [98, 99]),
});
/** Files that overlap, leave gaps, run backwards, and come in chunks of any shape. Enough of them are merged. */
const files = fc.array(
  fc.record({
    first: fc.nat(300),
    steps: fc.oneof(upTo(3), fc.integer({ min: 130, max: 200 })),
    spacing: fc.constantFrom(1, 1, 2, -1),
    packings: fc.array(packings, { minLength: 1, maxLength: 2 }),
    chunk: fc.tuple(upTo(200), fc.integer({ min: 5, max: 40 }), fc.integer({ min: 5, max: 40 })),
    maps: fc.constantFrom(true, true, true, false),
  }),
  { minLength: 1, maxLength: 9, size: 'max' },
);
const datasets = fc.record({
  width: fc.integer({ min: 17, max: 36 }),
  height: fc.integer({ min: 9, max: 20 }),
  files,
  corner: fc.nat(3),
  windowBytes: fc.constantFrom(1, 1e7),
});

const dayOf = ({ first, spacing }, step) => 200 + first + spacing * step;
const storedAt = (file, step, cell) =>
  noise(file, step, cell) < 0.2 ? 99 : Math.floor(noise(cell, step, file) * 100);

function sourceOf(dataType, size, file, number) {
  const { width, height } = size;
  const cast = dataType.endsWith('int64') ? BigInt : Number;
  const values = ARRAY_TYPES[dataType].from({ length: file.steps * width * height }, (_, i) =>
    cast(storedAt(number, Math.floor(i / (width * height)), i % (width * height))),
  );
  const whole = { ...wholeGrid(size), layer: 0, step: 0, steps: file.steps, values };
  const variable = {
    ...{ name: 'v', dataType, grid: lonLatGrid(width, height), dimensions: [] },
    time: { ...days(0), values: range(0, file.steps).map((step) => dayOf(file, step) * 86_400_000) },
    packingOf: (_, step) => file.packings[step % file.packings.length],
    async *blocks() {
      const [depth, rows, columns] = file.chunk;
      for (const area of [...split(whole, columns, rows)].reverse()) {
        for (let step = 0; step < file.steps; step += depth)
          yield viewOf(whole, { ...area, layer: 0, step, steps: Math.min(depth, file.steps - step) });
      }
    },
  };
  return { format: 'test', variables: [variable], skipped: [] };
}

test.each(DATA_TYPES)(
  'maps, index and summaries of %s agree with what went in',
  async (dataType) => {
    const seen = { maps: 0, summaries: 0, merged: 0 };
    const property = fc.asyncProperty(datasets, async ({ files, corner, windowBytes, ...size }) => {
      const folder = { store: new MemoryStore(), prefix: 'd/' };
      const latest = new Map();
      for (const [number, file] of files.entries()) {
        const origin = { key: `${number}`, version: '1', modified: number };
        await ingestSource(folder, sourceOf(dataType, size, file, number), origin, {
          maps: file.maps,
          windowBytes,
        });
        for (const step of range(0, file.steps)) latest.set(dayOf(file, step), [number, step]);
      }
      const axis = [...latest].sort(([a], [b]) => a - b).map(([, source]) => source);
      const steps = { start: Math.min(corner, axis.length - 1), end: axis.length };
      const spans = boxSpans(size.width, corner, 0, size.width - corner, size.height - corner);
      const cells = spans.flatMap(({ start, length }) => range(start, start + length));
      const valueAt = (step, cell) => {
        const [number, own] = axis[step];
        const { scale, offset, missing } = files[number].packings[own % files[number].packings.length];
        const stored = storedAt(number, own, cell);
        return missing.includes(stored) ? Number.NaN : stored * scale + offset;
      };

      const record = (await readSnapshot(folder)).variables.get('v');
      let placed = [];
      const variable = storedVariable(folder, record, '', (runs) => {
        placed = runs;
        return new StoredCube(folder, runs);
      });
      const [cube, grid] = [variable.cube([]), await variable.grid()];
      seen.merged += record.runs.filter(({ origins }) => origins.length > 1).length;
      let [visited, wrong] = [0, 0];
      for (const { files: run, placements, packings } of placed) {
        const [{ series, maps }, selection] = [
          openRun(folder, run),
          new Selection(dataType, placements, packings, steps),
        ];
        const wanted = { spans: [spans], bands: selection.bands };
        for (const reader of maps?.effort(wanted) ? [series, maps] : [series]) {
          await readBricks(reader, selection, wanted, (brick) =>
            visitPieces(brick, run.layout, spans, 'file', ({ cell, cells, positions, values }) => {
              for (let i = 0; i < cells * positions.length; i++) {
                const expected = valueAt(
                  steps.start + positions[i % positions.length],
                  cell + Math.floor(i / positions.length),
                );
                wrong += Number(!Object.is(values[i] + 0, expected + 0));
              }
              if (reader === series) visited += cells * positions.length;
              else seen.maps++;
            }),
          );
        }
      }
      expect([visited, wrong]).toEqual([cells.length * (steps.end - steps.start), 0]);

      const coverage = { spans, weighting: 'equal' };
      const scans = cube.scans({ coverages: [coverage], steps, needs: { sums: true } });
      seen.summaries += scans.filter((scan) => scan.spans[0] !== spans).length;
      const present = range(steps.start, steps.end).map((step) =>
        cells.map((cell) => valueAt(step, cell)).filter(Number.isFinite),
      );
      const { count, sum } = await momentsOf(cube, grid, { coverage, steps, wanted: ['count', 'sum'] });
      expect([...count]).toEqual(present.map(({ length }) => length));
      expect([...sum]).toEqual(present.map((values) => values.reduce((a, b) => a + b, 0)));
      const [low, high] = variable.range;
      expect(present.flat().every((value) => value >= low && value <= high)).toBe(true);

      const pairs = range(0, 50).map((i) => [cells[(i * 31) % cells.length], (i * 17) % axis.length]);
      const dated = await cube.readAt(
        pairs.map(([cell]) => cell),
        pairs.map(([, step]) => step),
      );
      expect([...dated].map((value) => value + 0)).toEqual(
        pairs.map(([cell, step]) => valueAt(step, cell) + 0),
      );
    });
    await fc.assert(property, propertyRuns(4));
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
  },
  120_000,
);
