import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import type { Variable } from '../catalog/dataset.ts';
import type { Coordinate } from '../catalog/records/record.ts';
import { cached } from '../concurrency.ts';
import type { Box, Grid, Point } from '../grid/grid.ts';
import { timeLabel } from '../time/axis.ts';

/** A small picture of a variable's mean over time. It shows where the data lies, and no answer depends on it. */
export const previewSchema = z.object({
  /** West, south, east, north: in longitude and latitude if `geographic`, else in the grid's own coordinates. */
  bounds: z.array(z.number()).length(4),
  geographic: z.boolean(),
  width: z.number(),
  height: z.number(),
  /** Base64 of a byte a pixel, from the north-west: 0 for no data, and 1 to 255 from `low` to `high`. */
  pixels: z.string(),
  low: z.number(),
  high: z.number(),
  /** The first and last steps that went into the mean. */
  period: z.array(z.union([z.string(), z.number()])).length(2),
});
export type Preview = z.infer<typeof previewSchema>;

const LONGEST_SIDE = 480;
const SHORTEST_SIDE = 160;
const PIXELS_ACROSS_A_CELL = 8;
const MOST_STEPS = 4000;
/** Cells are stored, and so decoded, at least this many at a time. */
const CELLS_PER_READ = 16;

/** Finding the cells is most of the work on a mesh, and a dataset's variables mostly share a few grids. */
const located = new LRUCache<string, Promise<(number | undefined)[]>>({ max: 6 });

function firstSize({ gridSpec }: Variable, [west, south, east, north]: Box): [number, number] {
  const { kind, crs, width, height } = gridSpec;
  // One pixel a cell shows a longitude-latitude grid exactly.
  if (kind === 'affine' && crs === 'EPSG:4326' && Math.max(width, height) <= LONGEST_SIDE)
    return [width, height];
  const enough = Math.max(SHORTEST_SIDE, PIXELS_ACROSS_A_CELL * Math.sqrt(width * height));
  const pixel = Math.max(east - west, north - south) / Math.min(LONGEST_SIDE, enough);
  return [Math.ceil((east - west) / pixel) || 1, Math.ceil((north - south) / pixel) || 1];
}

function cellsUnder(
  grid: Grid,
  [west, south, east, north]: Box,
  width: number,
  height: number,
): Promise<(number | undefined)[]> {
  const points = Array.from(
    { length: width * height },
    (_, pixel): Point => [
      west + (((pixel % width) + 0.5) / width) * (east - west),
      north - ((Math.floor(pixel / width) + 0.5) / height) * (north - south),
    ],
  );
  return grid.locate(points, grid.crs ? undefined : 'native');
}

/** Gives nothing for an array with no map. The picture is made coarser until it costs at most `mostValues`. */
export async function makePreview(
  variable: Variable,
  layer: readonly Coordinate[],
  { mostValues, signal }: { mostValues: number; signal?: AbortSignal },
): Promise<Preview | undefined> {
  const grid = await variable.grid();
  const extent = await grid.extent();
  const box = extent.geographic ?? extent.native;
  if (!box) return undefined;
  const bounds: Box = [
    box[0],
    Math.max(box[1], extent.geographic ? -90 : -Infinity),
    box[2] < box[0] ? box[2] + 360 : box[2],
    Math.min(box[3], extent.geographic ? 90 : Infinity),
  ];
  const times = variable.time.values;
  const steps = { start: Math.max(0, times.length - MOST_STEPS), end: times.length };

  let [width, height] = firstSize(variable, bounds);
  let under: (number | undefined)[];
  let cells: number[];
  for (; ; [width, height] = [Math.ceil(width / 2), Math.ceil(height / 2)]) {
    const key = JSON.stringify([variable.gridSpec, width, height]);
    under = await cached(located, key, () => cellsUnder(grid, bounds, width, height));
    cells = [...new Set(under)].filter((cell) => cell !== undefined).sort((a, b) => a - b);
    const reads = new Set(cells.map((cell) => Math.floor(cell / CELLS_PER_READ))).size;
    if (reads * CELLS_PER_READ * (steps.end - steps.start) <= mostValues || width * height === 1) break;
  }

  const [sums, counts] = [new Float64Array(cells.length), new Float64Array(cells.length)];
  const spans = cells.map((start) => ({ start, length: 1 }));
  await variable.cube(layer).read({ spans, steps, signal }, ({ span, positions, values }) => {
    let [sum, count] = [0, 0];
    for (let k = 0; k < positions.length; k++) {
      if (!Number.isFinite(values[k])) continue;
      sum += values[k];
      count++;
    }
    sums[span] += sum;
    counts[span] += count;
  });
  const means = sums.map((sum, span) => sum / counts[span]);
  const sorted = means.filter(Number.isFinite).sort();
  // A few extreme cells would otherwise leave the rest in one colour.
  const [low, high] = [0.01, 0.99].map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
  const shade = (mean: number): number =>
    Number.isFinite(mean) ? 1 + 254 * Math.min(1, Math.max(0, (mean - low) / (high - low || 1))) : 0;
  const shades = new Map<number | undefined, number>(cells.map((cell, span) => [cell, shade(means[span])]));
  return {
    bounds: [...bounds],
    geographic: extent.geographic !== undefined,
    width,
    height,
    pixels: Buffer.from(under.map((cell) => shades.get(cell) ?? 0)).toString('base64'),
    low,
    high,
    period: [steps.start, steps.end - 1].map((step) => timeLabel(variable.time, times[step])),
  };
}
