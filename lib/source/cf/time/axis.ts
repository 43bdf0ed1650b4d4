import { Fault } from '../../../errors.ts';
import type { TimeAxis, TimeValue } from '../../../time/axis.ts';
import { type Calendar, calendarNamed } from '../../../time/calendar.ts';
import { cfTimeDecoder, namesOrigin, timeCounter } from '../../../time/cf-units.ts';
import { guessDate } from '../../../time/guess.ts';
import { formatInstant, parseTimeSpan } from '../../../time/iso.ts';
import { strptime } from '../../../time/strptime.ts';
import { indices } from '../../array-blocks.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../../arrays.ts';
import type { DatasetOptions } from '../../options.ts';
import type { SourceRequest, SourceVariable } from '../../source.ts';
import { datesFromNames, undatedAxis } from '../../undated.ts';
import { coordinateOf, coordinateValues, unpackedValues } from '../coordinates.ts';
import { forecastPeriodOf, isReferenceTime, timeCoordinateOf } from './coordinate.ts';

/** Steps along at most one dimension of a data variable. A forecast archive has one such run for each start. */
export interface TimeRun {
  axis: TimeAxis;
  dimension?: number;
  /** The index at which each of the other dimensions of time is held. */
  fixed: Map<number, number>;
  /** What tells this run from others that reach the same times. */
  label?: SourceVariable['dimensions'][number];
}

type Dates = { kind: 'dates'; calendar: Calendar; values: number[] };

function calendarOf(coordinate: ArrayInfo, options: DatasetOptions): Calendar {
  const declared = textAttribute(coordinate, 'calendar') ?? textAttribute(coordinate, 'calendar_type');
  return calendarNamed(options.calendar ?? declared);
}

/** A coordinate's dates, or nothing where it does not claim to hold any. */
export async function datesOf(
  file: ArrayFile,
  coordinate: ArrayInfo,
  options: DatasetOptions,
): Promise<Dates | undefined> {
  const name = lastPart(coordinate.path);
  if (coordinate.dataType === 'string') {
    const calendar = calendarOf(coordinate, options);
    const values = (await file.readText(coordinate)).map((text) => {
      if (options.timeOriginFormat) return strptime(options.timeOriginFormat, text.trim(), calendar);
      return /^\s*\d{4}-\d/.test(text) ? parseTimeSpan(calendar, text)?.start : guessDate(text, calendar);
    });
    return values.every((value) => value !== undefined) ? { kind: 'dates', calendar, values } : undefined;
  }
  const units = options.timeUnits ?? textAttribute(coordinate, 'units') ?? '';
  if (
    !options.timeUnits &&
    (!namesOrigin(units) || (options.calendar ?? coordinate.attributes.calendar) === 'none')
  )
    return undefined;
  const calendar = calendarOf(coordinate, options);
  const decode = cfTimeDecoder(units, calendar, options.timeOriginFormat);
  if (!decode) {
    throw new Fault(
      'bad-file',
      `The units of "${name}" (${units}) give no date in the ${calendar} calendar. Set "timeUnits", such as "days since 2000-01-01", or "timeOriginFormat" or "calendar".`,
    );
  }
  const values = (await unpackedValues(file, coordinate)).map(decode);
  const bad = values.findIndex(Number.isNaN);
  if (bad < 0) return { kind: 'dates', calendar, values };
  throw new Fault(
    'bad-file',
    `Step ${bad + 1} of "${name}" is missing or is no date as "${units}". If the units are wrong, set "timeUnits".`,
  );
}

/** The value of `coordinate` at an index of the data variable's dimensions. */
function valueAt<T>(
  coordinate: ArrayInfo,
  values: readonly T[],
  array: ArrayInfo,
  at: Map<number, number>,
): T {
  const flat = coordinate.dimensions.reduce(
    (sum, name, d) => sum * coordinate.shape[d] + (at.get(array.dimensions.indexOf(name)) ?? 0),
    0,
  );
  return values[flat];
}

interface TimeField {
  kind: TimeAxis;
  /** Paths. */
  dimensions: string[];
  at(index: Map<number, number>): TimeValue;
}

async function withLeadTimes(
  file: ArrayFile,
  array: ArrayInfo,
  starts: TimeField,
  calendar: Calendar,
): Promise<TimeField> {
  const period = forecastPeriodOf(file, array);
  const unit = period && textAttribute(period, 'units')?.trim();
  if (!period || !unit || !timeCounter(unit, 0, calendar)) return starts;
  const leads = await unpackedValues(file, period);
  return {
    kind: starts.kind,
    dimensions: [...starts.dimensions, ...period.dimensions],
    at: (index) =>
      timeCounter(
        unit,
        starts.at(index) as number,
        calendar,
      )?.(valueAt(period, leads, array, index)) as number,
  };
}

async function timeField(
  file: ArrayFile,
  array: ArrayInfo,
  free: string[],
  request: SourceRequest,
): Promise<TimeField> {
  const { coordinate, dimension } = timeCoordinateOf(file, array, free, request.options);
  const d = dimension ? array.dimensions.indexOf(dimension) : -1;
  if (!coordinate) {
    const kind = undatedAxis(request, array.shape[d] ?? 1);
    return { kind, dimensions: dimension ? [dimension] : [], at: (index) => kind.values[index.get(d) ?? 0] };
  }
  const dimensions = [...coordinate.dimensions, ...(array.shape[d] === 1 ? [dimension as string] : [])];
  const field = (kind: TimeAxis): TimeField => ({
    kind,
    dimensions,
    at: (index) => valueAt(coordinate, kind.values, array, index),
  });
  const dates = await datesOf(file, coordinate, request.options);
  if (dates) {
    const isStart = isReferenceTime(coordinate) && !request.options.time;
    return isStart ? withLeadTimes(file, array, field(dates), dates.calendar) : field(dates);
  }
  const values = await coordinateValues(file, coordinate);
  const units = textAttribute(coordinate, 'units');
  const raw: TimeAxis =
    coordinate.dataType === 'string' ? { kind: 'names', values } : { kind: 'numbers', units, values };
  return field(datesFromNames(request, values.length) ?? raw);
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
      const values = Array.from({ length: array.shape[dimension ?? -1] ?? 1 }, (_, step) =>
        field.at(at.set(dimension ?? -1, step)),
      );
      return { axis: { ...field.kind, values }, dimension, fixed };
    });
  };
  const long = all.filter((d) => array.shape[d] > 1).sort((a, b) => array.shape[b] - array.shape[a]);
  const runs = runsAlong(long[0] ?? all[0]);
  if (long.length < 2) return runs;
  const times = runs.flatMap(({ axis }) => axis.values);
  if (new Set(times).size === times.length) return runs;

  // Forecasts that overlap are kept apart by when they started.
  for (const d of long.length === 2 ? long : []) {
    const coordinate = coordinateOf(file, array, d);
    const starts = coordinate && (await datesOf(file, coordinate, request.options));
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
