// CF has no way to mark a running total but by its bounds, and most producers leave those out. ERA5-Land's files
// look just like ERA5's, whose totals are hourly. So names give a hint, and a sample of the values tests it.
import { asNumbers, bytesPerValue } from '../../../codec/numbers.ts';
import { Unpacker } from '../../../cube/packing.ts';
import { DAY_MS, dateOf } from '../../../time/calendar.ts';
import { type ArrayFile, type ArrayInfo, lastPart, sizeOf, textAttribute } from '../../arrays.ts';
import type { SourceVariable } from '../../source.ts';
import { inType } from '../packing.ts';
import { forecastPeriodOf } from './coordinate.ts';

/** ECMWF's accumulated fields that never fall, and those whose increments may have either sign. */
const ECMWF_RISING = /^(?:tp|cp|lsp|sf|smlt|ro|sro|ssro|ssrd|strd|ssr)$/;
const ECMWF_SIGNED = /^(?:e|es|pev|evabs|evaow|evatc|evavt|str|slhf|sshf)$/;
const ECMWF_UNITS = /^(?:m|m of water equivalent|J m(?:\*\*|\^)?-2)$/;
const WRF_TOTALS =
  /^(?:RAIN(?:C|NC|SH)|(?:SNOW|GRAUPEL|HAIL)NC|AC(?:SNO[WM]|HFX|LHF|GRDFLX|[SL]W(?:UP|DN)[TB]C?)|(?:SF|UD)ROFF)$/i;
const ACCUMULATED = /\b(?:accumulated|accumulation|cumulative)\b/i;
const NAMES_A_PERIOD =
  /daily|hourly|monthly|annual|yearly|seasonal|\d[ -]?(?:h|hr|hour|min|minute|day)s?\b|\b(?:over|per|previous|last|past|during)\b/i;

const MOST_STEPS = 30;
const WINDOW_SIDE = 256;
const MOST_DECODED_BYTES = 2 ** 26;
/** Packing makes a running total waver by far less than this share of its largest value. */
const NOISE = 0.02;
/** Sunshine rises all morning, so only a longer rise than that shows a running total. */
const TELLING_RISE = 12;

interface Trend {
  falls: boolean;
  /** The pairs of steps that were compared, if any value rose between them. */
  risingPairs: number;
}

/** How values in the middle of the map change over the first steps. With `resetsDaily`, a fall after 00 UTC is none. */
async function trendOf(file: ArrayFile, variable: SourceVariable, resetsDaily: boolean): Promise<Trend> {
  const trend = { falls: false, risingPairs: 0 };
  const { info, roles } = variable.array ?? {};
  if (!info || roles?.time === undefined || variable.time.values.length < 2) return trend;
  const { time, x, y, fixed } = roles;
  const stepBytes = sizeOf(info.chunks?.with(time, 1) ?? []) * bytesPerValue(variable.dataType);
  const steps = Math.min(
    info.shape[time],
    MOST_STEPS,
    Math.max(3, Math.floor(MOST_DECODED_BYTES / stepBytes)),
  );
  const count = info.shape.map((length, d) =>
    d === time ? steps : d === x || d === y ? Math.min(length, WINDOW_SIDE) : 1,
  );
  const offset = info.shape.map((length, d) =>
    d === x || d === y ? (length - count[d]) >> 1 : (fixed?.get(d) ?? 0),
  );
  const [stored] = await file.read([{ array: info, slab: { offset, count } }]);
  const values = new Float64Array(stored.length);
  new Unpacker(variable.dataType, [0], () => variable.packingOf(0, 0)).unpack(
    asNumbers(inType(stored, variable.dataType)),
    0,
    values.length,
    1,
    values,
  );
  const noise = NOISE * values.reduce((most, value) => Math.max(most, value || 0), 0);
  const dayOf = (step: number): number => Math.ceil(Number(variable.time.values[step]) / DAY_MS);
  const isCompared = Array.from(
    { length: steps },
    (_, step) => step > 0 && (!resetsDaily || dayOf(step) === dayOf(step - 1)),
  );
  const stride = sizeOf(count.slice(time + 1));
  let rises = false;
  for (let at = stride; at < values.length; at++) {
    if (!isCompared[Math.floor(at / stride) % steps]) continue;
    const change = values[at] - values[at - stride];
    if (change < -noise) return { ...trend, falls: true };
    rises ||= change > noise;
  }
  return { ...trend, risingPairs: rises ? isCompared.filter(Boolean).length : 0 };
}

function isEcmwfTotal({ path, attributes }: ArrayInfo): boolean {
  if (attributes.GRIB_stepType !== undefined) return attributes.GRIB_stepType === 'accum';
  const isNamed = ECMWF_RISING.test(lastPart(path)) || ECMWF_SIGNED.test(lastPart(path));
  return isNamed && ECMWF_UNITS.test(String(attributes.units));
}

/** ERA5 comes on a grid of 0.25°, and its ensemble on one of 0.5°. ERA5-Land's is 0.1°. */
function hasEra5Cells({ grid: { spec } }: SourceVariable): boolean {
  return (
    spec.kind === 'affine' && [0.25, 0.5].some((size) => Math.abs(Math.abs(spec.transform[1]) - size) < 1e-4)
  );
}

/** Monthly means of the totals lie on the first of each month, all at one hour. */
function isMonthly({ time }: SourceVariable): boolean {
  if (time.kind !== 'dates') return false;
  const days = time.values.map((value) => Number(value) / DAY_MS);
  const clock = days.length > 1 ? Number(time.values[0]) % DAY_MS : 0;
  return days.every(
    (day, step) =>
      dateOf(time.calendar, Math.floor(day)).day === 1 && Number(time.values[step]) % DAY_MS === clock,
  );
}

/** A file's ECMWF totals all run on or none does, so one that should never fall speaks for them all. */
async function ecmwfTotalsRunOn(
  file: ArrayFile,
  totals: readonly [ArrayInfo, SourceVariable][],
): Promise<boolean> {
  const [array, variable] = totals.find(([{ path }]) => ECMWF_RISING.test(lastPart(path))) ?? totals[0];
  if (forecastPeriodOf(file, array)?.shape.some((length) => length > 1)) return true;
  if (isMonthly(variable)) return false;
  const trend = ECMWF_SIGNED.test(lastPart(array.path))
    ? undefined
    : await trendOf(file, variable, variable.time.kind === 'dates');
  if (trend?.falls) return false;
  return !hasEra5Cells(variable) || (trend?.risingPairs ?? 0) >= TELLING_RISE;
}

async function runsOn(file: ArrayFile, array: ArrayInfo, variable: SourceVariable): Promise<boolean> {
  const name = lastPart(array.path);
  const words = ['long_name', 'description'].map((key) => textAttribute(array, key) ?? '').join(' ');
  if (WRF_TOTALS.test(name) && (ACCUMULATED.test(words) || !words.trim() || name === name.toUpperCase()))
    return true;
  const saysSo =
    ACCUMULATED.test(words) ||
    /_acc(?:um)?$/i.test(name) ||
    /^integral_.*_wrt_time$/.test(variable.standardName ?? '');
  if (!(saysSo || ECMWF_RISING.test(name)) || NAMES_A_PERIOD.test(words)) return false;
  const { falls, risingPairs } = await trendOf(file, variable, !saysSo && variable.time.kind === 'dates');
  return !falls && (saysSo || risingPairs >= TELLING_RISE);
}

/** The variables whose steps may be running totals, among those whose file gives no intervals. */
export async function possibleRunningTotals(
  file: ArrayFile,
  read: readonly [ArrayInfo, SourceVariable][],
): Promise<SourceVariable[]> {
  const unbounded = read.filter(([, variable]) => !variable.intervals);
  const ecmwf = unbounded.filter(([array]) => isEcmwfTotal(array));
  const found =
    ecmwf.length > 0 && (await ecmwfTotalsRunOn(file, ecmwf)) ? ecmwf.map(([, variable]) => variable) : [];
  for (const [array, variable] of unbounded)
    if (!isEcmwfTotal(array) && !array.attributes.GRIB_stepType && (await runsOn(file, array, variable)))
      found.push(variable);
  return found;
}
