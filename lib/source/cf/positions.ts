import { Fault, listNames } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, groupOf, lastPart, textAttribute } from '../arrays.ts';
import { arraysNamedBy, namedArray } from './coordinates.ts';

/** `x` and `y` are in a projection or on a rotated globe. */
export type Role = 'lon' | 'lat' | 'x' | 'y';

/** An array that says where a variable's cells are. */
export interface Position {
  array: ArrayInfo;
  /** For each of its dimensions, the variable's that it runs along; nothing for an extra one of length 1. */
  along: (number | undefined)[];
  /** Whether only its length ties it to a dimension, and several have that length. */
  uncertain?: boolean;
}

const STANDARD_NAMES: [Role, RegExp][] = [
  ['x', /^(?:grid_longitude|projection_x_(?:angular_)?coordinate)$/],
  ['y', /^(?:grid_latitude|projection_y_(?:angular_)?coordinate)$/],
  ['lon', /^longitude$/],
  ['lat', /^latitude$/],
];
const NAMES: [Role, RegExp][] = [
  ['lon', /^(?:nav_|x|cell_|geo|[tuvc])?(?:lon|long|longitude)s?(?:_(?:rho|psi|[uvmt]|\d+)|\d)?$/i],
  ['lat', /^(?:nav_|x|cell_|geo|[tuvc])?(?:lat|latitude)s?(?:_(?:rho|psi|[uvmt]|\d+)|\d)?$/i],
  [
    'x',
    /^(?:x|xc|x\d|xgrid|xdim|rlon|eastings?|x_?coord(?:inate)?s?|grid_longitude|projection_x_coordinate)$/i,
  ],
  [
    'y',
    /^(?:y|yc|y\d|ygrid|ydim|rlat|northings?|y_?coord(?:inate)?s?|grid_latitude|projection_y_coordinate)$/i,
  ],
];
const AXIS_TYPES: Record<string, Role | undefined> = {
  lon: 'lon',
  lat: 'lat',
  geox: 'x',
  geoy: 'y',
  x: 'x',
  y: 'y',
};
const UNNAMED_DIMENSION = /^(?:(?:phony_)?dim_?\d+|fakeDim\d+)/i;

export function unitsOf(array: ArrayInfo): string {
  return (textAttribute(array, 'units') ?? textAttribute(array, 'Units') ?? '').trim();
}

export function roleOf(array: ArrayInfo): Role | undefined {
  const name = lastPart(array.path);
  if (!array.dataType || array.dataType === 'string' || /bnds|bounds|vert/i.test(name)) return undefined;
  const standardName = textAttribute(array, 'standard_name')?.trim() ?? '';
  const [standard] = STANDARD_NAMES.find(([, pattern]) => pattern.test(standardName)) ?? [];
  const [named] = NAMES.find(([, pattern]) => pattern.test(name)) ?? [];
  const units = unitsOf(array);
  const longName = textAttribute(array, 'long_name')?.trim().toLowerCase() ?? '';
  // ROMS's `grid_longitude_at_cell_center` and its kin are true longitudes, not those of a rotated globe.
  if (/^grid_l(?:ong|at)itude$/.test(standardName)) return standard;
  if (/^rl(?:on|at)$/.test(name)) return named;
  if (/^deg(?:rees?)?[_ ]?e(?:ast)?$/i.test(units)) return 'lon';
  if (/^deg(?:rees?)?[_ ]?n(?:orth)?$/i.test(units)) return 'lat';
  const [described] = STANDARD_NAMES.find(([, pattern]) => pattern.test(longName)) ?? [];
  const axis = (
    textAttribute(array, '_CoordinateAxisType') ??
    textAttribute(array, 'axis') ??
    ''
  ).toLowerCase();
  const role =
    standard ?? described ?? named ?? (Object.hasOwn(AXIS_TYPES, axis) ? AXIS_TYPES[axis] : undefined);
  // Some writers call every pair of axes lon and lat.
  if (/^(?:k?m|(?:kilo)?met(?:er|re)s?)$/i.test(units))
    return role === 'lon' ? 'x' : role === 'lat' ? 'y' : role;
  return role;
}

/** The names of an array's dimensions, from HDF's own attributes where the format gives it none. */
function dimensionNames(array: ArrayInfo): (string | undefined)[] {
  const { DimensionNames: listed, DIMENSION_LABELS: labels } = array.attributes;
  const given = [listed ?? labels ?? []].flat().join().split(',');
  return array.dimensions.map((path, d) => {
    if (!UNNAMED_DIMENSION.test(lastPart(path))) return lastPart(path);
    return (given.length === array.shape.length && given[d].trim()) || undefined;
  });
}

/** How a coordinate lies along a variable: by shared dimensions, by their names, or where they have none, by length. */
function positionOn(variable: ArrayInfo, array: ArrayInfo, trustLengths: boolean): Position | undefined {
  const [names, own] = [dimensionNames(variable), dimensionNames(array)];
  const along: Position['along'] = [];
  let uncertain = false;
  for (let d = array.shape.length - 1; d >= 0; d--) {
    const name = own[d] ?? (array.shape.length === 1 ? lastPart(array.path) : undefined);
    const fitting = [...variable.shape.keys()].filter(
      (v) => variable.shape[v] === array.shape[d] && !along.includes(v),
    );
    const byLength = fitting.filter((v) => trustLengths || names[v] === undefined || own[d] === undefined);
    const byName = fitting.find((v) => name !== undefined && names[v] === name);
    along[d] = byName ?? (array.shape[d] === 1 && array.shape.length !== 1 ? undefined : byLength.at(-1));
    if (along[d] === undefined && array.shape[d] !== 1) return undefined;
    uncertain ||= byName === undefined && array.shape.length === 1 && byLength.length > 1;
  }
  return { array, along, uncertain };
}

export function dimensionsOf({ along }: Position): number[] {
  return along.filter((d) => d !== undefined);
}

const rolesByFile = new WeakMap<ArrayFile, (readonly [ArrayInfo, Role | undefined])[]>();

function sharedGroups(a: string, b: string): number {
  const [first, second] = [a, b].map((path) => groupOf(path).split('/'));
  const shared = first.findIndex((group, i) => group !== second[i]);
  return shared < 0 ? first.length + Number(first.length === second.length) : shared;
}

/** The arrays with a role that best fit a variable: its own axes, then those that it names, then the nearest. */
function positionsOf(file: ArrayFile, variable: ArrayInfo, role: Role): Position[] {
  const roles =
    rolesByFile.get(file) ??
    file.arrays.map((array) => [array, roleOf(array)] as const).filter(([, found]) => found);
  rolesByFile.set(file, roles);
  const attached = arraysNamedBy(file, variable, 'coordinates');
  const ranked = roles.flatMap(([array, found]) => {
    const position =
      found === role && array !== variable && positionOn(variable, array, attached.includes(array));
    if (!position) return [];
    const isAxis = array.shape.length === 1 && variable.dimensions.includes(array.path);
    const isPlain = NAMES.some(([, pattern]) => pattern.test(lastPart(array.path)));
    const extent = dimensionsOf(position).length;
    // An axis called lon that holds only indices gives way to the 2-D longitudes that the variable names.
    const tie = attached.includes(array) ? 2 + Number(extent > 1) : 2 * Number(isAxis);
    return {
      position,
      rank:
        1e4 * Number(extent > 0) +
        1000 * tie +
        100 * Number(isAxis) +
        2 * sharedGroups(array.path, variable.path) +
        Number(isPlain) +
        // WRF's preprocessor puts computational coordinates, CLAT and CLONG, beside the real ones.
        Number(/^XL(AT|ONG)_/.test(lastPart(array.path))) / 2,
    };
  });
  const best = Math.max(...ranked.map(({ rank }) => rank));
  return ranked.filter(({ rank }) => rank === best).map(({ position }) => position);
}

/**
 * What the setting `x` or `y` names: a coordinate, or else a dimension, by its index. `name:2` ties a
 * coordinate to the variable's second dimension.
 */
export function chosenPosition(
  file: ArrayFile,
  variable: ArrayInfo,
  setting: 'x' | 'y',
  text: string,
): Position | number {
  const [, name, place] = /^(.*?)(?::(\d+))?$/s.exec(text) as string[];
  const array = namedArray(file, variable, name) ?? file.arrays.find(({ path }) => path.endsWith(`/${name}`));
  const dimension = dimensionNames(variable).findIndex(
    (known, d) => (known ?? lastPart(variable.dimensions[d])) === name,
  );
  if (!array && dimension >= 0) return dimension;
  if (array && place && array.shape.length === 1 && array.shape[0] === variable.shape[Number(place) - 1]) {
    return { array, along: [Number(place) - 1] };
  }
  const position = array && !place && positionOn(variable, array, true);
  if (position) return position;
  const cause = array ? 'does not run along its dimensions' : 'is not in the file';
  throw new Fault('bad-file', `"${text}", which "${setting}" in dataset.json names, ${cause}.`);
}

export type Pair = readonly [x: Position, y: Position];

/** Whether two coordinates each follow a dimension of their own, or are scalars. */
export function isAxes([x, y]: Pair): boolean {
  const [across, down] = [dimensionsOf(x), dimensionsOf(y)];
  return across.length <= 1 && down.length <= 1 && (across.length === 0 || across[0] !== down[0]);
}

/** The two coordinates with these roles, or the fault of there being several to choose from. */
export function pairOf(
  file: ArrayFile,
  variable: ArrayInfo,
  xRole: Role,
  yRole: Role,
): Pair | Fault | undefined {
  const [xs, ys] = [xRole, yRole].map((role) => positionsOf(file, variable, role));
  if (xs.length === 0 || ys.length === 0) return undefined;
  if (xs.length + ys.length === 2 || dimensionsOf(xs[0]).length + dimensionsOf(ys[0]).length === 0)
    return [xs[0], ys[0]];
  const names = listNames([...xs, ...ys].map(({ array }) => array.path.slice(1)));
  return new Fault('bad-file', `Any of ${names} could place its cells. Set "x" and "y" in dataset.json.`);
}

export function refuseUncertain(variable: ArrayInfo, [x, y]: Pair): void {
  if (!x.uncertain && !y.uncertain) return;
  const [across, down, count] = [lastPart(x.array.path), lastPart(y.array.path), variable.shape.length];
  throw new Fault(
    'bad-file',
    `Its dimensions have no names and some have the same length, so it is unclear along which "${across}" and "${down}" run. Say so in dataset.json: "x": "${across}:${count}", "y": "${down}:${count - 1}" means that ${across} runs along dimension ${count}.`,
  );
}
