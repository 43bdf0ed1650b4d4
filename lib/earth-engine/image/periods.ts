import { Fault } from '../../errors.ts';
import { zoneOf } from '../../scenes/search/time-range.ts';
import { formatInstant, type TimeSpan } from '../../time/iso.ts';
import { monthFilter, parseMonths, periodsIn } from '../../time/periods.ts';
import type { Warning } from '../../warnings.ts';
import type { Request } from '../request.ts';

export const CALENDAR = 'proleptic_gregorian';
const MOST_PERIODS = 100_000;

type PeriodChoice = Pick<Request, 'period' | 'yearStart' | 'months' | 'timeZone'>;

/** The part of a period that lies in the request's window. */
export interface Period extends TimeSpan {
  /** The start of the whole period, and its day as `2020-06-01`. */
  date: number;
  day: string;
  /** Where its images may lie: all of it, or its chosen months. Empty for an asset that has no dates. */
  spans: TimeSpan[];
  partial: boolean;
}

function dayOf(instant: number, choice: PeriodChoice): string {
  return formatInstant(CALENDAR, instant, zoneOf(choice)).slice(0, 10);
}

/** For an asset with no dates. The instant only names its file. */
export function undatedPeriod(date: number, choice: PeriodChoice): Period {
  return { date, day: dayOf(date, choice), start: date, end: date, spans: [], partial: false };
}

export function periodsOf(window: TimeSpan, choice: PeriodChoice): Period[] {
  const { period, yearStart, months } = choice;
  const clock = { calendar: CALENDAR, zone: zoneOf(choice) } as const;
  const isChosen = months !== undefined && monthFilter(clock, parseMonths(months));
  const within = (span: TimeSpan, limits: TimeSpan): TimeSpan => ({
    start: Math.max(span.start, limits.start),
    end: Math.min(span.end, limits.end),
  });
  const periods: Period[] = [];
  for (const whole of periodsIn({ ...clock, period: period === 'raw' ? 'all' : period, yearStart }, window)) {
    if (periods.length === MOST_PERIODS)
      throw new Fault(
        'too-large',
        `That is over ${MOST_PERIODS} images. Ask for a shorter time, or a longer period.`,
      );
    const part = within(whole, window);
    const spans = isChosen
      ? [...periodsIn({ ...clock, period: 'month' }, part)]
          .filter(({ start }) => isChosen(start))
          .map((month) => within(month, part))
      : [part];
    const partial = part.end - part.start < whole.end - whole.start;
    const day = formatInstant(CALENDAR, whole.start, clock.zone).slice(0, 10);
    if (spans.length > 0) periods.push({ ...part, date: whole.start, day, spans, partial });
  }
  if (periods.length === 0)
    throw new Fault('bad-request', `None of the months ${months} lies between --start and --end.`);
  return periods;
}

/** The periods that hold an image, given the images' times in order, and a word on those that do not or are cut short. */
export function periodsWithImages(
  id: string,
  periods: readonly Period[],
  times: readonly number[],
  choice: PeriodChoice,
): { kept: Period[]; gapNote?: string; warnings: Warning[] } {
  const kept: Period[] = [];
  const gaps: TimeSpan[] = [];
  let next = 0;
  const holdsImage = ({ start, end }: TimeSpan): boolean => {
    while (times[next] < start) next++;
    return times[next] < end;
  };
  for (const period of periods) {
    const gap = gaps.at(-1);
    if (period.spans.some(holdsImage)) kept.push(period);
    else if (gap?.end === period.start) gap.end = period.end;
    else gaps.push({ start: period.start, end: period.end });
  }
  const days = ({ start, end }: TimeSpan): string =>
    [...new Set([dayOf(start, choice), dayOf(end - 1, choice)])].join(' to ');
  return {
    kept,
    gapNote: gaps.length > 0 ? `${id} has no images there for ${gaps.map(days).join(', ')}.` : undefined,
    warnings: kept
      .filter(({ partial }) => partial)
      .map((period) => ({
        code: 'partial-period',
        message: `The ${choice.period} of ${period.day} in ${id} covers only ${days(period)}.`,
      })),
  };
}
