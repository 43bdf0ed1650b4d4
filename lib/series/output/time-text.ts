import type { TimeAxis, TimeKind, TimeValue } from '../../time/axis.ts';
import { DAY_MS } from '../../time/calendar.ts';
import { formatInstant } from '../../time/iso.ts';
import { offsetText } from '../../time/zones.ts';
import { lengthOf, type Times } from '../periods/timeline.ts';
import type { SeriesParameters } from '../request/parameters.ts';

/** An axis as JSON items, each followed by a comma, and where each begins. */
interface AxisText {
  text: string;
  offsets: Uint32Array;
  bytes?: Buffer;
}

const texts = new WeakMap<TimeAxis, AxisText>();

/** Printing a whole axis pays only if much of it is wanted, or it is short. */
const ALWAYS_KEPT = 5000;
const LONG = 20_000;

export function timeColumnName({ transform, baseline }: SeriesParameters): string {
  return transform !== 'normals' ? 'time' : baseline === 'day' ? 'day' : 'month';
}

/** Steps as answers show them. Days and times of day recur, so each is worked out once. */
function labelsOf(kind: TimeKind, values: readonly TimeValue[]): readonly TimeValue[] {
  if (kind.kind !== 'dates') return values;
  const clocks = new Map<number, string>();
  let [lastDay, date] = [Number.NaN, ''];
  return (values as readonly number[]).map((instant) => {
    const day = Math.floor(instant / DAY_MS);
    const clock = clocks.get(instant - day * DAY_MS);
    if (day === lastDay && clock) return date + clock;
    const label = formatInstant(kind.calendar, instant);
    [lastDay, date] = [day, label.slice(0, label.indexOf('T'))];
    if (!clock) clocks.set(instant - day * DAY_MS, label.slice(date.length));
    return label;
  });
}

export function timeLabels({ axis, range, zone }: Times): readonly TimeValue[] {
  const values = axis.values.slice(range.start, range.end);
  if (!zone || axis.kind !== 'dates') return labelsOf(axis, values);
  const offsets = values.map((instant) => zone.offsetAt(instant as number));
  const endings = new Map([...new Set(offsets)].map((offset) => [offset, offsetText(offset)]));
  const local = values.map((instant, step) => (instant as number) + offsets[step]);
  return labelsOf(axis, local).map(
    (label, step) => (label as string).slice(0, -1) + endings.get(offsets[step]),
  );
}

function textOf(axis: TimeAxis): AxisText {
  const items = labelsOf(axis, axis.values).map((label) =>
    axis.kind === 'dates' ? `"${label}"` : JSON.stringify(label),
  );
  const offsets = new Uint32Array(items.length + 1);
  for (let i = 0; i < items.length; i++) offsets[i + 1] = offsets[i] + items[i].length + 1;
  return { text: `${items.join(',')},`, offsets };
}

/** The times as a JSON array: after an axis's first use, a slice of its kept text. */
export function timeJson(times: Times): string {
  const { axis, range } = times;
  if (times.zone) return JSON.stringify(timeLabels(times));
  let known = texts.get(axis);
  if (!known) {
    if (axis.values.length > Math.max(ALWAYS_KEPT, 4 * lengthOf(range)))
      return JSON.stringify(timeLabels(times));
    known = textOf(axis);
    texts.set(axis, known);
  }
  return `[${known.text.slice(known.offsets[range.start], known.offsets[range.end] - 1)}]`;
}

/** The items of `timeJson` as bytes that must not be changed, where they are so many that copying text would tell. */
export function longTimeItems(times: Times): Uint8Array | undefined {
  const { axis, range, zone } = times;
  if (axis.kind !== 'dates' || zone || lengthOf(range) < Math.max(LONG, axis.values.length / 4))
    return undefined;
  const known = texts.get(axis) ?? textOf(axis);
  texts.set(axis, known);
  known.bytes ??= Buffer.from(known.text, 'latin1');
  return known.bytes.subarray(known.offsets[range.start], known.offsets[range.end] - 1);
}
