import type { Cube, CubeRequest } from '../../cube/cube.ts';

/** A list of numbers for each step, end to end: step `i` has those from `ends[i - 1]` up to `ends[i]`. */
export interface CellLists {
  values: Float64Array;
  ends: Uint32Array;
}

export function listAt({ values, ends }: CellLists, step: number): Float64Array {
  return values.subarray(step > 0 ? ends[step - 1] : 0, ends[step]);
}

/** For each step, the cells' values, in the order of the cubes and then of the cells. */
export async function readCellLists(
  cubes: readonly Cube[],
  request: CubeRequest,
  keepMissing = false,
): Promise<CellLists> {
  const { spans, steps } = request;
  let cells = 0;
  const offsets = spans.map(({ start, length }) => {
    cells += length;
    return cells - length - start;
  });
  const width = cells * cubes.length;
  const ends = new Uint32Array(steps.end - steps.start);
  const all = new Float64Array(ends.length * width).fill(Number.NaN);
  for (const [layer, cube] of cubes.entries()) {
    await cube.read(request, ({ span, cell, cells: count, positions, values }) => {
      const column = layer * cells + offsets[span] + cell;
      for (let c = 0; c < count; c++) {
        for (let k = 0; k < positions.length; k++) {
          all[positions[k] * width + column + c] = values[c * positions.length + k];
        }
      }
    });
  }
  if (keepMissing) return { values: all, ends: ends.map((_, step) => (step + 1) * width) };
  let kept = 0;
  for (let step = 0; step < ends.length; step++) {
    for (let at = step * width; at < (step + 1) * width; at++)
      if (!Number.isNaN(all[at])) all[kept++] = all[at];
    ends[step] = kept;
  }
  return { values: all.subarray(0, kept), ends };
}
