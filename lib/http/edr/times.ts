import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import { boundsBetween, stepsWithin } from '../../series/periods/steps.ts';
import { sharedAxis, type Times, type Track, trackOn } from '../../series/periods/timeline.ts';
import type { StepRange, TimeAxis } from '../../time/axis.ts';
import { endsOf } from './parameters.ts';

const MOST_LISTED = 1000;

/** The steps that a query selects, in order and each once, with a track for each stretch of them. */
export interface SelectedTimes extends Times {
  tracks: Track[];
}

/** The ends of each instant or interval in a `datetime`. */
export function intervalsOf(datetime: string | undefined): [start?: string, end?: string][] {
  if (datetime === undefined) return [[]];
  const items = datetime.split(',', MOST_LISTED + 1);
  if (items.length > MOST_LISTED) throw new Fault('too-large', 'datetime takes a list of up to 1,000 times.');
  // An empty item would mean every time.
  if (items.length > 1 && items.some((item) => item.trim() === ''))
    throw new Fault('bad-request', 'The list in datetime has an empty item.');
  return items.map(endsOf);
}

function merged(ranges: StepRange[]): StepRange[] {
  const stretches: StepRange[] = [];
  for (const { start, end } of ranges
    .filter((one) => one.end > one.start)
    .sort((a, b) => a.start - b.start)) {
    const last = stretches.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else stretches.push({ start, end });
  }
  return stretches;
}

/** Nothing where no step matches. A variable with no time matches any. */
export function selectTimes(variable: Variable, datetime: string | undefined): SelectedTimes | undefined {
  const whole = sharedAxis([variable]);
  const isTimeless = whole.kind !== 'dates' && whole.values.length === 1;
  // A step's name may itself hold a comma or a slash.
  const isName = whole.kind === 'names' && whole.values.includes(datetime ?? '');
  const asked = isName ? [[datetime, datetime]] : intervalsOf(isTimeless ? undefined : datetime);
  const ranges = merged(asked.map(([start, end]) => stepsWithin(whole, boundsBetween(whole, start, end))));
  if (ranges.length === 0) return undefined;
  const tracks = ranges.map((range) => trackOn({ axis: whole, range }, variable.time));
  if (ranges.length === 1) return { axis: whole, range: ranges[0], tracks };
  const values = ranges.flatMap<number | string>(({ start, end }) => whole.values.slice(start, end));
  return { axis: { ...whole, values } as TimeAxis, range: { start: 0, end: values.length }, tracks };
}

/** The start and end of each selected step in turn, if any of them covers more than an instant. */
export function boundsOf({ intervals }: Variable, { tracks }: SelectedTimes): number[] | undefined {
  if (!intervals) return undefined;
  const { starts, ends } = intervals;
  const own = tracks.flatMap(({ steps: { start, end }, sources }) =>
    Array.from(sources ?? Array(end - start).keys(), (step) => start + step),
  );
  return own.some((step) => starts[step] < ends[step])
    ? own.flatMap((step) => [starts[step], ends[step]])
    : undefined;
}
