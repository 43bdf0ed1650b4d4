import type { Rectangle } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Placement } from '../../export/vrt.ts';
import { resolveCrs } from '../../grid/crs.ts';
import type { Box, Point } from '../../grid/grid.ts';
import { runGdal } from '../../source/gdal.ts';
import { near, ringMeetsBox, unwrapped } from './outline.ts';

export const WGS84 = 'EPSG:4326';
/** Most scenes are in one of these zones, and knowing them saves starting GDAL. */
export const UTM = /^EPSG:32[67](0[1-9]|[1-5]\d|60)$/;

export type Located = Required<Placement>;

/** A raster is followed through a projection as this many by this many quadrilaterals. */
const STEPS = 16;
const SIDE = STEPS + 1;
const POINTS_AT_ONCE = 200_000;

export function crsLabel(crs: string): string {
  const name = /^\w+\["([^"]*)"/.exec(crs)?.[1] ?? crs;
  // MODIS's, for one, has no name.
  return (/^un(known|named)$/i.test(name) && /(?:METHOD|PROJECTION)\["([^"]*)"/.exec(crs)?.[1]) || name;
}

/** By GDAL, which also does the warping, so that both agree on every CRS and datum. */
export async function project(
  points: readonly Point[],
  from: string,
  to: string,
  signal?: AbortSignal,
): Promise<(Point | undefined)[]> {
  if (from === to) return [...points];
  const lines: string[][] = [];
  for (let first = 0; first < points.length; first += POINTS_AT_ONCE) {
    const batch = points.slice(first, first + POINTS_AT_ONCE);
    const output = await runGdal('gdaltransform', ['-output_xy', '-s_srs', from, '-t_srs', to], {
      input: batch.map((point) => `${point.join(' ')}\n`).join(''),
      // A point that has no place is an answer here, not an error.
      config: { CPL_LOG: '/dev/null' },
      drivers: ['MEM'],
      signal,
    }).catch((error) => {
      if (!isFault(error, 'bad-file')) throw error;
      throw new Fault('bad-request', `GDAL knows no way from the CRS ${crsLabel(from)} to ${crsLabel(to)}.`);
    });
    lines.push(output.trimEnd().split('\n'));
  }
  const projected = lines.flat().map((line): Point | undefined => {
    const [x, y] = line.split(' ').map(Number);
    return Number.isFinite(x) && Number.isFinite(y) ? [x, y] : undefined;
  });
  if (projected.length !== points.length) throw new Error('gdaltransform lost some points.');
  return projected;
}

export function positionOf(transform: readonly number[], column: number, row: number): Point {
  const [x, xx, xy, y, yx, yy] = transform;
  return [x + column * xx + row * xy, y + column * yx + row * yy];
}

/** The column and row, with fractions, at which a point lies. */
export function cellAt({ transform }: Placement, [x, y]: Point): Point {
  const [x0, xx, xy, y0, yx, yy] = transform;
  const determinant = xx * yy - xy * yx;
  return [((x - x0) * yy - (y - y0) * xy) / determinant, ((y - y0) * xx - (x - x0) * yx) / determinant];
}

/** Some of a raster's cells, as a raster of their own. */
export function partOf({ transform, crs }: Located, { row, rows, column, columns }: Rectangle): Located {
  const [x, y] = positionOf(transform, column, row);
  return { width: columns, height: rows, crs, transform: transform.with(0, x).with(3, y) };
}

export async function isSameCrs(a: string, b: string): Promise<boolean> {
  const [one, other] = await Promise.all(
    [a, b].map((crs) =>
      resolveCrs(crs).then(
        ({ key }) => key,
        () => crs,
      ),
    ),
  );
  return one === other;
}

/** Whether x is a longitude, and so comes round again. */
export function isGeographic(crs: string): Promise<boolean> {
  return resolveCrs(crs).then(
    ({ angular }) => angular,
    () => /^GEOG|longlat/.test(crs),
  );
}

export function cellSize({ transform }: Placement): [x: number, y: number] {
  // Some files store x along the rows.
  if (transform[1] === 0 && transform[5] === 0) return [Math.abs(transform[2]), Math.abs(transform[4])];
  return [Math.hypot(transform[1], transform[4]), Math.hypot(transform[2], transform[5])];
}

export function latticeOf({ transform, width, height }: Placement, steps = STEPS): Point[] {
  return Array.from({ length: (steps + 1) ** 2 }, (_, index) =>
    positionOf(
      transform,
      ((index % (steps + 1)) * width) / steps,
      (Math.floor(index / (steps + 1)) * height) / steps,
    ),
  );
}

export function boxLattice(box: Box, steps = STEPS): Point[] {
  const [west, south, east, north] = unwrapped(box);
  return latticeOf(
    { width: 1, height: 1, transform: [west, east - west, 0, south, 0, north - south] },
    steps,
  );
}

function placeKey({ width, height, transform, crs }: Placement): string {
  return JSON.stringify([width, height, transform, crs]);
}

/** Runs `work` once for each CRS, on its distinct places: an archive repeats a few tiles many times. */
export async function byPlace<T>(
  rasters: readonly Located[],
  work: (crs: string, places: Located[]) => Promise<T[]>,
): Promise<(raster: Located) => T> {
  const distinct = [...new Map(rasters.map((raster) => [placeKey(raster), raster])).values()];
  const results = new Map<string, T>();
  for (const crs of new Set(distinct.map((place) => place.crs))) {
    const places = distinct.filter((place) => place.crs === crs);
    for (const [index, result] of (await work(crs, places)).entries())
      results.set(placeKey(places[index]), result);
  }
  return (raster) => results.get(placeKey(raster)) as T;
}

/** Each place's lattice in another CRS, without the points that lie off the Earth or outside either projection. */
export async function projectLattices(
  places: readonly Located[],
  to: string,
  signal?: AbortSignal,
): Promise<(Point | undefined)[][]> {
  const points = places.flatMap((place) => latticeOf(place));
  const there = await project(points, places[0].crs, to, signal);
  const wellBehaved = [places[0].crs, to].every((crs) => crs === WGS84 || UTM.test(crs));
  // The corners of a sinusoidal tile can lie off the Earth, and come out on its far side. They do not come back.
  const back = wellBehaved
    ? points
    : await project(
        there.map((point) => point ?? [0, 0]),
        to,
        places[0].crs,
        signal,
      );
  return places.map((place, index) => {
    const [x, y] = cellSize(place);
    const slack = Math.max(x * place.width, y * place.height) / STEPS;
    return Array.from({ length: SIDE * SIDE }, (_, offset) => {
      const at = index * SIDE * SIDE + offset;
      const [dx, dy] = [0, 1].map((axis) => Math.abs((back[at]?.[axis] ?? Infinity) - points[at][axis]));
      return Math.min(dx, Math.abs(dx - 360)) < slack && dy < slack ? there[at] : undefined;
    });
  });
}

function holds(place: Placement, point: Point): boolean {
  const [column, row] = cellAt(place, point);
  return Math.min(column, row, place.width - column, place.height - row) > 1e-3;
}

function latticeMeets(lattice: readonly (Point | undefined)[], box: Box): boolean {
  for (let row = 0; row < STEPS; row++) {
    for (let at = row * SIDE; at < row * SIDE + STEPS; at++) {
      const corners = [at, at + 1, at + SIDE + 1, at + SIDE].flatMap((i) => (lattice[i] ? [lattice[i]] : []));
      if (
        corners.length > 2 &&
        ringMeetsBox(
          corners.map((corner) => near(corners[0][0], corner)),
          box,
        )
      )
        return true;
    }
  }
  return false;
}

export interface Footprint {
  /** In longitude and latitude. */
  points: Point[];
  meetsBox: boolean;
}

export function footprints(
  rasters: readonly Located[],
  box: Box | undefined,
  signal?: AbortSignal,
): Promise<(raster: Located) => Footprint> {
  return byPlace(rasters, async (crs, places) => {
    const lattices = await projectLattices(places, WGS84, signal);
    // Around a pole and along the Earth's limb the lattice has gaps, so the box is tried in the scene's CRS too.
    const probes = box ? await project(boxLattice(box), WGS84, crs, signal) : [];
    return lattices.map((lattice, index) => ({
      points: lattice.filter((point) => point !== undefined),
      meetsBox:
        !box || latticeMeets(lattice, box) || probes.some((probe) => probe && holds(places[index], probe)),
    }));
  });
}
