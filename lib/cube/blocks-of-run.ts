import { ARRAY_TYPES, bytesPerValue } from '../codec/numbers.ts';
import { inOrder } from '../concurrency.ts';
import { type Block, copyBlock, overlap, type Rectangle, seriesStrides, split, viewOf } from './block.ts';
import { openRun } from './planner.ts';
import { type CellReader, slabsTouched } from './readers.ts';
import type { RunFiles } from './run.ts';
import type { Placement } from './selection.ts';
import { spansOf } from './spans.ts';
import type { CubeFolder } from './writer.ts';

/** Some bands of a stored run, each with the step that it is to have in the copy. */
export interface CopiedRun {
  files: RunFiles;
  /** In the order of their bands. */
  placements: readonly Placement[];
}

/** Whole units of one run, in one slab. */
interface Portion {
  run: CopiedRun;
  reader: CellReader;
  area: Rectangle;
  band: number;
  bands: number;
}

const PORTION_BYTES = 4 * 1024 * 1024;
const PORTIONS_AT_ONCE = 12;

function* portionsOf(folder: CubeFolder, run: CopiedRun, wanted: Rectangle): Generator<Portion> {
  const { dataType, steps } = run.files.layout;
  const reader = openRun(folder, run.files).series;
  const { grain } = reader;
  const units = Math.max(
    1,
    Math.floor(PORTION_BYTES / (grain.columns * grain.rows * grain.steps * bytesPerValue(dataType))),
  );
  const [above, left] = [wanted.row % grain.rows, wanted.column % grain.columns];
  const aligned = {
    row: wanted.row - above,
    rows: wanted.rows + above,
    column: wanted.column - left,
    columns: wanted.columns + left,
  };
  const across = Math.min(units, Math.ceil(aligned.columns / grain.columns));
  const ranges = run.placements.map(({ band, count }) => ({ start: band, end: band + count }));
  for (const slab of slabsTouched(ranges, grain.steps)) {
    const band = slab * grain.steps;
    for (const part of split(aligned, across * grain.columns, Math.floor(units / across) * grain.rows))
      yield {
        run,
        reader,
        area: overlap(part, wanted) as Rectangle,
        band,
        bands: Math.min(grain.steps, steps - band),
      };
  }
}

/** The stored numbers of runs within a rectangle, as a source's blocks. They are copied, never repacked. */
export async function* blocksOfRuns(
  folder: CubeFolder,
  runs: readonly CopiedRun[],
  area: Rectangle,
  signal?: AbortSignal,
): AsyncIterable<Block> {
  function* portions(): Generator<Portion> {
    for (const run of runs) yield* portionsOf(folder, run, area);
  }
  const read = async ({ run, reader, area, band, bands }: Portion): Promise<[CopiedRun, Block]> => {
    const { dataType, width } = run.files.layout;
    const values = new ARRAY_TYPES[dataType](area.rows * area.columns * bands);
    const block = {
      ...area,
      layer: 0,
      step: band,
      steps: bands,
      values,
      strides: seriesStrides({ ...area, steps: bands }),
    };
    const wanted = {
      spans: [spansOf(area, width)],
      bands: [{ start: band, end: band + bands }],
      signal,
      share: 1 / PORTIONS_AT_ONCE,
    };
    await reader.read(wanted, (decoded) =>
      copyBlock({ ...decoded, layer: 0, step: decoded.band, steps: decoded.bands }, block),
    );
    return [run, block];
  };
  for await (const [run, block] of inOrder(portions(), PORTIONS_AT_ONCE, read)) {
    for (const { band, step, count } of run.placements) {
      const first = Math.max(band, block.step);
      const steps = Math.min(band + count, block.step + block.steps) - first;
      if (steps > 0) yield { ...viewOf(block, { ...block, step: first, steps }), step: step + first - band };
    }
  }
}
