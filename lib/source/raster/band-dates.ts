// The dates that bands carry themselves, in each of the ways that tools write them.
import { type Calendar, calendarNamed, DAY_MS, dateOf, dayNumber } from '../../time/calendar.ts';
import { cfTimeDecoder, namesOrigin } from '../../time/cf-units.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import type { DatasetOptions } from '../options.ts';
import { dateInDescription } from '../undated.ts';
import { type BandHeader, numbersInItem, type RasterHeader } from './header.ts';

export interface BandDates {
  calendar: Calendar;
  /** One for each band. They may repeat. */
  values: number[];
  /** The NetCDF dimension that they came from, if they did. */
  dimension?: string;
}

/** The dimensions besides x and y of the NetCDF variable that gdal_translate made the raster from. */
export function netcdfDimensions(header: RasterHeader, bands: readonly BandHeader[]): Map<string, number[]> {
  const prefix = 'NETCDF_DIM_';
  const names = [...bands[0].items.keys()].filter((key) => key.startsWith(prefix));
  const dimensions = new Map(
    names.map((key) => [key.slice(prefix.length), bands.map(({ items }) => Number(items.get(key)))]),
  );
  // Some tools keep only the file's own items, which list the values.
  const only = /^\{(\w+)\}$/.exec(header.items.get(`${prefix}EXTRA`) ?? '')?.[1];
  const listed = numbersInItem(header.items.get(`${prefix}${only}_VALUES`));
  if (only && names.length === 0 && listed.length === bands.length) dimensions.set(only, listed);
  return new Map([...dimensions].filter(([, values]) => values.every(Number.isFinite)));
}

function netcdfDates(
  header: RasterHeader,
  bands: readonly BandHeader[],
  options: DatasetOptions,
): BandDates | undefined {
  for (const [dimension, numbers] of netcdfDimensions(header, bands)) {
    const stated = header.items.get(`${dimension}#units`) ?? '';
    const isTime = options.time ? dimension === options.time : namesOrigin(stated) || /time/i.test(dimension);
    if (!isTime) continue;
    const calendar = calendarNamed(options.calendar ?? header.items.get(`${dimension}#calendar`));
    const decode = cfTimeDecoder(options.timeUnits ?? stated, calendar, options.timeOriginFormat);
    const values = decode && numbers.map(decode);
    if (values?.every(Number.isFinite)) return { calendar, values, dimension };
  }
  return undefined;
}

/** terra writes a month as `2020-03-00`, a year as `2020-00-00`, and a month of no year with the year 0. */
function terraDate({ items }: BandHeader, calendar: Calendar): number | undefined {
  const text = items.get('DATE_TIME');
  if (text !== undefined)
    return /^0+-|^[\d.]+$/.test(text)
      ? undefined
      : parseTimeSpan(calendar, text.replace(/(-00)+$/, ''))?.start;
  const [instant, unit] = [1000 * Number(items.get('TIMESTAMP')), items.get('TIMEUNIT')];
  if (!Number.isFinite(instant) || (unit !== 'years' && unit !== 'yearmonths')) return undefined;
  const { year, month } = dateOf('proleptic_gregorian', Math.floor(instant / DAY_MS));
  return dayNumber(calendar, { year, month: unit === 'years' ? 1 : month, day: 1 }) * DAY_MS;
}

/** gdal_translate keeps a GRIB message's valid time in seconds since 1970. */
function gribDate({ items }: BandHeader): number | undefined {
  return 1000 * Number.parseInt(items.get('GRIB_VALID_TIME') ?? '', 10);
}

function namedItemDate({ items }: BandHeader, calendar: Calendar): number | undefined {
  const key = [...items.keys()].find((name) =>
    /^(date|time|datetime|start_time|acquisition_date)$/i.test(name),
  );
  return key === undefined ? undefined : dateInDescription(items.get(key), calendar);
}

const READERS: ((band: BandHeader, calendar: Calendar) => number | undefined)[] = [
  terraDate,
  gribDate,
  (band, calendar) => dateInDescription(band.description, calendar),
];

/** The date of each band, where all have one. A way that tells them all apart wins over one that does not. */
export function bandDates(
  header: RasterHeader,
  bands: readonly BandHeader[],
  options: DatasetOptions,
): BandDates | undefined {
  const calendar = calendarNamed(options.calendar);
  const isDated = (band: BandHeader, read: (typeof READERS)[number]): boolean =>
    Number.isFinite(read(band, calendar));
  const found = [
    netcdfDates(header, bands, options) ?? [],
    // One band's `date` may be that of anything, such as its making.
    [...READERS, ...(bands.length > 1 ? [namedItemDate] : [])]
      .filter((read) => isDated(bands[0], read))
      .map((read) => ({
        calendar,
        values: bands.map((band) => read(band, calendar) as number),
      })),
  ]
    .flat()
    .filter(({ values }) => values.every(Number.isFinite));
  return found.find(({ values }) => new Set(values).size === bands.length) ?? found[0];
}
