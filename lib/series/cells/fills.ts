// Whether a place's cells hold any of the values that look like undeclared codes for "missing".
import type { Coverage } from '../../grid/grid.ts';
import { readMoments, type ShapesReading } from './shapes.ts';

export function fillsAmong(values: Float64Array, fills: readonly number[]): number[] {
  return fills.filter((fill) => values.includes(fill));
}

async function fillsInCells(
  { cubes, steps, mask, signal }: ShapesReading,
  { spans }: Coverage,
  fills: readonly number[],
): Promise<number[]> {
  const met = new Set<number>();
  for (const cube of cubes) {
    await cube.read({ spans, steps, mask, signal }, ({ cells, positions, values }) => {
      for (const fill of fillsAmong(values.subarray(0, cells * positions.length), fills)) met.add(fill);
    });
  }
  return fills.filter((fill) => met.has(fill));
}

/** A fill lies at an end of the values, so each step's extremes, which summaries hold, nearly always tell. */
export async function fillsInShapes(
  reading: ShapesReading,
  coverages: Coverage[],
  fills: readonly number[],
): Promise<number[][]> {
  const found: number[][] = [];
  const extremes = await readMoments({ ...reading, weights: undefined }, coverages, ['min', 'max']);
  for (const [place, { min, max }] of extremes.entries()) {
    const met = fills.filter((fill) => min.includes(fill) || max.includes(fill));
    const mayHide = (fill: number): boolean =>
      !met.includes(fill) && min.some((lowest, step) => lowest < fill && fill < max[step]);
    found.push(fills.some(mayHide) ? await fillsInCells(reading, coverages[place], fills) : met);
  }
  return found;
}
