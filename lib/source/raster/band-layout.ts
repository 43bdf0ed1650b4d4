// Decides what a raster's bands are: steps of one variable, variables of their own, or layers along a dimension.
import { isFault } from '../../errors.ts';
import type { TimeAxis } from '../../time/axis.ts';
import { addMonths, type Calendar, calendarNamed, DAY_MS } from '../../time/calendar.ts';
import { guessNamedDate, type NamedDate } from '../../time/guess.ts';
import { formatInstant } from '../../time/iso.ts';
import { MONTH_NAMES } from '../../time/strptime.ts';
import type { Warning } from '../../warnings.ts';
import { lastPart } from '../arrays.ts';
import { chooseVariables } from '../options.ts';
import type { SourceRequest, SourceVariable } from '../source.ts';
import { dateOfFile, undatedAxis } from '../undated.ts';
import { type BandDates, bandDates, netcdfDimensions } from './band-dates.ts';
import { areNumbered, bandSuffix, onlyCountBands, stemOf, variableName } from './band-names.ts';
import type { BandHeader, RasterHeader } from './header.ts';

export type LayoutRequest = Pick<SourceRequest, 'name' | 'options' | 'bandsAsSteps' | 'formerVariables'>;

export interface BandLayout extends Pick<SourceVariable, 'name' | 'time' | 'dimensions' | 'warnings'> {
  /** For each layer, the band of each step, counted from 0. */
  bands: number[][];
  /** Whether the file itself gives it no time. */
  timeless?: boolean;
}

const HOUR_MS = DAY_MS / 24;

function datesAxis(calendar: Calendar, values: readonly number[]): TimeAxis {
  return { kind: 'dates', calendar, values };
}

function asSteps(name: string, time: TimeAxis, count: number, warnings?: Warning[]): BandLayout {
  return { name, time, dimensions: [], bands: [Array.from({ length: count }, (_, band) => band)], warnings };
}

/** Format 1 knew one layout: every band a step. A file is still read so where that joins a variable of that age. */
export function formerLayout(own: RasterHeader, request: LayoutRequest): BandLayout | undefined {
  const name = request.options.variables?.[0] ?? 'value';
  const former = request.formerVariables?.get(name);
  if (!former || former.dimensions.length > 0) return undefined;
  const suffix = bandSuffix(request.name);
  if (suffix && former.files.length > 0 && !former.files.some((file) => bandSuffix(file) === suffix))
    return undefined;
  try {
    const descriptions = own.bands.map(({ description }) => description);
    const time = undatedAxis(request, own.bands.length, descriptions, { byFolders: false });
    return time.kind === former.kind ? asSteps(name, time, own.bands.length) : undefined;
  } catch (error) {
    if (isFault(error, 'bad-file')) return undefined;
    throw error;
  }
}

/** What tells apart the bands of one date: a GRIB element, or a description without its date. */
function labelsOf(bands: readonly BandHeader[], { values }: BandDates): string[] | undefined {
  const element = ({ items }: BandHeader): string => items.get('GRIB_ELEMENT') ?? '';
  const ways = [
    element,
    (band: BandHeader) => `${band.items.get('GRIB_SHORT_NAME') ?? ''}/${element(band)}`,
    ({ description = '' }: BandHeader) =>
      description.replace(/^X?\d{4}[-\d_.T:Z]*[_. ]|[_. ]\d{4}[-\d_.T:Z]*$|^.*\d{8}_/, ''),
  ];
  return ways
    .map((way) => bands.map(way))
    .find(
      (labels) =>
        labels.every((label) => /\p{L}/u.test(label)) &&
        new Set(labels.map((label, band) => `${values[band]} ${label}`)).size === bands.length,
    );
}

function indicesBy<T>(keys: readonly T[]): Map<T, number[]> {
  const groups = new Map<T, number[]>();
  for (const [index, key] of keys.entries()) if (!groups.get(key)?.push(index)) groups.set(key, [index]);
  return groups;
}

function asVariables(names: readonly string[], timeOf: (bands: number[]) => TimeAxis): BandLayout[] {
  return Array.from(indicesBy(names), ([name, bands]) => ({
    name,
    time: timeOf(bands),
    dimensions: [],
    bands: [bands],
  }));
}

/** Bands along dimensions, with a layer for each combination of their values. */
function asLayers(
  name: string,
  { calendar, values: dates }: BandDates,
  coordinates: { name: string; units?: string; values: number[] }[],
): BandLayout[] {
  const layers = indicesBy(dates.map((_, band) => coordinates.map(({ values }) => values[band]).join()));
  const datesOf = (bands: number[]): number[] => bands.map((band) => dates[band]);
  const partOf = (bands: number[][]): BandLayout => ({
    name,
    time: datesAxis(calendar, datesOf(bands[0])),
    dimensions: coordinates.map((one) => ({
      ...one,
      values: [...new Set(bands.map(([band]) => one.values[band]))],
    })),
    bands,
  });
  const all = [...layers.values()];
  const isFull = coordinates.length === 1 && new Set(all.map((bands) => datesOf(bands).join())).size === 1;
  return isFull ? [partOf(all)] : all.map((bands) => partOf([bands]));
}

function bandDimension(name: string, calendar: Calendar, date: number, count: number): BandLayout[] {
  const values = Array.from({ length: count }, (_, band) => band + 1);
  return asLayers(name, { calendar, values: values.map(() => date) }, [{ name: 'band', values }]);
}

/** Bands that carry dates. Nothing where some share a date and nothing tells them apart. */
function datedLayouts(
  header: RasterHeader,
  bands: readonly BandHeader[],
  dates: BandDates,
  name: string,
): BandLayout[] | undefined {
  const { calendar, values } = dates;
  const elements = new Set(bands.map(({ items }) => items.get('GRIB_ELEMENT')));
  if (new Set(values).size === bands.length && elements.size === 1)
    return [asSteps(name, datesAxis(calendar, values), bands.length)];
  const others = [...netcdfDimensions(header, bands)].filter(([other]) => other !== dates.dimension);
  const places = new Set(
    values.map((date, band) => [date, ...others.map(([, along]) => along[band])].join()),
  );
  if (others.length > 0 && places.size === bands.length) {
    const coordinates = others.map(([other, along]) => ({
      name: other,
      units: header.items.get(`${other}#units`),
      values: along,
    }));
    return asLayers(name, dates, coordinates);
  }
  const labels = labelsOf(bands, dates);
  const datesOf = (some: number[]): number[] => some.map((band) => values[band]);
  if (labels) return asVariables(labels, (some) => datesAxis(calendar, datesOf(some)));
  return new Set(values).size === 1 ? bandDimension(name, calendar, values[0], bands.length) : undefined;
}

/** A stack named by its year or month is dated only where its bands fill that exactly, with months, days or hours. */
function stackLayout(
  name: string,
  { start, span }: NamedDate,
  calendar: Calendar,
  count: number,
  areMonths: boolean,
): BandLayout {
  const each = (date: (band: number) => number): TimeAxis =>
    datesAxis(
      calendar,
      Array.from({ length: count }, (_, band) => date(band)),
    );
  const advice = 'Set "timeStep" in dataset.json to the time between bands, such as "1 month" or "8 days".';
  if (span === 'year' && count === 12) {
    const message = `The 12 bands of each file of "${name}" have no dates, and are taken to be the months of the year in its name. ${advice}`;
    const months = each((band) => addMonths(calendar, start, band));
    return asSteps(name, months, count, areMonths ? undefined : [{ code: 'guessed-steps', message }]);
  }
  const step = (addMonths(calendar, start, span === 'year' ? 12 : 1) - start) / count;
  if ([24, 6, 3, 1].includes(step / HOUR_MS))
    return asSteps(
      name,
      each((band) => start + band * step),
      count,
    );
  const message = `The bands of "${name}" have no dates and the file's name gives only a ${span}, so they are numbered from 1, and those of another file replace them. ${advice}`;
  const values = Array.from({ length: count }, (_, band) => band + 1);
  return asSteps(name, { kind: 'numbers', values }, count, [{ code: 'undated-bands', message }]);
}

/** Several bands that carry no dates, and no setting that gives them any. */
function undatedLayouts(bands: readonly BandHeader[], request: LayoutRequest, name: string): BandLayout[] {
  const calendar = calendarNamed(request.options.calendar);
  const date = dateOfFile(request, calendar);
  const names = bands.map(({ description = '' }) => description);
  const areNamed = !names.includes('') && new Set(names).size === names.length && !onlyCountBands(names);
  const areMonths = names.every((text, i) =>
    text.toLowerCase().includes(MONTH_NAMES[i]?.slice(0, 3).toLowerCase()),
  );
  const isAskedFor = areNamed && request.options.variables?.some((asked) => names.includes(asked));
  const isStack =
    date?.span !== 'day' && (!areNamed || areNumbered(names) || (areMonths && names.length === 12));
  if (isAskedFor || (date && areNamed && !isStack))
    return asVariables(names, () => undatedAxis(request, 1)).map((layout) => ({ ...layout, timeless: true }));
  if (!date) return [asSteps(name, undatedAxis(request, bands.length), bands.length)];
  if (isStack) return [stackLayout(name, date, calendar, bands.length, areMonths)];
  return bandDimension(name, calendar, date.start, bands.length);
}

/** What the file's name calls its variable. Files that are dated by their folders are told apart by their names. */
function nameInFile(request: LayoutRequest, isDatedInside: boolean): string | undefined {
  const { name, options, bandsAsSteps } = request;
  if (bandsAsSteps) return undefined;
  const calendar = calendarNamed(options.calendar);
  const isDatedByFolder =
    !isDatedInside &&
    !options.fileNamePattern &&
    !options.timeStart &&
    dateOfFile(request, calendar) &&
    !dateOfFile({ name: lastPart(name), options }, calendar);
  return bandSuffix(name) ?? (isDatedByFolder ? stemOf(name) : undefined);
}

/** A time inside a file of one band may be a placeholder that all its neighbours share. */
function nameDisagrees(
  { name, options }: LayoutRequest,
  { calendar, values: [inside] }: BandDates,
): Warning[] {
  const named = options.fileNamePattern ? undefined : guessNamedDate(lastPart(name), calendar);
  if (!named) return [];
  const end = addMonths(calendar, named.start, { year: 12, month: 1, day: 0 }[named.span]) + DAY_MS;
  if (inside > named.start - DAY_MS && inside <= end) return [];
  const [own, byName] = [inside, named.start].map((instant) => formatInstant(calendar, instant));
  const message = `"${name}" is dated ${own} by its band, but its name gives ${byName}. To go by names, set "fileNamePattern" in dataset.json.`;
  return [{ code: 'name-and-time-differ', message }];
}

/** Lays out the first `count` bands. Any after them is an alpha band. */
export function layOutBands(header: RasterHeader, count: number, request: LayoutRequest): BandLayout[] {
  const { options } = request;
  const bands = header.bands.slice(0, count);
  const dates = options.timeStart === undefined ? bandDates(header, bands, options) : undefined;
  // Bands with names of their own do not go by the file's.
  const isChosenByBand =
    count > 1 && bands.some(({ description = '' }) => options.variables?.includes(description));
  const name = variableName(options, isChosenByBand ? undefined : nameInFile(request, dates !== undefined));
  const areSteps = request.bandsAsSteps || options.timeStart !== undefined || options.timeStep !== undefined;
  const dated = dates && datedLayouts(header, bands, dates, name);
  const isOneSeries = dated?.length === 1 && dated[0].bands[0].length === count;
  if (dated && isOneSeries)
    return count === 1 ? [{ ...dated[0], warnings: nameDisagrees(request, dates) }] : dated;
  if (areSteps || count === 1)
    return [{ ...asSteps(name, undatedAxis(request, count), count), timeless: count === 1 }];
  const layouts = dated ?? undatedLayouts(bands, request, name);
  if (layouts.every((layout) => layout.name === name)) return layouts;
  const wanted = chooseVariables(
    options,
    layouts.map((layout) => layout.name),
  );
  return layouts.filter((layout) => wanted.has(layout.name));
}
