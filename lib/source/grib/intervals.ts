// The time that each GRIB field covers: from its statistical period, and from what its producer is known to mean.
import { DAY_MS } from '../../time/calendar.ts';
import type { StepIntervals, StepMethod } from '../../time/intervals.ts';
import { CENTRE, type Field, STATISTIC } from './field.ts';
import { mrmsProduct } from './mrms.ts';
import type { NamedField } from './names.ts';
import { monthAround } from './times.ts';

type Interval = NonNullable<Field['covers']>;

/** Codes of ECMWF's archive: streams of monthly means of reanalyses, and the classes ERA5 and ERA5-Land. */
const MARS = {
  monthlyStreams: [1043, 1071, 1075, 1080, 1242, 1243, 1244, 1245, 1251],
  era5: 23,
  era5Land: 33,
};
/** What ECMWF's model adds up from the start of a forecast, even where the message calls it an instant. */
const ECMWF_TOTALS =
  /^(tp|cp|lsp|sf|csf|lsf|smlt|s?s?ro|es?|pev|eva(bs|ow|tc|vt)|s[st]rd?c?|t[st]rc?|tisr|fdir|cdir|uvb|par|sund|s[ls]hf|ewss|nsss|[lm]gws|gwd|bld)$/;

/** By code table 4.10. */
function methodOf({ statistic, parameter, product = '' }: NamedField): StepMethod {
  // The chance or the spread of a total is not itself a total.
  if (/probability|percentile|quantile|spread|eviation/.test(product)) return 'unstated';
  if (statistic === STATISTIC.accumulation || statistic === STATISTIC.summation) return 'sum';
  if (statistic === STATISTIC.average) return 'mean';
  if (statistic === STATISTIC.maximum || statistic === STATISTIC.minimum) return 'extreme';
  if (statistic !== undefined && statistic !== 255) return 'unstated';
  // The message gives a period but no statistic, so the parameter has to tell.
  const words = parameter.longName ?? '';
  if (/maximum|minimum|gust/i.test(words)) return 'extreme';
  return /precipitation|snowfall/i.test(words) && !/rate|type|probab/i.test(words) ? 'sum' : 'unstated';
}

function isEcmwfTotal({ centre, parameter }: NamedField): boolean {
  return centre === CENTRE.ecmwf && ECMWF_TOTALS.test(parameter.name);
}

function intervalOf(field: NamedField): Interval {
  const { validTime, referenceTime, periodStart, mars, covers } = field;
  if (mars && MARS.monthlyStreams.includes(mars.stream)) {
    // GRIB 2 stamps a month's mean at its end, and GRIB 1 on its first day.
    const isStampedAtEnd = validTime - (periodStart ?? validTime) > 27 * DAY_MS;
    return { ...monthAround(validTime - (isStampedAtEnd ? 15 * DAY_MS : 0)), method: 'mean' };
  }
  if (covers) return covers;
  if (periodStart !== undefined) {
    const [start, end] = [Math.min(periodStart, validTime), Math.max(periodStart, validTime)];
    const method = methodOf(field);
    if (start < end || method === 'sum') return { start, end, method };
  }
  const periodMs = mrmsProduct(field)?.periodMs;
  if (periodMs) return { start: validTime - periodMs, end: validTime, method: 'sum' };
  if (isEcmwfTotal(field) && validTime > referenceTime && mars?.class !== MARS.era5)
    return { start: referenceTime, end: validTime, method: 'running-total' };
  return { start: validTime, end: validTime, method: 'instant' };
}

/** The intervals of one layer's fields. Nothing where all are instants. */
export function intervalsOf(fields: readonly NamedField[]): StepIntervals | undefined {
  const all = fields.map(intervalOf);
  if (all.every(({ method }) => method === 'instant')) return undefined;
  const sharing = new Map<number, number>();
  for (const { start } of all) sharing.set(start, (sharing.get(start) ?? 0) + 1);
  return {
    starts: all.map(({ start }) => start),
    ends: all.map(({ end }) => end),
    methods: all.map(({ start, method }) =>
      method === 'sum' && sharing.get(start) !== 1 ? 'running-total' : method,
    ),
  };
}

/**
 * ERA5-Land's totals run on from 00 UTC, yet their messages give the last hour as the period, as ERA5's do. Its
 * class shows it or, where that was lost, forecasts from 00 UTC on a grid of 0.1°.
 */
export function mayAccumulate(fields: readonly NamedField[], cellDegrees: number | undefined): boolean {
  return fields.some((field) => {
    const { mars, referenceTime } = field;
    const { start, method } = intervalOf(field);
    if (!isEcmwfTotal(field) || method !== 'sum' || start <= referenceTime) return false;
    const hasItsCells = cellDegrees !== undefined && Math.abs(cellDegrees - 0.1) < 1e-3;
    return mars?.class === MARS.era5Land || (hasItsCells && referenceTime % DAY_MS === 0);
  });
}
