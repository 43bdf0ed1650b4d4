import { addMonths, type Calendar, DAY_MS, dateExists, dateOf, dayNumber } from './calendar.ts';
import { instantOf, offsetText, type TimeZone } from './zones.ts';

function pad(value: number, digits: number): string {
  return (value < 0 ? '-' : '') + String(Math.abs(value)).padStart(digits, '0');
}

/** ISO 8601 in the instant's own calendar, with milliseconds only where it has some. In a zone it has the offset. */
export function formatInstant(calendar: Calendar, instant: number, zone?: TimeZone): string {
  if (zone) {
    const offset = zone.offsetAt(instant);
    return formatInstant(calendar, instant + offset).slice(0, -1) + offsetText(offset);
  }
  const days = Math.floor(instant / DAY_MS);
  const { year, month, day } = dateOf(calendar, days);
  const ms = instant - days * DAY_MS;
  const clock = `${pad(Math.floor(ms / 3_600_000), 2)}:${pad(Math.floor(ms / 60_000) % 60, 2)}:${pad(Math.floor(ms / 1000) % 60, 2)}`;
  return `${pad(year, 4)}-${pad(month, 2)}-${pad(day, 2)}T${clock}${ms % 1000 ? `.${pad(ms % 1000, 3)}` : ''}Z`;
}

/** The instants from `start` up to, but not including, `end`. */
export interface TimeSpan {
  start: number;
  end: number;
}

const DATE =
  /^(-?\d{1,6})(?:-(\d{1,2})(?:-(\d{1,2})(?:[T\s_]+(\d{1,2})(?::(\d{1,2})(?::(\d{1,2})(\.\d*)?)?)?)?)?)?/i;
const ZONE = /^\s*(?:Z|UTC|GMT)?\s*(?:([+-]?)(\d{1,2})(?::?(\d{2}))?)?$/i;

/**
 * The period that a date names: `2020` is the whole year and `2020-06-01T12` the whole hour. Takes the
 * loose forms of CF origins too (`1-1-1 0:0:0.0 -6:00`). Gives nothing for a date that the calendar lacks.
 * A date with no offset of its own is in `localZone`, or else in UTC.
 */
export function parseTimeSpan(calendar: Calendar, text: string, localZone?: TimeZone): TimeSpan | undefined {
  const trimmed = text.trim();
  const match = DATE.exec(trimmed);
  if (!match) return undefined;
  const [matched, year, month, day, hour, minute, second, fraction] = match;
  const rest = trimmed.slice(matched.length);
  const zone = rest.length < 20 && !/^\d/.test(rest) && (day || !rest) ? ZONE.exec(rest) : undefined;
  const date = { year: Number(year), month: Number(month ?? 1), day: Number(day ?? 1) };
  const [h, m, s, zoneHours, zoneMinutes] = [hour, minute, second, zone?.[2], zone?.[3]].map((n) =>
    Number(n ?? 0),
  );
  if (!zone || !dateExists(calendar, date) || h > 24 || m > 59 || s > 60 || zoneHours > 23) return undefined;
  const offset = (zone[1] === '-' ? -1 : 1) * (zoneHours * 60 + zoneMinutes);
  const clock = ((h * 60 + m - offset) * 60 + s) * 1000 + Math.round(Number(`0${fraction ?? ''}`) * 1000);
  const start = dayNumber(calendar, date) * DAY_MS + clock;
  const length = fraction ? 1 : second ? 1000 : minute ? 60_000 : hour ? 3_600_000 : DAY_MS;
  const end = day ? start + length : addMonths(calendar, start, month ? 1 : 12);
  if (rest !== '' || !localZone) return { start, end };
  const first = instantOf(localZone, start);
  // The last minute before clocks go back must not take in the hour that they repeat.
  return { start: first, end: minute ? first + length : instantOf(localZone, end) };
}
