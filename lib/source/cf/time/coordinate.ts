import { Fault, listNames } from '../../../errors.ts';
import { namesOrigin } from '../../../time/cf-units.ts';
import { type ArrayFile, type ArrayInfo, groupOf, lastPart, sizeOf, textAttribute } from '../../arrays.ts';
import type { DatasetOptions } from '../../options.ts';
import { arraysNamedBy, coordinateOf, hasStandardName, namedArray } from '../coordinates.ts';

const TIME_NAME =
  /^(t|mt|[nx]?times?_?\d*|time_\w+|(valid|ocean|forecast)_?time\d*|dates?|datetime|days?|months?|years?)$/i;
const REFERENCE_NAME = /^(forecast_)?(ref(erence)?|init(ial)?)_?time\d*$/i;

export function isReferenceTime(array: ArrayInfo): boolean {
  return hasStandardName(array, 'forecast_reference_time') || REFERENCE_NAME.test(lastPart(array.path));
}

function isMarkedAsTime(array: ArrayInfo): boolean {
  const axis = textAttribute(array, 'axis') ?? textAttribute(array, '_CoordinateAxisType') ?? '';
  return /^t(ime)?$/i.test(axis) || hasStandardName(array, 'time') || TIME_NAME.test(lastPart(array.path));
}

/** Whether an array gives dates on its own: by CF units, or as text such as WRF's `Times`. */
export function givesDates(array: ArrayInfo): boolean {
  return array.dataType === 'string' ? isMarkedAsTime(array) : namesOrigin(textAttribute(array, 'units'));
}

/** The lead times that go with a forecast's reference time. */
export function forecastPeriodOf(file: ArrayFile, array: ArrayInfo): ArrayInfo | undefined {
  return attachedTo(file, array).find(
    (other) =>
      hasStandardName(other, 'forecast_period') ||
      /^(step|lead(_?time)?|forecast_period)$/i.test(lastPart(other.path)),
  );
}

function fits(coordinate: ArrayInfo, dimensions: readonly string[]): boolean {
  const along = coordinate.dimensions.every(
    (name, d) => dimensions.includes(name) || coordinate.shape[d] === 1,
  );
  return along && coordinate.dataType !== undefined;
}

function attachedTo(file: ArrayFile, array: ArrayInfo): ArrayInfo[] {
  const own = array.dimensions.flatMap((_, d) => coordinateOf(file, array, d) ?? []);
  return [
    ...own,
    ...arraysNamedBy(file, array, 'coordinates').filter((other) => fits(other, array.dimensions)),
  ];
}

export interface TimeCoordinate {
  /** Absent where the steps have no values in the file. */
  coordinate?: ArrayInfo;
  /** The path of a time dimension that has no coordinate. */
  dimension?: string;
  /** The variable has no time, and takes the first of the file's. */
  isBorrowed?: boolean;
}

function chosen(file: ArrayFile, array: ArrayInfo, name: string, free: readonly string[]): TimeCoordinate {
  const isIt = (path: string): boolean => path.endsWith(name.startsWith('/') ? name : `/${name}`);
  const coordinate = namedArray(file, array, name) ?? file.arrays.find(({ path }) => isIt(path));
  if (coordinate && fits(coordinate, free)) return { coordinate };
  if (coordinate || file.arrays.some(({ dimensions }) => dimensions.some(isIt)))
    return { dimension: free.find(isIt) };
  const names = new Set(file.arrays.flatMap(({ dimensions }) => dimensions.map(lastPart)));
  throw new Fault(
    'bad-file',
    `"time" is "${name}", which the file lacks. Its dimensions are ${listNames(names)}.`,
  );
}

/** What dates a data variable, among the dimensions `free` that do not run along its grid. */
export function timeCoordinateOf(
  file: ArrayFile,
  array: ArrayInfo,
  free: readonly string[],
  options: DatasetOptions,
): TimeCoordinate {
  if (options.time) return chosen(file, array, options.time, free);
  const attached = attachedTo(file, array).filter((other) => fits(other, free));
  const dated = attached.filter(givesDates);
  const valid = dated.filter((other) => !isReferenceTime(other));
  const timeDimension = free.find((name) => TIME_NAME.test(lastPart(name)));
  // Writers often leave a time variable out of `coordinates`, or give a one-step file's data no time dimension.
  const unattached = file.arrays
    .filter(
      (other) => other.shape.length <= 1 && fits(other, free) && givesDates(other) && isMarkedAsTime(other),
    )
    .filter((other) => !isReferenceTime(other) && array.path.startsWith(`${groupOf(other.path)}/`))
    .sort((a, b) => b.path.split('/').length - a.path.split('/').length);
  const along = unattached.filter(({ dimensions }) => free.includes(dimensions[0]));
  const marked = attached.find((other) => isMarkedAsTime(other) && free.includes(other.dimensions[0]));
  const stepless = !timeDimension || array.shape[array.dimensions.indexOf(timeDimension)] === 1;
  const coordinate =
    // WRF's XTIME is a float32 that drifts, and its Times are exact.
    along.find(({ path }) => lastPart(path) === 'Times') ??
    valid.find(({ path }) => lastPart(path) === 'valid_time') ??
    valid.find((other) => isMarkedAsTime(other) && sizeOf(other.shape) > 1) ??
    valid.find(({ shape }) => sizeOf(shape) > 1) ??
    (stepless ? (valid.find(isMarkedAsTime) ?? valid[0]) : undefined) ??
    along[0] ??
    dated.find(({ shape }) => stepless || sizeOf(shape) > 1 || forecastPeriodOf(file, array)) ??
    marked ??
    (stepless ? unattached[0] : undefined);
  if (coordinate) return { coordinate, dimension: timeDimension };
  const byUser = (options.timeStart || options.timeStep) && free.length === 1 ? free[0] : undefined;
  const dimension = timeDimension ?? byUser;
  const undecoded = file.arrays.find(
    (other) =>
      other.shape.length <= 1 &&
      /^time$/i.test(lastPart(other.path)) &&
      fits(other, free) &&
      (!stepless ? other.dimensions[0] === dimension : true),
  );
  if (undecoded || dimension || options.timeStart || options.fileNamePattern)
    return { coordinate: undecoded, dimension };
  // A field that does not vary takes the file's first time, as it does in a file of one step, so that both can join.
  const isAxis = ({ path, dimensions: [own], shape }: ArrayInfo): boolean =>
    path === own && shape.length === 1 && shape[0] > 0 && !array.dimensions.includes(own);
  return {
    isBorrowed: true,
    coordinate: file.arrays.find(
      (other) => isAxis(other) && givesDates(other) && isMarkedAsTime(other) && !isReferenceTime(other),
    ),
  };
}
