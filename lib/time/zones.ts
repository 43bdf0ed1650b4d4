import { didYouMean, Fault } from '../errors.ts';
import { type Calendar, DAY_MS } from './calendar.ts';

export interface TimeZone {
  name: string;
  /** How many milliseconds the zone's clocks are ahead of UTC at an instant. */
  offsetAt(instant: number): number;
}

// A `+` that was not escaped in a URL arrives as a space, so the sign is optional.
const OFFSET = /^(?:UTC|GMT)?\s*([+\-−]?)(\d{1,2})(?::?([0-5]\d))?(?::([0-5]\d))?$/i;
/** No zone has changed its offset twice within this time. */
const BLOCK_MS = 4 * DAY_MS;
/** Before this no zone's offset changes, and beyond the other end `Intl` refuses a date. */
const [EARLIEST, LATEST] = [Date.UTC(1800, 0), 8e15];

function parseOffset(text: string): number | undefined {
  if (/^(Z|UTC|GMT)$/i.test(text)) return 0;
  const [, sign, hours, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? [];
  if (hours === undefined || Number(hours) > 18) return undefined;
  const offset = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  return sign === '' || sign === '+' ? offset : 0 - offset;
}

/** The first whole second after `from`, up to `to`, at which the offset is no longer that of `from`. */
function changeBetween(offsetAt: TimeZone['offsetAt'], from: number, to: number): number {
  const before = offsetAt(from);
  let [low, high] = [Math.floor(from / 1000), Math.ceil(to / 1000)];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (offsetAt(middle * 1000) === before) low = middle;
    else high = middle;
  }
  return high * 1000;
}

/** `Intl` takes microseconds for one offset, so it is asked only at the ends of each block of days. */
function ianaZone(format: Intl.DateTimeFormat): TimeZone {
  const lookUp = (instant: number): number =>
    parseOffset(format.format(Math.min(Math.max(instant, EARLIEST), LATEST)).replace(/^.*GMT/, 'GMT')) ?? 0;
  const blocks = new Map<number, { before: number; change: number; after: number }>();
  return {
    name: format.resolvedOptions().timeZone,
    offsetAt(instant) {
      const start = Math.floor(instant / BLOCK_MS) * BLOCK_MS;
      let block = blocks.get(start);
      if (!block) {
        const before = blocks.get(start - BLOCK_MS)?.after ?? lookUp(start);
        const after = lookUp(start + BLOCK_MS);
        const change = before === after ? start : changeBetween(lookUp, start, start + BLOCK_MS);
        block = { before, change, after };
        blocks.set(start, block);
      }
      return instant < block.change ? block.before : block.after;
    },
  };
}

/** The zone for an offset such as `+10:00` or an IANA name such as `Europe/Paris`. */
export function timeZoneNamed(name: string, calendar: Calendar): TimeZone {
  const text = name.trim();
  const offset = parseOffset(text);
  if (calendar === '360_day') {
    throw new Fault(
      'bad-request',
      "timeZone has no meaning in the 360_day calendar, whose dates are a model's and not any place's. Leave it out.",
    );
  }
  if (offset !== undefined) return { name: offsetText(offset), offsetAt: () => offset };
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', {
      timeZone: text,
      timeZoneName: 'longOffset',
      hour: 'numeric',
    });
  } catch {
    throw new Fault(
      'bad-request',
      `timeZone is an offset such as +10:00 or an IANA name such as Europe/Paris, and not "${text.slice(0, 80)}".${didYouMean(text, Intl.supportedValuesOf('timeZone'))}`,
    );
  }
  if (calendar === 'standard' || calendar === 'proleptic_gregorian') return ianaZone(format);
  throw new Fault(
    'bad-request',
    `The clocks of ${text} change on Gregorian dates, and this data has the ${calendar} calendar. Give timeZone as an offset, such as +01:00.`,
  );
}

/** As ISO 8601 writes it: `+10:00`. */
export function offsetText(offset: number): string {
  const seconds = Math.abs(offset) / 1000;
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (seconds % 60 > 0) parts.push(seconds % 60);
  return (offset < 0 ? '-' : '+') + parts.map((part) => String(part).padStart(2, '0')).join(':');
}

/** What the zone's clocks show at an instant, counted as if they showed UTC. */
export function localTime(zone: TimeZone | undefined, instant: number): number {
  return zone ? instant + zone.offsetAt(instant) : instant;
}

/** The first instant at which the zone's clocks show this time or, where they skip it, a later one. */
export function instantOf(zone: TimeZone | undefined, local: number): number {
  if (!zone) return local;
  const [before, after] = [zone.offsetAt(local - DAY_MS), zone.offsetAt(local + DAY_MS)];
  for (const offset of [before, after]) if (zone.offsetAt(local - offset) === offset) return local - offset;
  return changeBetween(zone.offsetAt, local - after, local - before);
}
