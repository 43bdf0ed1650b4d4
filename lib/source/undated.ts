import { Fault } from '../errors.ts';
import type { TimeAxis } from '../time/axis.ts';
import { type Calendar, calendarNamed } from '../time/calendar.ts';
import { timeCounter } from '../time/cf-units.ts';
import { guessDate, guessFolderDate, guessNamedDate, type NamedDate, spanOfPattern } from '../time/guess.ts';
import { formatInstant, parseTimeSpan } from '../time/iso.ts';
import { findDate, strptime } from '../time/strptime.ts';
import type { Warning } from '../warnings.ts';
import { lastPart } from './arrays.ts';
import type { Source, SourceRequest } from './source.ts';

type Naming = Pick<SourceRequest, 'name' | 'options' | 'formerVariables'>;
type Guessing = { byFolders: boolean };

const ISO_UNITS: Record<string, string> = {
  PY: 'year',
  PM: 'month',
  PW: 'week',
  PD: 'day',
  PTH: 'hour',
  PTM: 'minute',
  PTS: 'second',
};

function stepsFrom(start: number, step: string, count: number, calendar: Calendar): number[] {
  const iso = /^(PT?)(\d+)([A-Z])$/.exec(step);
  const [, size = '1', unit = ''] = iso
    ? ['', iso[2], ISO_UNITS[iso[1] + iso[3]]]
    : (/^(\d+(?:\.\d+)?)?\s*([a-z_]+)$/i.exec(step.trim()) ?? []);
  const counter = timeCounter(unit, start, calendar);
  if (!counter || Number(size) === 0)
    throw new Fault(
      'bad-file',
      `"timeStep" is "${step}". Write a number and a unit, such as "1 month" or "6 hours".`,
    );
  return Array.from({ length: count }, (_, i) => counter(i * Number(size)));
}

/** The date that a pattern finds in a file's name, or else in its folders too. */
export function dateByPattern(pattern: string, name: string, calendar: Calendar): number | undefined {
  return (
    strptime(pattern, lastPart(name), calendar) ??
    findDate(pattern, lastPart(name), calendar) ??
    findDate(pattern, name, calendar)
  );
}

/** Numbers in a name, other than a band's, may count steps that a folder's date would not tell apart. */
function countsSteps(fileName: string): boolean {
  return /\d\d|[._-]\d(?![a-z])/i.test(fileName.replace(/\.\w+$|(?<![a-z])b(and_?)?\d+|_\d+m\b/gi, ''));
}

/** The date that a file's name gives, by `fileNamePattern` or by a guess, or else that its folders give. */
export function dateOfFile(
  { name, options: { fileNamePattern } }: Naming,
  calendar: Calendar,
  { byFolders }: Guessing = { byFolders: true },
): NamedDate | undefined {
  if (fileNamePattern) {
    const start = dateByPattern(fileNamePattern, name, calendar);
    if (start !== undefined) return { start, span: spanOfPattern(fileNamePattern) };
    throw new Fault(
      'bad-file',
      `The name "${name}" has no date that fits "fileNamePattern" (${fileNamePattern}).`,
    );
  }
  const guessed = guessNamedDate(lastPart(name), calendar);
  if (guessed || !byFolders || countsSteps(lastPart(name))) return guessed;
  return guessFolderDate(name.split('/').slice(0, -1), calendar);
}

export function dateInDescription(description: string | undefined, calendar: Calendar): number | undefined {
  const text = description?.trim() ?? '';
  return /^\d{4}-\d\d/.test(text)
    ? (parseTimeSpan(calendar, text)?.start ?? guessDate(text, calendar))
    : guessDate(text, calendar);
}

function datesInBands(
  names: readonly (string | undefined)[],
  count: number,
  calendar: Calendar,
): number[] | undefined {
  const dates = names.map((name) => dateInDescription(name, calendar));
  const dated = dates.length === count && !dates.includes(undefined) && new Set(dates).size === count;
  return dated ? (dates as number[]) : undefined;
}

/** Dates for steps that have no time coordinate: from the settings, the band descriptions or the file name. */
export function datesFromNames(
  request: Naming,
  count: number,
  bandNames: readonly (string | undefined)[] = [],
  // Format 1 named such steps after their files, and further files must join them.
  guessing: Guessing = {
    byFolders: [...(request.formerVariables?.values() ?? [])].every(({ kind }) => kind === 'dates'),
  },
): TimeAxis | undefined {
  const { options } = request;
  const calendar = calendarNamed(options.calendar);
  const { timeStart, timeStep, fileNamePattern } = options;
  const axis = (values: number[]): TimeAxis => ({ kind: 'dates', calendar, values });
  const from = (start: number, setting: string): TimeAxis => {
    if (count === 1) return axis([start]);
    if (timeStep) return axis(stepsFrom(start, timeStep, count, calendar));
    throw new Fault(
      'bad-file',
      `"${setting}" dates only the first of ${count} steps. Set "timeStep" too, such as "1 day".`,
    );
  };
  if (timeStart !== undefined) {
    const start = parseTimeSpan(calendar, timeStart)?.start;
    if (start !== undefined) return from(start, 'timeStart');
    throw new Fault(
      'bad-file',
      `"timeStart" is "${timeStart}", which is no date in the ${calendar} calendar. Write it as 2020-01-31.`,
    );
  }
  const described = datesInBands(bandNames, count, calendar);
  if (described && (count > 1 || !fileNamePattern)) return axis(described);
  const named = dateOfFile(request, calendar, guessing);
  if (named && (count === 1 || timeStep || fileNamePattern)) return from(named.start, 'fileNamePattern');
  if (!timeStep) return undefined;
  throw new Fault('bad-file', '"timeStep" needs a first date. Set "timeStart" or "fileNamePattern" too.');
}

/** Steps with no time coordinate: dates where any can be told, else band numbers from 1, or the name of a one-step file. */
export function undatedAxis(
  request: Naming,
  count: number,
  bandNames?: readonly (string | undefined)[],
  guessing?: Guessing,
): TimeAxis {
  const dates = datesFromNames(request, count, bandNames, guessing);
  if (dates) return dates;
  if (count === 1) return { kind: 'names', values: [request.name] };
  return { kind: 'numbers', values: Array.from({ length: count }, (_, i) => i + 1) };
}

/** With `fileNamePattern`, the name dates a file of one step even where it has a time inside. */
export function datedByName(source: Source, { name, options, formerVariables }: Naming): Source {
  const { fileNamePattern, timeStart } = options;
  const inside = new Set(source.variables.flatMap(({ time }) => (time.kind === 'dates' ? time.values : [])));
  if (!fileNamePattern || timeStart !== undefined || inside.size !== 1) return source;
  const warnings: Warning[] = [];
  const variables = source.variables.map((variable) => {
    const { time, intervals } = variable;
    if (time.kind !== 'dates') return variable;
    const date = dateByPattern(fileNamePattern, name, time.calendar);
    if (date === time.values[0]) return variable;
    const own = formatInstant(time.calendar, time.values[0] as number);
    // The earlier steps of a variable from format 1 went by the time inside.
    const keepsOwn = date === undefined || formerVariables?.has(variable.name);
    const named = date === undefined ? 'gives no date' : `gives ${formatInstant(time.calendar, date)}`;
    warnings[0] ??= {
      code: 'name-and-time-differ',
      message: `"${name}" holds the time ${own}, but by "fileNamePattern" its name ${named}. ${keepsOwn ? 'The time inside' : 'The name'} is used.`,
    };
    if (keepsOwn) return variable;
    const isWithin = intervals && intervals.starts[0] <= date && date <= intervals.ends[0];
    return { ...variable, time: { ...time, values: [date] }, intervals: isWithin ? intervals : undefined };
  });
  return { ...source, variables, warnings: [...(source.warnings ?? []), ...warnings] };
}
