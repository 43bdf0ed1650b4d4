import type { TimeAxis } from '../../time/axis.ts';
import { type Calendar, DAY_MS, dateExists, dateOf } from '../../time/calendar.ts';
import { directionOf, RADIANS_PER_DEGREE } from '../../time/reducers/circular.ts';
import { localTime, type TimeZone } from '../../time/zones.ts';

export type Baseline = 'month' | 'day' | 'all';

/** For each slot (a calendar month, a day of the year, or the whole record), over its values that are not missing. */
export interface Normals {
  count: Float64Array;
  mean: Float64Array;
  /** Of the population. */
  std: Float64Array;
}

/** The slot of each value, and how many slots there are. */
export interface Slots {
  of: Uint16Array;
  count: number;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}

/** Every day that some year of the calendar has, as 100 × month + day. */
function daysOfYear(calendar: Calendar): number[] {
  const all = Array.from({ length: 12 * 31 }, (_, i) => ({
    year: 2000,
    month: Math.floor(i / 31) + 1,
    day: (i % 31) + 1,
  }));
  return all.filter((date) => dateExists(calendar, date)).map(({ month, day }) => 100 * month + day);
}

/** What normals are labelled with: months from 1 to 12, or days such as `02-29`. */
export function slotAxis(calendar: Calendar, baseline: Baseline): TimeAxis {
  if (baseline !== 'day')
    return { kind: 'numbers', units: 'month', values: Array.from({ length: 12 }, (_, i) => i + 1) };
  const values = daysOfYear(calendar).map(
    (day) => `${twoDigits(Math.floor(day / 100))}-${twoDigits(day % 100)}`,
  );
  return { kind: 'names', values };
}

export function slotsOf(
  instants: ArrayLike<number>,
  baseline: Baseline,
  calendar: Calendar,
  zone?: TimeZone,
): Slots {
  const of = new Uint16Array(instants.length);
  if (baseline === 'all') return { of, count: 1 };
  const days = new Map(daysOfYear(calendar).map((day, slot) => [day, slot]));
  for (let step = 0, last = Number.NaN; step < instants.length; step++) {
    const dayNumber = Math.floor(localTime(zone, instants[step]) / DAY_MS);
    const date = dayNumber === last ? undefined : dateOf(calendar, dayNumber);
    of[step] = !date
      ? of[step - 1]
      : baseline === 'month'
        ? date.month - 1
        : (days.get(100 * date.month + date.day) as number);
    last = dayNumber;
  }
  return { of, count: baseline === 'month' ? 12 : days.size };
}

/** Welford's method, which gives a constant series a deviation of exactly 0. */
function plainNormals(values: Float64Array, slots: Slots): Normals {
  const [count, mean, squares] = Array.from({ length: 3 }, () => new Float64Array(slots.count));
  values.forEach((value, step) => {
    if (Number.isNaN(value)) return;
    const slot = slots.of[step];
    const change = value - mean[slot];
    mean[slot] += change / ++count[slot];
    squares[slot] += change * (value - mean[slot]);
  });
  return {
    count,
    mean: mean.map((value, slot) => (count[slot] > 0 ? value : Number.NaN)),
    std: squares.map((sum, slot) => Math.sqrt(sum / count[slot])),
  };
}

/** Applies a way of averaging to directions, by averaging their sines and cosines. */
export function circularly(
  degrees: Float64Array,
  average: (values: Float64Array) => Float64Array,
): Float64Array {
  const [sines, cosines] = [Math.sin, Math.cos].map((part) =>
    average(degrees.map((value) => part(value * RADIANS_PER_DEGREE))),
  );
  return sines.map((sine, i) => directionOf(sine, cosines[i]));
}

/** For directions, the shorter way round: from −180 up to 180. */
export function anomalies(
  values: Float64Array,
  slots: Slots,
  mean: Float64Array,
  circular = false,
): Float64Array {
  const changes = values.map((value, step) => value - mean[slots.of[step]]);
  return circular ? changes.map((change) => change - 360 * Math.floor((change + 180) / 360)) : changes;
}

/** Of directions, the mean is circular, and the deviation is that of their anomalies. */
export function normalsOf(values: Float64Array, slots: Slots, circular = false): Normals {
  if (!circular) return plainNormals(values, slots);
  const mean = circularly(values, (part) => plainNormals(part, slots).mean);
  return { ...plainNormals(anomalies(values, slots, mean, true), slots), mean };
}

/** From anomalies. Missing where the reference does not vary. */
export function zScores(changes: Float64Array, slots: Slots, { std }: Normals): Float64Array {
  return changes.map((change, step) => change / (std[slots.of[step]] || Number.NaN));
}
