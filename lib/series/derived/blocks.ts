import type { Cube, CubeRequest, Piece } from '../../cube/cube.ts';
import type { CellSpan } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';

// A cube gives its values in pieces of any order, while a formula needs all that belongs to a cell at once. So
// derived cubes gather their inputs, one square block of the grid after another.

/** Part of a requested span. */
interface Run extends CellSpan {
  span: number;
}

/** A cube, and the steps to take from it. */
export interface Input {
  cube: Cube;
  steps: StepRange;
}

/** Fills `out` with the series of some cells, one after another, from their series in each input. */
export type Combine = (inputs: Float64Array[], cells: number, out: Float64Array) => void;

/** 32 MB for all inputs together. */
const GATHERED_VALUES = 4_200_000;
/** Results are handed on in pieces that stay in the processor's cache. */
const PIECE_VALUES = 32_768;

/** The spans in groups of at most `most` cells. Groups are cut where stored tiles are, so few are decoded twice. */
function groupsOf(spans: readonly CellSpan[], width: number, most: number): Run[][] {
  const cellsIn = (runs: readonly CellSpan[]): number => runs.reduce((sum, { length }) => sum + length, 0);
  if (cellsIn(spans) <= most) return [spans.map(({ start, length }, span) => ({ start, length, span }))];
  const side = 2 ** Math.floor(Math.log2(most) / 2);
  const blocks = new Map<number, Run[]>();
  spans.forEach(({ start, length }, span) => {
    for (let cell = start; cell < start + length; ) {
      const [row, column] = [Math.floor(cell / width), cell % width];
      const run = Math.min(start + length - cell, side - (column % side), width - column);
      const key = Math.floor(row / side) * width + Math.floor(column / side);
      const runs = blocks.get(key) ?? [];
      runs.push({ start: cell, length: run, span });
      blocks.set(key, runs);
      cell += run;
    }
  });
  const groups: Run[][][] = [];
  let held = Infinity;
  for (const [, runs] of [...blocks].sort(([a], [b]) => a - b)) {
    if (held + cellsIn(runs) > most) {
      groups.push([]);
      held = 0;
    }
    groups[groups.length - 1].push(runs);
    held += cellsIn(runs);
  }
  return groups.map((group) => group.flat().sort((a, b) => a.start - b.start));
}

/** Reads the runs' cells into `into`, a series after another. `firsts` says how many cells lie before each run. */
async function gather(
  { cube, steps }: Input,
  request: CubeRequest,
  firsts: readonly number[],
  into: Float64Array,
): Promise<void> {
  const depth = steps.end - steps.start;
  if (depth <= 0) return;
  const inOrder = new Map<Int32Array, boolean>();
  into.fill(Number.NaN);
  await cube.read({ ...request, steps }, ({ span, cell, cells, positions, values }) => {
    const first = (firsts[span] + cell - request.spans[span].start) * depth;
    const count = positions.length;
    if (!inOrder.has(positions))
      inOrder.set(positions, count === depth && positions.every((position, k) => position === k));
    if (inOrder.get(positions)) into.set(values.subarray(0, cells * depth), first);
    else {
      for (let c = 0; c < cells; c++)
        for (let k = 0; k < count; k++) into[first + c * depth + positions[k]] = values[c * count + k];
    }
  });
}

/** Answers a read of a derived cube, in bounded memory. */
export async function readCombined(
  request: CubeRequest,
  width: number,
  inputs: readonly Input[],
  combine: Combine,
  visit: (piece: Piece) => void,
): Promise<void> {
  const depths = inputs.map(({ steps }) => Math.max(0, steps.end - steps.start));
  const allDepths = depths.reduce((sum, depth) => sum + depth, 0);
  const positions = new Int32Array(request.steps.end - request.steps.start).map((_, position) => position);
  if (positions.length === 0 || request.spans.length === 0) return;
  const cellsAtOnce = Math.ceil(PIECE_VALUES / positions.length);
  const out = new Float64Array(cellsAtOnce * positions.length);
  let buffers = depths.map(() => new Float64Array());
  for (const runs of groupsOf(request.spans, width, Math.ceil(GATHERED_VALUES / Math.max(allDepths, 1)))) {
    request.signal?.throwIfAborted();
    const firsts = [0];
    for (const { length } of runs) firsts.push(firsts[firsts.length - 1] + length);
    const sizes = depths.map((depth) => depth * firsts[runs.length]);
    buffers = buffers.map((buffer, i) => (buffer.length < sizes[i] ? new Float64Array(sizes[i]) : buffer));
    await Promise.all(
      inputs.map((input, i) =>
        gather(input, { ...request, spans: runs }, firsts, buffers[i].subarray(0, sizes[i])),
      ),
    );
    runs.forEach(({ start, length, span }, index) => {
      for (let done = 0; done < length; done += cellsAtOnce) {
        const [first, cells] = [firsts[index] + done, Math.min(cellsAtOnce, length - done)];
        const series = buffers.map((buffer, i) =>
          buffer.subarray(first * depths[i], (first + cells) * depths[i]),
        );
        const values = out.subarray(0, cells * positions.length);
        combine(series, cells, values);
        visit({ span, cell: start + done, cells, positions, values });
      }
    });
  }
}
