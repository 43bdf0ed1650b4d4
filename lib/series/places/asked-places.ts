import { didYouMean, Fault, listNames } from '../../errors.ts';
import { crsCode, LON_LAT } from '../../grid/crs.ts';
import type { Feature } from '../../grid/geometry.ts';
import type { Box, Point, RequestCrs } from '../../grid/grid.ts';
import { listOf } from '../../lists.ts';
import type { SeriesParameters } from '../request/parameters.ts';
import type { Select } from '../request/select.ts';
import type { Place } from './places.ts';

export interface AskedPlace {
  place: Place;
  label: string;
  /** Whether the label is the user's, and not one made up from coordinates or a position. */
  named: boolean;
  select?: Select;
  /** The one time that a point asks about. */
  time?: string | number;
  /** That time on the data's axis, once that is known. */
  instant?: number;
  /** A point's place among the request's points. */
  index?: number;
}

export interface AskedPlaces {
  places: AskedPlace[];
  crs: RequestCrs;
  /** Whether a place outside the grid is marked, and not an error. */
  many: boolean;
  /** The labels of features that `label` names and that became one shape, though `features` does not say so. */
  dissolved?: string[];
}

const NAME_ATTRIBUTES = ['name', 'label', 'title', 'id'];
const LONGEST_LABEL = 200;

function numbersIn(given: string | readonly number[]): readonly number[] {
  if (typeof given !== 'string') return given;
  return given.split(',', 5).map((text) => (text.trim() === '' ? Number.NaN : Number(text)));
}

function checkLatitude([x, y]: Point, what: string): void {
  if (Math.abs(y) <= 90) return;
  const advice =
    Math.abs(x) <= 90 && Math.abs(y) <= 360
      ? `Longitude comes first: if the two are swapped, write ${y},${x}.`
      : 'If these are projected coordinates, name their crs, or use crs=native.';
  throw new Fault('bad-request', `The latitude ${y} of ${what} is outside -90 to 90. ${advice}`);
}

function pointPlaces({ point, points = [], crs }: SeriesParameters): AskedPlace[] {
  const isPair = Array.isArray(point) && typeof point[0] === 'number';
  const written = listOf((isPair ? [point] : point) as string | (string | number[])[] | undefined).map(
    (given) => {
      const numbers = numbersIn(given);
      if (numbers.length === 2 && numbers.every(Number.isFinite))
        return { longitude: numbers[0], latitude: numbers[1] };
      throw new Fault('bad-request', `A point is lon,lat, such as 5.75,51.25, and not "${given}".`);
    },
  );
  return points.concat(written).map(({ longitude, latitude, label, select, time }, index) => {
    const point: Point = [longitude, latitude];
    const name = String(label ?? `${longitude},${latitude}`);
    if (!crs) checkLatitude(point, `the point ${name}`);
    return { place: { point }, label: name, named: label !== undefined, select, time, index };
  });
}

async function boxPlace(bbox: string | number[], crs: RequestCrs): Promise<AskedPlace> {
  if (bbox === 'all') return { place: { shape: 'all' }, label: 'all', named: false };
  const box = numbersIn(bbox) as Box;
  if (box.length !== 4 || !box.every(Number.isFinite)) {
    throw new Fault('bad-request', `bbox is west,south,east,north, or all, and not "${bbox}".`);
  }
  const [west, south, east, north] = box;
  if (!crs)
    for (const corner of [
      [west, south],
      [east, north],
    ] as const)
      checkLatitude(corner, 'bbox');
  const { boxGeometry } = await import('../../grid/geometry.ts');
  return { place: { shape: [boxGeometry(box)] }, label: box.join(','), named: false };
}

/** The attribute that names features: the one asked for, or else one that is usually a name. */
function labelAttribute(
  features: readonly Feature[],
  { label, feature }: SeriesParameters,
): string | undefined {
  const attributes = new Set<string>();
  for (const { properties } of features) for (const name in properties) attributes.add(name);
  if (label !== undefined && attributes.has(label)) return label;
  const matches = (label === undefined ? NAME_ATTRIBUTES : [label.toLowerCase()]).flatMap((wanted) =>
    [...attributes].filter((name) => name.toLowerCase() === wanted),
  );
  if (matches.length > 0 || (label === undefined && feature === undefined)) return matches[0];
  const problem =
    label === undefined
      ? 'feature needs label, the attribute to look in'
      : `No feature has the attribute "${label}"`;
  throw new Fault(
    'bad-request',
    `${problem}.${didYouMean(label ?? '', attributes)} There are: ${listNames(attributes)}.`,
  );
}

function placeOf(features: readonly Feature[]): Place {
  const [{ geometry }] = features;
  if (features.length > 1 || geometry.type !== 'Point')
    return { shape: features.map(({ geometry }) => geometry) };
  return { point: [geometry.coordinates[0], geometry.coordinates[1]] };
}

function featurePlaces(
  features: readonly Feature[],
  parameters: SeriesParameters,
): Pick<AskedPlaces, 'places' | 'dissolved'> {
  const attribute = labelAttribute(features, parameters);
  const all = features.map((feature, index) => {
    const given = attribute === undefined ? undefined : (feature.properties[attribute] ?? undefined);
    const value = typeof given === 'string' && given.trim() === '' ? undefined : given;
    const name = typeof value === 'object' ? JSON.stringify(value) : String(value ?? index + 1);
    return { feature, label: name, named: value !== undefined };
  });
  const wanted = new Set(listOf(parameters.feature).map(String));
  const names = new Set(all.flatMap(({ label, named }) => (named ? label : [])));
  const unknown = [...wanted].find((name) => !names.has(name));
  if (unknown !== undefined) {
    throw new Fault(
      'bad-request',
      `No feature has the ${attribute} "${unknown}".${didYouMean(unknown, names)} There are: ${listNames(names)}.`,
    );
  }
  const kept = wanted.size > 0 ? all.filter(({ label, named }) => named && wanted.has(label)) : all;
  if (kept.length === 0) throw new Fault('bad-request', 'The geometry holds no feature.');
  if (parameters.features === 'each') {
    return { places: kept.map(({ feature, label, named }) => ({ place: placeOf([feature]), label, named })) };
  }
  const joined =
    wanted.size > 0 ? [...wanted].join(' + ') : kept.length === 1 && kept[0].named ? kept[0].label : '';
  const named = joined !== '' && joined.length <= LONGEST_LABEL;
  const place = {
    place: placeOf(kept.map(({ feature }) => feature)),
    label: named ? joined : 'shape',
    named,
  };
  const unsaid = parameters.label !== undefined && parameters.features === undefined && wanted.size === 0;
  return { places: [place], dissolved: unsaid && names.size > 1 ? [...names] : undefined };
}

/** The places of a request, with their labels: points, then a box, then features. There may be none. */
export async function askedPlaces(parameters: SeriesParameters, mostVertices: number): Promise<AskedPlaces> {
  const { bbox, geometry, features } = parameters;
  let { crs } = parameters;
  let places = pointPlaces(parameters);
  let dissolved: string[] | undefined;
  if (bbox !== undefined) places.push(await boxPlace(bbox, crs));
  if (geometry !== undefined) {
    const { parseFeatures } = await import('../../grid/geometry.ts');
    const parsed = parseFeatures(geometry, mostVertices);
    if (!crs && parsed.crs && places.length > 0 && crsCode(parsed.crs) !== LON_LAT) {
      throw new Fault(
        'bad-request',
        'The geometry names its own CRS, and the other places do not. Give crs for all, or ask separately.',
      );
    }
    crs ??= parsed.crs;
    const found = featurePlaces(parsed.features, parameters);
    [places, dissolved] = [places.concat(found.places), found.dissolved];
  } else if (parameters.feature !== undefined) {
    throw new Fault('bad-request', 'feature chooses among the features of a geometry.');
  }
  return {
    places,
    crs,
    dissolved,
    many: places.length > 1 || (features === 'each' && geometry !== undefined),
  };
}
