import type { Geometry } from 'geojson';
import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import type { CellRule, Grid, Point, RequestCrs } from '../../grid/grid.ts';
import { conversionBetween, equivalentUnits } from '../../units/convert.ts';
import { pacer } from '../pace.ts';
import type { AskedPlaces } from './asked-places.ts';
import { type Located, locatePlaces, type Place } from './places.ts';

export interface Finding {
  asked: AskedPlaces;
  cells: CellRule;
  /** In metres. */
  radius?: number;
  signal?: AbortSignal;
}

export interface Found {
  place: Located;
  outside: boolean;
  /** The share of a shape that lies on the grid. Absent where all of the request's shapes lie wholly on it. */
  covered?: number;
}

/** Less than a quarter of the way round the Earth, so that a circle holds at most one pole. */
const LARGEST_RADIUS = 9e6;

/** In metres, from text such as `20km`. */
export function parseRadius(text: string): number {
  const [, number, unit = ''] = /^\s*(\d*\.?\d+(?:e\d+)?)\s*([a-z_]+)\s*$/i.exec(text) ?? [];
  const isLength = ['m', 'km', 'mi', 'nmi', 'ft'].some((length) =>
    equivalentUnits(unit.toLowerCase(), length),
  );
  const metres = isLength ? Number(number) * conversionBetween(unit.toLowerCase(), 'm').scale : 0;
  if (metres > 0 && metres <= LARGEST_RADIUS) return metres;
  throw new Fault(
    'bad-request',
    `radius is a distance with its unit, such as 20km or 500m, above 0 and up to 9000km, and not "${text.slice(0, 40)}".`,
  );
}

export function isEmpty(place: Located): boolean {
  return 'cell' in place ? place.cell === undefined : place.coverage.spans.length === 0;
}

/** The points of a place that has nothing else. */
export function pointsIn(place: Place): Point[] | undefined {
  if ('point' in place) return [place.point];
  const { shape } = place;
  if (shape === 'all' || !shape.every(({ type }) => type === 'Point' || type === 'MultiPoint'))
    return undefined;
  return shape.flatMap((geometry) =>
    geometry.type === 'MultiPoint'
      ? geometry.coordinates
      : geometry.type === 'Point'
        ? [geometry.coordinates]
        : [],
  ) as unknown as Point[];
}

/** Circles are in longitude and latitude, whatever CRS their centres came in. */
async function circlesAround(
  grid: Grid,
  points: Point[],
  crs: RequestCrs,
  radius: number,
): Promise<Geometry[]> {
  const { groundCircle, lonLatOf } = await import('../sampling/ground.ts');
  return (await lonLatOf(grid, points, crs)).flatMap((center) =>
    center ? groundCircle(center, radius) : [],
  );
}

async function findShape(
  variable: Variable,
  shape: readonly Geometry[] | 'all',
  crs: RequestCrs,
  { cells, signal }: Finding,
): Promise<Found> {
  const grid = await variable.grid();
  const coverage = await grid.cover(shape, crs, cells, signal);
  // A small shape can lie between the centres.
  const touched =
    coverage.spans.length > 0 ||
    (cells === 'center' && (await grid.cover(shape, crs, 'touched', signal)).spans.length > 0);
  if (shape === 'all' || !touched)
    return { place: { coverage }, outside: !touched, covered: Number(touched) };
  const { coveredShare } = await import('../../grid/covered-share.ts');
  const exact = cells === 'exact' ? coverage : undefined;
  const covered = await coveredShare(grid, variable.gridSpec, { geometries: shape, crs, exact, signal });
  return { place: { coverage }, outside: false, covered };
}

/** The cells of each place. `onSpans` is told how many runs of cells each shape has, and may throw to stop. */
export async function findPlaces(
  variable: Variable,
  finding: Finding,
  onSpans: (count: number) => void,
): Promise<Found[]> {
  const grid = await variable.grid();
  const { asked, radius, cells, signal } = finding;
  const { crs } = asked;
  const places = asked.places.map(({ place }) => place);
  const points = radius ? [] : places.filter((place) => 'point' in place);
  const located = (await locatePlaces(grid, points, { crs, cells })).values();
  const pause = pacer(signal);
  const found: Found[] = [];
  for (const place of places) {
    const centers = radius ? pointsIn(place) : undefined;
    if (radius && centers)
      found.push(
        await findShape(variable, await circlesAround(grid, centers, crs, radius), undefined, finding),
      );
    else if ('shape' in place) found.push(await findShape(variable, place.shape, crs, finding));
    else {
      const cell = located.next().value as Located;
      found.push({ place: cell, outside: isEmpty(cell) });
    }
    const last = found[found.length - 1].place;
    if (!('coverage' in last)) continue;
    onSpans(last.coverage.spans.length);
    await pause();
  }
  const partial = found.some(({ covered, outside }) => !outside && covered !== undefined && covered < 1);
  return partial ? found : found.map(({ place, outside }) => ({ place, outside }));
}
