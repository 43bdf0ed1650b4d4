import { Fault } from '../../errors.ts';
import type { Source, SourceVariable } from '../../source/source.ts';
import { timeLabel } from '../../time/axis.ts';
import type { Calendar } from '../../time/calendar.ts';
import { sliceIntervals } from '../../time/intervals.ts';
import { parseTimeSpan, type TimeSpan } from '../../time/iso.ts';

function spanOf(calendar: Calendar, text: string): TimeSpan {
  const span = parseTimeSpan(calendar, text);
  if (span) return span;
  throw new Fault(
    'bad-request',
    `"${text}" is not a date in the ${calendar} calendar. Write 2020, 2020-06 or 2020-06-01.`,
  );
}

function cut(variable: SourceVariable, start?: string, end?: string): SourceVariable[] {
  const { name, time } = variable;
  if (time.kind !== 'dates') {
    if (time.values.length === 1) return [variable];
    throw new Fault('bad-request', `"${name}" has no dates, so it cannot be cut to a time range.`);
  }
  const low = start === undefined ? Number.NEGATIVE_INFINITY : spanOf(time.calendar, start).start;
  const high = end === undefined ? Number.POSITIVE_INFINITY : spanOf(time.calendar, end).end;
  if (high <= low) throw new Fault('bad-request', `The end, ${end}, is before the start, ${start}.`);
  const inside = (value: unknown): boolean => Number(value) >= low && Number(value) < high;
  const first = time.values.findIndex(inside);
  if (first < 0) return [];
  const range = { start: first, end: time.values.findLastIndex(inside) + 1 };
  const { intervals, bandAt } = variable;
  return [
    {
      ...variable,
      array: undefined,
      time: { ...time, values: time.values.slice(range.start, range.end) },
      intervals: intervals && sliceIntervals(intervals, range),
      bandAt: bandAt && ((layer, step) => bandAt.call(variable, layer, first + step)),
      packingOf: (layer, step) => variable.packingOf(layer, first + step),
      async *blocks(steps, area) {
        for await (const block of variable.blocks(
          { start: first + steps.start, end: first + steps.end },
          area,
        ))
          yield { ...block, step: block.step - first };
      },
    },
  ];
}

/** A source from its first step in a range to its last. The others are never read. */
export function withinTimeRange(source: Source, start?: string, end?: string): Source {
  if ((start === undefined && end === undefined) || source.variables.length === 0) return source;
  const variables = source.variables.flatMap((variable) => cut(variable, start, end));
  if (variables.length > 0) return { ...source, variables };
  const { time } = source.variables[0];
  const [first, last] = [time.values[0], time.values[time.values.length - 1]].map((one) =>
    timeLabel(time, one),
  );
  throw new Fault('outside', `It has no step in that time range. Its steps run from ${first} to ${last}.`);
}
