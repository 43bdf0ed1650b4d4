import { Fault, isFault } from '../../../errors.ts';
import type { TimeAxis, TimeValue } from '../../../time/axis.ts';
import { cfTimeDecoder, timeCounter } from '../../../time/cf-units.ts';
import type { StepIntervals, StepMethod } from '../../../time/intervals.ts';
import { formatInstant } from '../../../time/iso.ts';
import type { Warning } from '../../../warnings.ts';
import { indices } from '../../array-blocks.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../../arrays.ts';
import type { SourceRequest, SourceVariable } from '../../source.ts';
import { datesFromNames, undatedAxis } from '../../undated.ts';
import { coordinateOf, coordinateValues, unpackedValues } from '../coordinates.ts';
import { joinsFormatOne } from '../placement.ts';
import { timeMethodOf } from './cell-methods.ts';
import { forecastPeriodOf, isReferenceTime, timeCoordinateOf } from './coordinate.ts';
import { type Dates, impliedDates, statedDates } from './dates.ts';
import { type Bounds, intervalsOf, timeBoundsOf } from './intervals.ts';

/** Steps along at most one dimension of a data variable. A forecast archive has one such run for each start. */
export interface TimeRun {
  /** In the file's order. A time may be repeated, or NaN where it is missing. */
  axis: TimeAxis;
  intervals?: StepIntervals;
  warnings: Warning[];
  dimension?: number;
  /** The index at which each of the other dimensions of time is held. */
  fixed: Map<number, number>;
  /** What tells this run from others that reach the same times. */
  label?: SourceVariable['dimensions'][number];
}

/** An index along some of a data variable's dimensions. */
type Index = Map<number, number>;

/** The value of `coordinate` at an index of the data variable's dimensions. */
function valueAt<T>(coordinate: ArrayInfo, values: readonly T[], array: ArrayInfo, at: Index): T {
  const flat = coordinate.dimensions.reduce(
    (sum, name, d) => sum * coordinate.shape[d] + (at.get(array.dimensions.indexOf(name)) ?? 0),
    0,
  );
  return values[flat];
}

/** The time of every index of a data variable, before it is cut into runs. */
interface TimeField {
  kind: TimeAxis;
  /** Paths. */
  dimensions: string[];
  at(index: Index): TimeValue;
  boundsAt?(index: Index): Bounds;
  coordinate?: ArrayInfo;
  warning?: Warning;
}

/** Each step's pair of bounds, as numbers that `decode` has read. */
async function readBounds(
  file: ArrayFile,
  bounds: ArrayInfo,
  decode: (value: number) => number,
): Promise<Bounds[]> {
  const numbers = await unpackedValues(file, bounds);
  return Array.from({ length: numbers.length / 2 }, (_, i) => [
    decode(numbers[2 * i]),
    decode(numbers[2 * i + 1]),
  ]);
}

/** A forecast's valid times: its reference time plus each lead time. */
async function withLeadTimes(
  file: ArrayFile,
  array: ArrayInfo,
  starts: TimeField,
  { calendar }: Dates,
): Promise<TimeField> {
  const period = forecastPeriodOf(file, array);
  const unit = period && textAttribute(period, 'units')?.trim();
  if (!period || !unit || !timeCounter(unit, 0, calendar)) return starts;
  const [leads, bounded] = [await unpackedValues(file, period), timeBoundsOf(file, period)];
  const bounds = bounded && (await readBounds(file, bounded, (lead) => lead));
  const after = (index: Index, lead: number): number =>
    timeCounter(unit, starts.at(index) as number, calendar)?.(lead) as number;
  return {
    kind: starts.kind,
    coordinate: period,
    dimensions: [...starts.dimensions, ...period.dimensions],
    at: (index) => after(index, valueAt(period, leads, array, index)),
    boundsAt:
      bounds &&
      ((index) => {
        const [first, last] = valueAt(period, bounds, array, index);
        return [after(index, first), after(index, last)];
      }),
  };
}

async function datedField(
  file: ArrayFile,
  array: ArrayInfo,
  coordinate: ArrayInfo,
  dates: Dates,
): Promise<Omit<TimeField, 'dimensions'>> {
  const { calendar, values, decode } = dates;
  const bounded = decode && timeBoundsOf(file, coordinate);
  // Bounds share their coordinate's units, unless a tool has rewritten one and not the other.
  const own = bounded && cfTimeDecoder(textAttribute(bounded, 'units') ?? '', calendar);
  const differs = bounded?.attributes.units !== coordinate.attributes.units;
  const bounds = bounded && (await readBounds(file, bounded, (differs && own) || decode));
  return {
    kind: { kind: 'dates', calendar, values },
    coordinate,
    at: (index) => valueAt(coordinate, values, array, index),
    boundsAt: bounds && ((index) => valueAt(coordinate, bounds, array, index)),
  };
}

/** A coordinate's dates, or the fault that says why it gives none. A setting that does not work is an error. */
async function tryDates(
  file: ArrayFile,
  coordinate: ArrayInfo,
  request: SourceRequest,
): Promise<Dates | Fault | undefined> {
  const { options } = request;
  const mayImply = !options.timeStart && !joinsFormatOne(file, request);
  try {
    const stated = await statedDates(file, coordinate, options);
    return stated ?? (mayImply ? await impliedDates(file, coordinate, options) : undefined);
  } catch (error) {
    if (!isFault(error, 'bad-file') || options.timeUnits || options.timeOriginFormat || options.calendar)
      throw error;
    return error;
  }
}

/** The steps of a coordinate that gives no dates: as the settings or the file's name date them, or else as they are. */
async function undatedField(
  file: ArrayFile,
  coordinate: ArrayInfo,
  request: SourceRequest,
  fault?: Fault,
): Promise<Pick<TimeField, 'kind' | 'warning'>> {
  const values = await coordinateValues(file, coordinate);
  // A date in the name is a guess, and the file has said that it knows better.
  const mayName = !fault || request.options.timeStart || request.options.fileNamePattern;
  const named = mayName ? datesFromNames(request, values.length) : undefined;
  if (named) return { kind: named };
  if (coordinate.dataType === 'string') return { kind: { kind: 'names', values } };
  const isBlank = values.every((value) => Number.isNaN(value));
  return {
    kind: isBlank
      ? undatedAxis(request, values.length)
      : { kind: 'numbers', units: textAttribute(coordinate, 'units'), values },
    warning: fault && {
      code: 'time-unreadable',
      message: `The steps are not dated by their own times. ${fault.message}`,
    },
  };
}

async function timeField(
  file: ArrayFile,
  array: ArrayInfo,
  free: string[],
  request: SourceRequest,
): Promise<TimeField> {
  const { coordinate, dimension, isBorrowed } = timeCoordinateOf(file, array, free, request.options);
  const d = dimension ? array.dimensions.indexOf(dimension) : -1;
  const dates = coordinate && (await tryDates(file, coordinate, request));
  if (isBorrowed && dates && !isFault(dates)) {
    const first = dates.values.find((value) => !Number.isNaN(value)) as number;
    return {
      kind: { kind: 'dates', calendar: dates.calendar, values: [first] },
      dimensions: [],
      at: () => first,
    };
  }
  if (!coordinate || isBorrowed) {
    const kind = undatedAxis(request, array.shape[d] ?? 1);
    return { kind, dimensions: dimension ? [dimension] : [], at: (index) => kind.values[index.get(d) ?? 0] };
  }
  const dimensions = [...coordinate.dimensions, ...(array.shape[d] === 1 ? [dimension as string] : [])];
  // One time for many steps is a placeholder, which "timeStart" may replace.
  const isPlaceholder = (found: Dates): boolean =>
    found.values.length > 2 && new Set(found.values).size === 1;
  if (dates && !isFault(dates) && !(request.options.timeStart && isPlaceholder(dates))) {
    const field = { ...(await datedField(file, array, coordinate, dates)), dimensions };
    return isReferenceTime(coordinate) && !request.options.time
      ? withLeadTimes(file, array, field, dates)
      : field;
  }
  const undated = await undatedField(file, coordinate, request, isFault(dates) ? dates : undefined);
  return { ...undated, dimensions, at: (index) => valueAt(coordinate, undated.kind.values, array, index) };
}

function methodOf(file: ArrayFile, array: ArrayInfo, { coordinate, dimensions }: TimeField): StepMethod {
  const { cell_methods: stated, online_operation: operation } = array.attributes;
  const names = [coordinate?.path ?? '', ...dimensions].map(lastPart);
  // NEMO and IPSL's models name the method in an attribute of their own.
  const method = timeMethodOf(
    stated ?? (operation && `time: ${String(operation).replace(/^instant$/, 'point')}`),
    names,
  );
  // CAM puts snapshots beside means, and marks only the means.
  return method === 'unstated' && file.attributes.source === 'CAM' && !stated ? 'instant' : method;
}

/** A data variable's steps. `spatial` are the dimensions that run along its grid. */
export async function cfTime(
  file: ArrayFile,
  array: ArrayInfo,
  spatial: readonly (number | undefined)[],
  request: SourceRequest,
): Promise<TimeRun[]> {
  const free = array.dimensions.filter((_, d) => !spatial.includes(d));
  const field = await timeField(file, array, free, request);
  const all = [...array.shape.keys()].filter(
    (d) => !spatial.includes(d) && field.dimensions.includes(array.dimensions[d]),
  );
  const runsAlong = (dimension: number | undefined): TimeRun[] => {
    const held = all.filter((d) => d !== dimension);
    return [...indices(held.map((d) => array.shape[d]))].map((index) => {
      const fixed = new Map(held.map((d, i) => [d, index[i]]));
      const at = new Map(fixed);
      const eachStep = <T>(read: (index: Index) => T): T[] =>
        Array.from({ length: array.shape[dimension ?? -1] ?? 1 }, (_, step) =>
          read(at.set(dimension ?? -1, step)),
        );
      const values = eachStep(field.at);
      const { intervals, warning = field.warning } =
        field.boundsAt && field.kind.kind === 'dates'
          ? intervalsOf({
              times: values as number[],
              bounds: eachStep(field.boundsAt),
              method: methodOf(file, array, field),
              calendar: field.kind.calendar,
              isClimatology: field.coordinate?.attributes.climatology !== undefined,
              cellMethods: textAttribute(array, 'cell_methods') ?? '',
            })
          : {};
      return {
        axis: { ...field.kind, values },
        intervals,
        warnings: warning ? [warning] : [],
        dimension,
        fixed,
      };
    });
  };
  const long = all.filter((d) => array.shape[d] > 1).sort((a, b) => array.shape[b] - array.shape[a]);
  const runs = runsAlong(long[0] ?? all[0]);
  if (long.length < 2) return runs;
  const times = runs.flatMap(({ axis }) => axis.values).filter((time) => !Number.isNaN(time));
  if (new Set(times).size === times.length) return runs;

  // Forecasts that overlap are kept apart by when they started.
  for (const d of long.length === 2 ? long : []) {
    const coordinate = coordinateOf(file, array, d);
    const starts = coordinate && (await statedDates(file, coordinate, request.options));
    if (!starts) continue;
    return runsAlong(long.find((other) => other !== d)).map((run) => {
      const start = formatInstant(starts.calendar, starts.values[run.fixed.get(d) as number]);
      return { ...run, label: { name: 'reference_time', values: [start] } };
    });
  }
  throw new Fault(
    'bad-file',
    'Its times run along several dimensions and repeat. Set "time" to the dimension that the series should follow.',
  );
}
