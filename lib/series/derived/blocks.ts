import type { Cube, CubeRequest, Piece } from '../../cube/cube.ts';
import type { CellSpan } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import { gather } from './gather.ts';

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

/** At most 32 MB for all inputs together. */
const GATHERED_VALUES = 4_200_000;
/** Results are handed on in pieces that stay in the processor's cache. */
const PIECE_VALUES = 8192;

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

/** A function that gives the same memory each time, unless more is needed. Fresh memory is slow to touch. */
function reusedMemory(): (bytes: number) => ArrayBuffer {
  let buffer = new ArrayBuffer(0);
  return (bytes) => {
    if (buffer.byteLength < bytes) buffer = new ArrayBuffer(bytes);
    return buffer;
  };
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
  const memories = inputs.map(reusedMemory);
  for (const runs of groupsOf(request.spans, width, Math.ceil(GATHERED_VALUES / Math.max(allDepths, 1)))) {
    request.signal?.throwIfAborted();
    const firsts = [0];
    for (const { length } of runs) firsts.push(firsts[firsts.length - 1] + length);
    const gathered = await Promise.all(
      inputs.map(({ cube, steps }, i) =>
        gather(cube, { ...request, spans: runs, steps, width, firsts, memory: memories[i] }),
      ),
    );
    runs.forEach(({ start, length, span }, index) => {
      for (let done = 0, cells = 0; done < length; done += cells) {
        // As in a stored cube, a piece stays in one row, whose cells may be given one weight.
        cells = Math.min(cellsAtOnce, length - done, width - ((start + done) % width));
        const first = firsts[index] + done;
        const series = gathered.map((seriesOf) => seriesOf(first, cells));
        const values = out.subarray(0, cells * positions.length);
        combine(series, cells, values);
        visit({ span, cell: start + done, cells, positions, values });
      }
    });
  }
}
