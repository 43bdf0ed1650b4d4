import { Fault } from '../../errors.ts';
import { type AxisValues, gridOfAxes } from '../../grid/axis.ts';
import { type CenterField, Centers, distance } from '../../grid/cells/centers.ts';
import type { Ring } from '../../grid/cells/ring.ts';
import { type Crs, LON_LAT, RADIANS, wrapLongitude } from '../../grid/crs.ts';
import { curvilinearGrid } from '../../grid/curvilinear.ts';
import { type ArrayFile, type ArrayInfo, lastPart } from '../arrays.ts';
import { PLAIN_LON_LAT, pairedAxes } from './axes-space.ts';
import type { Space } from './placement.ts';
import { boundsOf, readField } from './position-values.ts';
import type { Position } from './positions.ts';

/** Longitude and latitude that both vary along the variable's dimensions `y` and `x`. */
export interface Field {
  lon: Position;
  lat: Position;
  y: number;
  x: number;
}

/** A cell's corners from CF bounds, without missing ones and in an order that does not cross itself. */
export function cornersFrom(
  longitudes: readonly number[],
  latitudes: readonly number[],
  vertices: number,
): (cell: number) => Ring | undefined {
  return (cell) => {
    const ring: number[] = [];
    for (let i = cell * vertices; i < (cell + 1) * vertices; i++) {
      if (Math.abs(longitudes[i]) <= 720 && Math.abs(latitudes[i]) <= 90.01)
        ring.push(longitudes[i], latitudes[i]);
    }
    if (ring.length !== 8 || Math.abs(ring[1]) > 80) return ring.length >= 6 ? ring : undefined;
    const side = (a: number, b: number, c: number): number =>
      wrapLongitude(ring[b] - ring[a]) * (ring[c + 1] - ring[a + 1]) -
      wrapLongitude(ring[c] - ring[a]) * (ring[b + 1] - ring[a + 1]);
    // Some models list the corners row by row, not round the cell.
    const crossed = side(2, 4, 0) * side(2, 4, 6) < 0 && side(0, 6, 2) * side(0, 6, 4) < 0;
    return crossed ? [...ring.slice(0, 4), ...ring.slice(6), ...ring.slice(4, 6)] : ring;
  };
}

/**
 * The axis that a field repeats in every row (or column), if it does. It may have gaps, as where a daily
 * product gives coordinates only for the cells that its satellite saw.
 */
function repeatedAxis(values: readonly number[], width: number, alongRows: boolean): number[] | undefined {
  const placeOf = (cell: number): number => (alongRows ? cell % width : Math.floor(cell / width));
  const axis = new Array<number>(alongRows ? width : values.length / width).fill(Number.NaN);
  for (let cell = values.length - 1; cell >= 0; cell--)
    if (!Number.isNaN(values[cell])) axis[placeOf(cell)] = values[cell];
  if (axis.includes(Number.NaN) || new Set(axis).size < axis.length) return undefined;
  const tolerance = axis.length > 1 ? Math.abs(wrapLongitude(axis[1] - axis[0])) / 1000 : 0;
  return values.some((value, cell) => Math.abs(value - axis[placeOf(cell)]) > tolerance) ? undefined : axis;
}

/** Cells may shift by this share of their size, or by float32's rounding in degrees, and still be the same. */
const [STEADY_SHARE, ROUNDING_DEGREES] = [0.02, 1e-4];

/** Coordinates may have a time dimension, as WRF's do, so long as they stay where they are. */
async function refuseMoving(file: ArrayFile, { lon, lat, y, x }: Field, first: CenterField): Promise<void> {
  const hasSteps = ({ array, along }: Position): boolean =>
    array.shape.some((length, d) => length > 1 && along[d] !== x && along[d] !== y);
  if (!hasSteps(lon) && !hasSteps(lat)) return;
  const [longitudes, latitudes] = await Promise.all(
    [lon, lat].map((position) => readField(file, position, { y, x, last: true })),
  );
  const [before, after] = [first, { ...first, longitudes, latitudes }].map((field) => new Centers(field));
  for (let cell = 0; cell < longitudes.length; cell++) {
    const [column, row] = [cell % first.width, Math.floor(cell / first.width)];
    const [from, to] = [before.at(column, row), after.at(column, row)];
    const moved = from && to ? distance(from, to) : 0;
    if (moved <= ROUNDING_DEGREES * RADIANS) continue;
    const neighbour =
      before.at(column + 1, row) ??
      before.at(column - 1, row) ??
      before.at(column, row + 1) ??
      before.at(column, row - 1);
    if (from && neighbour && moved <= STEADY_SHARE * distance(from, neighbour)) continue;
    throw new Fault(
      'bad-file',
      `Its cells move: "${lastPart(lon.array.path)}" and "${lastPart(lat.array.path)}" change from step to step. Only fixed grids are supported.`,
    );
  }
}

/** Whether the first row and column have corners that suit their centres. */
function bordersAreSound(field: CenterField, corners: (cell: number) => Ring | undefined): boolean {
  const centers = new Centers(field);
  const isSound = (column: number, row: number): boolean => {
    const ring = corners(row * field.width + column);
    return ring !== undefined && !centers.contradicts(column, row, ring);
  };
  return (
    [...Array(field.width).keys()].every((column) => isSound(column, 0)) &&
    [...Array(field.height).keys()].every((row) => isSound(0, row))
  );
}

/** The grid of 2-D longitudes and latitudes: a regular one where they only repeat two axes. */
export async function fieldSpace(
  file: ArrayFile,
  array: ArrayInfo,
  { lon, lat, y, x }: Field,
  signal?: AbortSignal,
): Promise<Space> {
  const [width, height] = [array.shape[x], array.shape[y]];
  const [longitudes, latitudes] = await Promise.all(
    [lon, lat].map((position) => readField(file, position, { y, x })),
  );
  await refuseMoving(file, { lon, lat, y, x }, { width, height, longitudes, latitudes });
  const bounds = [lon, lat].map((position) => boundsOf(file, position.array));
  const vertices = bounds[0]?.shape.at(-1) ?? 0;
  const bounded = vertices >= 3 && vertices === bounds[1]?.shape.at(-1);
  const [xBounds, yBounds] = bounded
    ? await Promise.all(
        [lon, lat].map((position, i) => readField(file, position, { y, x, bounds: bounds[i] })),
      )
    : [];
  const corners = bounded ? cornersFrom(xBounds, yBounds, vertices) : undefined;
  // Bounds are taken from the first row and column, which gaps would leave without.
  const mayBeRegular = !bounded || !longitudes.includes(Number.NaN);
  for (const upright of mayBeRegular ? [true, false] : []) {
    const across = repeatedAxis(longitudes, width, upright);
    const down = across && repeatedAxis(latitudes, width, !upright);
    if (!across || !down) continue;
    const axis = (
      centers: number[],
      limits: number[] | undefined,
      stride: number,
    ): Pick<AxisValues, 'centers' | 'bounds'> => ({
      centers,
      bounds:
        limits &&
        centers.flatMap((center, i) => {
          const offsets = limits
            .slice(i * stride * vertices, (i * stride + 1) * vertices)
            .map((corner) => wrapLongitude(corner - center));
          return [center + Math.min(...offsets), center + Math.max(...offsets)];
        }),
    });
    const isBounded = corners && bordersAreSound({ width, height, longitudes, latitudes }, corners);
    const axes = pairedAxes(
      axis(across, isBounded ? xBounds : undefined, upright ? 1 : width),
      axis(down, isBounded ? yBounds : undefined, upright ? width : 1),
      PLAIN_LON_LAT,
    );
    return { grid: await gridOfAxes(...axes, LON_LAT, signal), ...(upright ? { y, x } : { y: x, x: y }) };
  }
  return { grid: await curvilinearGrid({ width, height, longitudes, latitudes, corners }, signal), y, x };
}

/** Whether a projection puts a sample of the file's own longitudes and latitudes in the right cells. */
export async function fieldAgrees(
  file: ArrayFile,
  field: Field,
  [across, down]: readonly AxisValues[],
  crs: Crs,
): Promise<boolean> {
  const shares = [0.1, 0.5, 0.9];
  const sizeOf = ({ centers, soleSize }: AxisValues): number => Math.abs(centers[1] - centers[0]) || soleSize;
  const checks = shares.map(async (share) => {
    const row = Math.floor(share * down.centers.length);
    const [longitudes, latitudes] = await Promise.all(
      [field.lon, field.lat].map((position) => readField(file, position, { ...field, row })),
    );
    return shares.every((part) => {
      const column = Math.floor(part * across.centers.length);
      if (!(Math.abs(latitudes[column]) <= 90 && Math.abs(longitudes[column]) <= 720)) return true;
      const [px, py] = crs.fromLonLat([longitudes[column], latitudes[column]]) ?? [Number.NaN, Number.NaN];
      const apart = px - across.centers[column];
      // Float32 degrees are good to a metre or two.
      const rounding = 3 / crs.metresPerUnit;
      return (
        Math.abs(crs.period ? apart - crs.period * Math.round(apart / crs.period) : apart) <=
          sizeOf(across) / 4 + rounding && Math.abs(py - down.centers[row]) <= sizeOf(down) / 4 + rounding
      );
    });
  });
  return (await Promise.all(checks)).every(Boolean);
}
