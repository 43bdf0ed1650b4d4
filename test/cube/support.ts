import { ARRAY_TYPES } from '../../lib/codec/numbers.ts';
import { type Block, split } from '../../lib/cube/block.ts';
import { StoredCube } from '../../lib/cube/stored-cube.ts';
import { writeCube } from '../../lib/cube/writer.ts';
import { readMoments } from '../../lib/series/cells/shapes.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { lonLatGrid } from '../support/datasets.ts';

/** A repeatable number from 0 up to 1. */
export function noise(...seeds: number[]) {
  let state = 0x9e3779b9;
  for (const seed of seeds) {
    state = Math.imul(state ^ seed, 0x85ebca6b);
    state = Math.imul(state ^ (state >>> 13), 0xc2b2ae35);
    state ^= state >>> 16;
  }
  return (state >>> 0) / 2 ** 32;
}

/** Writes `storedAt(step, row, column)` in blocks of the size `chunk`, and opens the result. */
export async function writtenCube(cube) {
  const { dataType, width, height, steps, storedAt, store = new MemoryStore() } = cube;
  const {
    packingOf = () => ({}),
    chunk = [1, height, width],
    grid = lonLatGrid(width, height, 0, 50, 0.125).spec,
  } = cube;
  async function* blocks(): AsyncIterable<Block> {
    for (let step = 0; step < steps; step += chunk[0]) {
      for (const area of split({ row: 0, rows: height, column: 0, columns: width }, chunk[2], chunk[1])) {
        const count = Math.min(chunk[0], steps - step);
        const values = new ARRAY_TYPES[dataType](count * area.rows * area.columns);
        for (let i = 0; i < values.length; i++) {
          const line = Math.floor(i / area.columns);
          values[i] = storedAt(
            step + Math.floor(line / area.rows),
            area.row + (line % area.rows),
            area.column + (i % area.columns),
          );
        }
        yield { ...area, layer: 0, step, steps: count, values };
      }
    }
  }
  const folder = { store, prefix: 'cube/' };
  const input = { dataType, grid, layers: 1, steps: { start: 0, end: steps }, cellAreas: cube.cellAreas };
  const runs = await writeCube(
    folder,
    {
      ...input,
      packingOf: (_, step) => packingOf(step),
      labelsOf: () => ({ items: {}, describe: String }),
      blocks: blocks(),
    },
    cube.limits,
  );
  const placed = runs.map((run) => {
    const own = Array.from({ length: run.layout.steps }, (_, band) => run.firstStep + band);
    const placements = [{ band: 0, step: run.firstStep, count: run.layout.steps }];
    return { files: run, placements, packings: own.map(packingOf) };
  });
  return { runs, store, folder, placed, cube: new StoredCube(folder, placed) };
}

export function boxSpans(width: number, left: number, top: number, columns: number, rows: number) {
  return Array.from({ length: rows }, (_, row) => ({
    start: (top + row) * width + left,
    length: columns,
    fraction: 1,
  }));
}

export async function momentsOf(cube, grid, { coverage, wanted, ...reading }) {
  return (await readMoments({ cubes: [cube], grid, ...reading }, [coverage], wanted))[0];
}
