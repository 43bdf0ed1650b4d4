import type { Cube } from '../../cube/cube.ts';
import { groupBy } from '../../lists.ts';
import { coverageOfCells } from '../places/places.ts';

/** Value `i` is that of `cells[i]` at `steps[i]`. It is one read, so that nothing is decoded twice. */
export async function valuesAt(
  cube: Cube,
  cells: readonly number[],
  steps: readonly number[],
  signal?: AbortSignal,
): Promise<Float64Array> {
  const found = new Float64Array(cells.length).fill(Number.NaN);
  if (cells.length === 0) return found;
  if (cube.readAt) return cube.readAt(cells, steps, { signal });
  const wanted = groupBy(cells.keys(), (index) => cells[index]);
  const start = steps.reduce((first, step) => Math.min(first, step));
  const end = steps.reduce((last, step) => Math.max(last, step)) + 1;
  const { spans } = coverageOfCells(wanted.keys());
  await cube.read({ spans, steps: { start, end }, signal }, ({ cell, cells: count, positions, values }) => {
    for (let c = 0; c < count; c++) {
      for (const index of wanted.get(cell + c) ?? []) {
        const position = steps[index] - start;
        const guess = position - positions[0];
        const k = positions[guess] === position ? guess : positions.indexOf(position);
        if (k >= 0) found[index] = values[c * positions.length + k];
      }
    }
  });
  return found;
}
