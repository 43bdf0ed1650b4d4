import { overlap, type Rectangle } from '../../cube/block.ts';
import { Fault, isFault, listNames } from '../../errors.ts';
import { wholeOf } from '../../export/planes.ts';
import type { Box, Point } from '../../grid/grid.ts';
import { runGdal } from '../../source/gdal.ts';
import type { MosaicSettings } from '../request.ts';
import { clipOf, keptPart } from './clip.ts';
import {
  boxLattice,
  byPlace,
  cellSize,
  crsLabel,
  type Located,
  partOf,
  positionOf,
  project,
  projectLattices,
  UTM,
  WGS84,
} from './footprint.ts';
import { boundsOf, near, unwrapped } from './outline.ts';
import type { Region } from './region.ts';

type Lattice = (Point | undefined)[];

const MOST_CELLS = 2 ** 34;
const LONGEST_SIDE = 2 ** 20;
/** A box this many times the scenes' own extent only selects them. */
const LOOSEST_BOX = 100;
/** In cells: what rounding can move an edge by. */
const SLACK = 1e-6;

/** `EPSG:n` where the WKT ends in such a code, so that two spellings of one CRS agree. */
function shortCrs(wkt: string): string {
  const code = /\bID\["EPSG",(\d+)\]\]$/.exec(wkt.trim())?.[1];
  return code ? `EPSG:${code}` : wkt.replace(/\n\s*/g, '').trim();
}

async function chooseCrs(
  rasters: readonly Located[],
  asked: string | undefined,
  signal?: AbortSignal,
): Promise<{ crs: string; geographic: boolean }> {
  const own = [...new Set(rasters.map(({ crs }) => crs))];
  const describe = (crs: string, form: string): Promise<string> =>
    runGdal('gdalsrsinfo', ['--single-line', '-o', form, crs], { drivers: ['MEM'], signal });
  // Two writers may word one CRS differently.
  const distinct = new Set<string>();
  if (!asked && own.length > 1)
    for (const crs of own) distinct.add(crs.startsWith('EPSG:') ? crs : await describe(crs, 'proj4'));
  if (distinct.size > 1) {
    const names = listNames(own.map(crsLabel));
    throw new Fault(
      'bad-request',
      `The scenes have different CRSs (${names}). Choose the output's with --crs.`,
    );
  }
  const chosen = asked ?? own[0];
  if (chosen === WGS84 || UTM.test(chosen)) return { crs: chosen, geographic: chosen === WGS84 };
  const wkt = await describe(chosen, 'wkt2').catch((error) => {
    throw isFault(error, 'bad-file') ? new Fault('bad-request', `The CRS ${asked} is unknown.`) : error;
  });
  return { crs: asked ? shortCrs(wkt) : own[0], geographic: !wkt.includes('PROJCRS[') };
}

/** The size of each raster's middle cell in the target CRS: its own size where that hardly changes. */
async function sizesIn(crs: string, places: readonly Located[], signal?: AbortSignal): Promise<Point[]> {
  const corners = places.flatMap(({ transform, width, height }) =>
    [
      [0, 0],
      [1, 0],
      [0, 1],
    ].map(([x, y]) => positionOf(transform, width / 2 + x, height / 2 + y)),
  );
  const there = await project(corners, places[0].crs, crs, signal);
  return places.map((place, index) => {
    const own = cellSize(place);
    const [a, b, c] = there.slice(3 * index, 3 * index + 3);
    if (place.crs === crs) return own;
    if (!a || !b || !c) return [Infinity, Infinity];
    const side = Math.sqrt(Math.abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])));
    const rounded = Number(side.toPrecision(3));
    return Math.abs(side / Math.sqrt(own[0] * own[1]) - 1) < 0.1 ? own : [rounded, rounded];
  });
}

function area([west, south, east, north]: Box): number {
  return (east - west) * (north - south);
}

/** The box in the target CRS, so that runs over other dates get the same grid; without one, all the scenes. */
async function extentOf(
  points: Point[],
  bbox: Box | undefined,
  { crs, geographic }: { crs: string; geographic: boolean },
  signal?: AbortSignal,
): Promise<Box> {
  const around = (middle: number, all: Point[]): Box => boundsOf(all.map((point) => near(middle, point)));
  if (!bbox) {
    const plain = boundsOf(points);
    const turned = geographic ? around(180, points) : plain;
    return plain[2] - plain[0] > 180 && turned[2] - turned[0] < 180 ? turned : plain;
  }
  const middle = (unwrapped(bbox)[0] + unwrapped(bbox)[2]) / 2;
  const projected = await project(boxLattice(bbox, 64), WGS84, crs, signal);
  const [scenes, box] = [points, projected.filter((point) => point !== undefined)].map((all) =>
    geographic ? around(middle, all) : boundsOf(all),
  );
  if (projected.includes(undefined)) return scenes;
  if (area(box) <= LOOSEST_BOX * area(scenes)) return box;
  return [
    Math.max(box[0], scenes[0]),
    Math.max(box[1], scenes[1]),
    Math.min(box[2], scenes[2]),
    Math.min(box[3], scenes[3]),
  ];
}

/** The cells that a raster can reach, with room for curved edges and for the resampling kernel. */
function reachOf(lattice: Lattice, grid: Located, geographic: boolean): Rectangle | undefined {
  const [x0, dx, , y0, , dy] = grid.transform;
  const points = lattice.filter((point) => point !== undefined);
  if (points.length < lattice.length) return wholeOf(grid);
  const middle = x0 + (grid.width * dx) / 2;
  const [west, south, east, north] = boundsOf(
    geographic ? points.map((point) => near(middle, point)) : points,
  );
  // Around a pole, or over the seam.
  if (geographic && east - west > 180) return wholeOf(grid);
  const margin = 4 + 0.02 * Math.max((east - west) / dx, (south - north) / dy);
  const [column, row] = [(west - x0) / dx, (north - y0) / dy].map((edge) => Math.floor(edge - margin));
  const [right, bottom] = [(east - x0) / dx, (south - y0) / dy].map((edge) => Math.ceil(edge + margin));
  return overlap({ row, rows: bottom - row, column, columns: right - column }, wholeOf(grid));
}

/** The one north-up grid of all dates, and where on it each raster falls. */
export async function targetGrid(
  rasters: readonly Located[],
  settings: MosaicSettings,
  region: Region | undefined,
  signal?: AbortSignal,
): Promise<{ grid: Located; geographic: boolean; areaOf(raster: Located): Rectangle | undefined }> {
  const target = await chooseCrs(rasters, settings.crs, signal);
  const { crs } = target;
  const inTarget = await byPlace(rasters, async (_, places) => {
    const sizes = await sizesIn(crs, places, signal);
    return (await projectLattices(places, crs, signal)).map((lattice, i) => ({ lattice, size: sizes[i] }));
  });
  const places = [...new Set(rasters.map(inTarget))];
  const points = places.flatMap(({ lattice }) => lattice.filter((point) => point !== undefined));
  const finest = places
    .map(({ size }) => size)
    .reduce((a, b) => (b[0] * b[1] < a[0] * a[1] * (1 - SLACK) ? b : a));
  const [dx, dy = dx] = settings.resolution ?? finest;
  const extent = await extentOf(points, region?.box, target, signal);
  if (!(area(extent) > 0 && dx * dy > 0 && Number.isFinite(dx)))
    throw new Fault('bad-request', `The scenes have no place in the CRS ${crsLabel(crs)}. Choose another.`);

  // Where scenes already have such cells, the grid keeps to them, and no value moves.
  const alike = (a: number, b: number): boolean => Math.abs(Math.abs(a) / b - 1) < 1e-9;
  const model = rasters.find(
    ({ crs: own, transform: t }) => own === crs && alike(t[1] || t[2], dx) && alike(t[5] || t[4], dy),
  );
  const snap = (low: number, high: number, origin: number, size: number): [number, number] => {
    const first = Math.floor((low - origin) / size + SLACK);
    return [origin + first * size, Math.max(1, Math.ceil((high - origin) / size - SLACK) - first)];
  };
  const [west, width] = snap(extent[0], extent[2], model?.transform[0] ?? 0, dx);
  const [minusNorth, height] = snap(-extent[3], -extent[1], -(model?.transform[3] ?? 0), dy);
  if (width * height > MOST_CELLS || Math.max(width, height) > LONGEST_SIDE) {
    throw new Fault(
      'too-large',
      `The mosaic would have ${width} × ${height} cells. Choose a smaller box or a coarser resolution, which is in the CRS's units.`,
    );
  }
  if (target.geographic && settings.resolution && Math.max(dx, dy) > 10)
    throw new Fault(
      'bad-request',
      `A resolution of ${dx} is in degrees in this CRS. For metres, choose a projected CRS.`,
    );
  let grid: Located = { width, height, crs, transform: [west, dx, 0, 0 - minusNorth, 0, -dy] };
  if (region?.shape) {
    const kept = keptPart(await clipOf(grid, region.shape, settings.cells, signal), wholeOf(grid));
    if (!kept)
      throw new Fault(
        'not-found',
        `The shape keeps no cell under --cells ${settings.cells}. Use --cells exact, or a finer --resolution.`,
      );
    if (!settings.bbox) grid = partOf(grid, kept);
  }
  return {
    grid,
    geographic: target.geographic,
    areaOf: (raster) => reachOf(inTarget(raster).lattice, grid, target.geographic),
  };
}
