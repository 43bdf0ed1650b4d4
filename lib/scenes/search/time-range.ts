import { Fault } from '../../errors.ts';
import { parseTimeSpan, type TimeSpan } from '../../time/iso.ts';
import { type TimeZone, timeZoneNamed } from '../../time/zones.ts';

export interface TimeChoice {
  start?: string;
  end?: string;
  timeZone?: string;
}

export function zoneOf({ timeZone }: TimeChoice): TimeZone | undefined {
  return timeZone === undefined ? undefined : timeZoneNamed(timeZone, 'standard');
}

/** From the beginning of what `start` names to the end of what `end` names. An open end is infinite. */
export function timeRange(choice: TimeChoice): TimeSpan {
  const { start, end } = choice;
  const [from, to] = [start, end].map((text) => {
    // 20200601 would otherwise be no date, and 202006 a far year.
    const span =
      text !== undefined && /^\s*\d{4}(?!\d)/.test(text) && parseTimeSpan('standard', text, zoneOf(choice));
    if (span || text === undefined) return span || undefined;
    throw new Fault(
      'bad-request',
      `"${text.slice(0, 40)}" is not a date. Write 2020, 2020-06 or 2020-06-30.`,
    );
  });
  const range = { start: from?.start ?? -Infinity, end: to?.end ?? Infinity };
  if (range.start < range.end) return range;
  throw new Fault('bad-request', `The end, ${end}, is before the start, ${start}.`);
}
