// The pixels that Earth Engine is asked for: north up, in longitude and latitude unless a request says otherwise.
import type { Rectangle } from '../../cube/block.ts';
import { Fault } from '../../errors.ts';
import { crsCode, LON_LAT, resolveCrs, transformer } from '../../grid/crs.ts';
import type { Box } from '../../grid/grid.ts';
import { boxLattice, type Located, partOf } from '../../scenes/geometry/footprint.ts';
import { boundsOf, unwrapped } from '../../scenes/geometry/outline.ts';

/** Earth Engine's own conversion: a degree along the equator of WGS 84. */
export const METRES_PER_DEGREE = (Math.PI * 6378137) / 180;
const MOST_PIXELS_A_SIDE = 32768;
/** In pixels: what rounding can move an edge by. */
const SLACK = 1e-6;

/** Where pixel edges lie, with no bounds: a corner of any one pixel, and the size of each. */
export interface Lattice {
  crs: string;
  origin: readonly [x: number, y: number];
  size: readonly [x: number, y: number];
}

/** Nothing for a grid that is rotated. */
export function latticeOfGrid(
  crs: string,
  [x, dx, xPerRow, y, yPerColumn, dy]: readonly number[],
): Lattice | undefined {
  if (xPerRow !== 0 || yPerColumn !== 0 || dx * dy === 0) return undefined;
  return { crs: crsCode(crs) ?? crs, origin: [x, y], size: [Math.abs(dx), Math.abs(dy)] };
}

export async function metresPerUnit(crs: string): Promise<number> {
  const { angular, metresPerUnit: own } = await resolveCrs(crs);
  return angular ? METRES_PER_DEGREE : own;
}

/** Edges at multiples of the size, as in Earth Engine's exports, so that downloads at one scale line up. */
export async function plainLattice(crs: string, metres: number): Promise<Lattice> {
  const size = metres / (await metresPerUnit(crs));
  return { crs, origin: [0, 0], size: [size, size] };
}

/** A box of longitudes and latitudes in another CRS. */
export async function boxIn(crs: string, box: Box): Promise<Box> {
  if (crs === LON_LAT) return unwrapped(box);
  const toCrs = await transformer(LON_LAT, crs);
  const points = boxLattice(box, 64).map(toCrs);
  if (!points.includes(undefined)) return boundsOf(points.filter((point) => point !== undefined));
  throw new Fault(
    'bad-request',
    `Part of the place lies outside the CRS ${crs.slice(0, 60)}. Choose another --output-crs.`,
  );
}

/** The lattice's pixels that cover a box of longitudes and latitudes. */
export async function gridOver(box: Box, { crs, origin: [x, y], size: [dx, dy] }: Lattice): Promise<Located> {
  const [west, south, east, north] = await boxIn(crs, box);
  const [left, right] = [Math.floor((west - x) / dx + SLACK), Math.ceil((east - x) / dx - SLACK)];
  let [bottom, top] = [Math.floor((south - y) / dy + SLACK), Math.ceil((north - y) / dy - SLACK)];
  let width = right - left;
  if (crs === LON_LAT) {
    // No pixel has its centre beyond a pole, and none is there twice, a turn apart.
    top = Math.min(top, Math.floor((90 - y) / dy + 0.5 + SLACK));
    bottom = Math.max(bottom, Math.ceil((-90 - y) / dy - 0.5 - SLACK));
    width = Math.min(width, Math.round(360 / dx));
  }
  return {
    width: Math.max(1, width),
    height: Math.max(1, top - bottom),
    crs,
    transform: [x + left * dx, dx, 0, y + top * dy, 0, -dy],
  };
}

export async function refuseOversize({ width, height, crs, transform }: Located): Promise<void> {
  const longest = Math.max(width, height);
  if (longest <= MOST_PIXELS_A_SIDE) return;
  const metres = Math.ceil((transform[1] * (await metresPerUnit(crs)) * longest) / (MOST_PIXELS_A_SIDE - 2));
  throw new Fault(
    'too-large',
    `The image would be about ${width} × ${height} pixels, and a direct download stops at ${MOST_PIXELS_A_SIDE} a side. Use a coarser --scale (${metres} or more), a smaller area, or --via drive or --via gcs.`,
  );
}

/** The REST form of a grid or a part of it, with longitudes brought back from beyond the antimeridian. */
export function restGrid(grid: Located, part?: Rectangle): object {
  const { width, height, crs, transform } = part ? partOf(grid, part) : grid;
  const [west, scaleX, , translateY, , scaleY] = transform;
  const translateX = crs === LON_LAT && west + scaleX / 2 > 180 + SLACK * scaleX ? west - 360 : west;
  return {
    ...(crs.includes('[') ? { crsWkt: crs } : { crsCode: crs }),
    dimensions: { width, height },
    affineTransform: { scaleX, scaleY, translateX, translateY },
  };
}
