import { Fault, listNames } from '../../errors.ts';
import { gridOfGathered } from '../../grid/axis.ts';
import { encodeCells } from '../../grid/cells/encode.ts';
import { LON_LAT } from '../../grid/crs.ts';
import { elementsGrid, listSize } from '../../grid/elements.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../arrays.ts';
import { PLAIN_LON_LAT, readAxes, scaleOf } from './axes-space.ts';
import { arraysNamedBy, coordinateOf, coordinateValues, unpackedValues } from './coordinates.ts';
import { cornersFrom } from './field-space.ts';
import type { Mapping } from './grid-mapping.ts';
import { boundsOf, degreesIn, scaledValues } from './position-values.ts';
import { roleOf, unitsOf } from './positions.ts';

// Arrays whose places run along one dimension.

const PLACES =
  /station|stn|site|reach|riv(?:er|id)|comid|feature|ga(?:u)?ge|basin|catchment|hru|gru|seg(?:ment)?|region|location|well|buoy|lake|city|country|(?:^|_)ids?$/i;
const CELLS =
  /^(?:n?_?cells?(?:_\d+)?|ncol|values|rgrid|n?_?(?:nodes?|faces?|elem\w*|vertices|edges?)|nod2|nele)$/i;
const NOT_PLACES =
  /^(?:[ipnk]?lev(?:el)?s?\d*|\w*depth\w*|height\w*|alt(?:itude)?|n?z|pres\w*|isobaric\w*|hybrid|sigma|\w*layers?\w*|bottom_top\w*|s_(?:rho|w)|n?_?(?:bnds?|bounds?)|n[bv]\d*|number|member\w*|realization|ens\w*|step|lead\w*|expver)$/i;

function alongOnly(file: ArrayFile, array: ArrayInfo, d: number): ArrayInfo[] {
  return file.arrays.filter(
    (other) =>
      other !== array &&
      other.dataType &&
      other.shape.length === 1 &&
      other.dimensions[0] === array.dimensions[d],
  );
}

function mayBePlaces(file: ArrayFile, array: ArrayInfo, d: number): boolean {
  const { positive, axis } = coordinateOf(file, array, d)?.attributes ?? {};
  return positive === undefined && axis !== 'Z' && !NOT_PLACES.test(lastPart(array.dimensions[d]));
}

/** The dimensions, other than time, that could run along a map or a list of places. */
export function placeDimensions(file: ArrayFile, array: ArrayInfo, times: readonly number[]): number[] {
  return [...array.shape.keys()].filter((d) => !times.includes(d) && mayBePlaces(file, array, d));
}

/** The dimension along which an array with no map lists its places. Throws unless that is plain. */
export function elementDimensionOf(
  file: ArrayFile,
  array: ArrayInfo,
  times: readonly number[],
  located: number | undefined,
): number {
  const nameOf = (d: number): string => lastPart(array.dimensions[d]);
  const free = placeDimensions(file, array, times);
  const hasIds = (d: number): boolean =>
    alongOnly(file, array, d).some(({ attributes }) => /_id$/.test(String(attributes.cf_role)));
  const isAxis = (d: number): boolean => [coordinateOf(file, array, d)].some((axis) => axis && roleOf(axis));
  const marked = free.filter((d) => hasIds(d) || d === located);
  const named = marked.length > 0 ? marked : free.filter((d) => PLACES.test(nameOf(d)));
  const candidates = named.length > 0 ? named : times.length > 0 ? free : [];
  const [d] = candidates;
  const halfMap = free.length > 1 && marked.length === 0 && free.some(isAxis);
  if (candidates.length === 1 && !halfMap) {
    const discrete = hasIds(d) || file.attributes.featureType !== undefined;
    if (discrete || !(CELLS.test(nameOf(d)) || array.attributes.mesh !== undefined)) return d;
    throw new Fault(
      'bad-file',
      `Its cells along "${nameOf(d)}" have no bounds or mesh, so they cannot be placed on a map. To choose them by index with select, set "x" to "${nameOf(d)}" in dataset.json.`,
    );
  }
  const dimensions = listNames(array.shape.map((length, i) => `${nameOf(i)} (${length})`));
  if (free.length === 0)
    throw new Fault(
      'bad-file',
      `None of its dimensions, ${dimensions}, runs along a map or a list of places.`,
    );
  throw new Fault(
    'bad-file',
    `No coordinates say where its cells are; its dimensions are ${dimensions}. ${placingAdvice(file, array, free)}`,
  );
}

/** The settings that could place an array along the dimensions `free`, given what else the file holds. */
function placingAdvice(file: ArrayFile, array: ArrayInfo, free: readonly number[]): string {
  const [x, y] = free.toReversed().map((d) => lastPart(array.dimensions[d]));
  const asList = `set only "x" to the dimension that lists places such as stations, as in "x": "${x}"`;
  if (y === undefined) return `In dataset.json, ${asList}.`;
  const hasAxes = free.slice(-2).every((d) => alongOnly(file, array, d).length > 0);
  const onMap = hasAxes
    ? 'set "x" and "y" to the variables that hold them (and "crs" if they are projected)'
    : `set "x" and "y" to 2-D longitudes and latitudes if it has any, or to "${x}" and "${y}" to ask by column and row with crs=native`;
  return `In dataset.json, ${onMap}; or ${asList}.`;
}

/** Elements go by the first of these that tells them all apart, or else by index from 0. */
export async function elementsOf(
  file: ArrayFile,
  array: ArrayInfo,
  d: number,
  chosen?: ArrayInfo,
): Promise<GridDescription> {
  const name = lastPart(array.dimensions[d]);
  const others = alongOnly(file, array, d);
  const attached = arraysNamedBy(file, array, 'coordinates');
  const candidates = [
    chosen,
    coordinateOf(file, array, d),
    ...others.filter(({ attributes }) => /_id$/.test(String(attributes.cf_role))),
    ...others.filter(({ path }) => /(?:^|_|station|com|riv)ids?$/i.test(lastPart(path))),
    ...others.filter(
      (other) =>
        other.dataType === 'string' && (attached.includes(other) || /name/i.test(lastPart(other.path))),
    ),
  ];
  for (const ids of candidates) {
    if (!ids || ids.unreadable) continue;
    const values: readonly (number | string)[] = await coordinateValues(file, ids);
    if (
      new Set(values).size === array.shape[d] &&
      values.every((id) => (typeof id === 'string' ? id !== '' : Number.isFinite(id)))
    ) {
      return elementsGrid({ name, units: unitsOf(ids) || undefined, values });
    }
  }
  return elementsGrid({ name, values: [...Array(array.shape[d]).keys()] });
}

/** Whether two coordinates have bounds that draw a polygon for each element. */
export function haveOutlines(file: ArrayFile, x: ArrayInfo, y: ArrayInfo): boolean {
  const [across, down] = [x, y].map((array) => boundsOf(file, array)?.shape.at(-1) ?? 0);
  return across >= 3 && across === down;
}

/**
 * A list of cells that each have bounds, as ICON writes its triangles. `mapping` is that of `x` and `y`, and nothing
 * where the file names none.
 */
export async function boundedCellsOf(
  file: ArrayFile,
  x: ArrayInfo,
  y: ArrayInfo,
  mapping: Mapping | undefined,
  signal?: AbortSignal,
): Promise<GridDescription> {
  const [xBounds, yBounds] = [x, y].map((array) => boundsOf(file, array) as ArrayInfo);
  const vertices = xBounds.shape.at(-1) as number;
  const scaled = (array: ArrayInfo, axis: ArrayInfo): Promise<number[]> =>
    scaledValues(file, array, mapping === PLAIN_LON_LAT ? degreesIn(axis) : scaleOf(axis, mapping));
  const [across, down, xs, ys] = await Promise.all([
    scaled(x, x),
    scaled(y, y),
    scaled(xBounds, x),
    scaled(yBounds, y),
  ]);
  const onPlane = (cell: number): number[] | undefined => {
    const corners = xs
      .slice(cell * vertices, (cell + 1) * vertices)
      .map((value, i) => [value, ys[cell * vertices + i]]);
    const ring = corners.filter((corner) => corner.every(Number.isFinite)).flat();
    return ring.length >= 6 ? ring : undefined;
  };
  const { spec, files } = await encodeCells(
    {
      ...listSize(across.length),
      crs: mapping?.text,
      corners: mapping?.crs.angular ? cornersFrom(xs, ys, vertices) : onPlane,
      center: (cell) => [across[cell], down[cell]],
    },
    signal,
  );
  return { spec: { kind: 'curvilinear', ...spec }, files };
}

/** CF's compression by gathering: `index` numbers the cells of a latitude and longitude grid that were kept. */
export async function gatheredCellsOf(
  file: ArrayFile,
  index: ArrayInfo,
  signal?: AbortSignal,
): Promise<GridDescription> {
  const axes = arraysNamedBy(file, index, 'compress');
  const roles = axes.map(roleOf).join();
  const cells = await unpackedValues(file, index);
  const [rows, columns] = axes.map(({ shape }) => shape[0]);
  if (
    roles !== 'lat,lon' ||
    !cells.every((cell) => Number.isInteger(cell) && cell >= 0 && cell < rows * columns)
  ) {
    throw new Fault(
      'bad-file',
      `It is gathered from "${textAttribute(index, 'compress')}", which cannot be read as latitude by longitude. To choose cells by number with select, set "x" to "${lastPart(index.path)}" in dataset.json.`,
    );
  }
  return gridOfGathered(...(await readAxes(file, axes[1], axes[0], PLAIN_LON_LAT)), LON_LAT, cells, signal);
}
