import * as z from 'zod';
import { CALENDARS } from './calendar.ts';
import { formatInstant } from './iso.ts';
import type { TimeZone } from './zones.ts';

/** What a variable's steps are called: instants in a calendar, plain numbers, or names. */
export const timeKindSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('dates'), calendar: z.enum(CALENDARS) }),
  z.object({ kind: z.literal('numbers'), units: z.string().optional() }),
  z.object({ kind: z.literal('names') }),
]);
export type TimeKind = z.infer<typeof timeKindSchema>;

/** An instant, a number or a name, by the axis's kind. */
export type TimeValue = number | string;

export type TimeAxis = TimeKind & { values: readonly TimeValue[] };

/** The steps from `start` up to, but not including, `end`. */
export interface StepRange {
  start: number;
  end: number;
}

const naturalOrder = lazily(() => new Intl.Collator('en', { numeric: true }));

function lazily<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** Numbers ascend; names sort as people count, `run2` before `run10`. */
export function compareValues(a: TimeValue, b: TimeValue): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return naturalOrder().compare(String(a), String(b)) || (a < b ? -1 : a > b ? 1 : 0);
}

/** A step as answers show it. */
export function timeLabel(time: TimeKind, value: TimeValue, zone?: TimeZone): string | number {
  return time.kind === 'dates' ? formatInstant(time.calendar, value as number, zone) : value;
}
