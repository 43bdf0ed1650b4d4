import { mapLimited } from '../../concurrency.ts';
import { type Cube, type CubeRequest, readSeries } from '../../cube/cube.ts';
import { HEAVY_COST } from './parts.ts';
import { lengthOf } from './reading.ts';
import type { Helpers } from './tasks.ts';

/** A cell's series is decoded with those of its unit. */
export const CELLS_DECODED_FOR_A_POINT = 16;

/** The series of each cell. Other threads share a great many, each taking cells that lie near each other. */
export async function readPoints(
  cube: Cube,
  cells: readonly number[],
  request: Omit<CubeRequest, 'spans'>,
  helpers?: Helpers,
): Promise<Float64Array[]> {
  const { steps, signal } = request;
  const length = lengthOf(steps);
  // A formula's cube, or a file's, may decode whole steps however few cells are asked of it.
  const isShared = helpers && cube.scans && cells.length >= 16 && length >= 256;
  if (!isShared || cells.length * length * CELLS_DECODED_FOR_A_POINT < HEAVY_COST)
    return readSeries(cube, cells, request);
  const sorted = [...new Set(cells)].sort((a, b) => a - b);
  const size = Math.ceil(sorted.length / helpers.count);
  const groups = Array.from({ length: Math.ceil(sorted.length / size) }, (_, i) =>
    sorted.slice(i * size, (i + 1) * size),
  );
  const found = await mapLimited(groups, groups.length, async (own) => {
    const cost = own.length * length * CELLS_DECODED_FOR_A_POINT;
    const task = { cells: own, coverages: [], steps, cost, price: cost, bytes: 16 * own.length * length };
    const { numbers } = (await helpers.run(task, signal)) ?? {};
    return numbers
      ? own.map((_, i) => numbers.subarray(i * length, (i + 1) * length))
      : readSeries(cube, own, request);
  });
  const series = new Map(found.flat().map((one, index) => [sorted[index], one]));
  return cells.map((cell) => series.get(cell) as Float64Array);
}
