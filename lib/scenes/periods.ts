// Sorts scenes into the images of a mosaic.
import { Fault } from '../errors.ts';
import { dateLabel, seriesPeriod } from '../export/composite.ts';
import type { StepMethod } from '../time/intervals.ts';
import { formatInstant } from '../time/iso.ts';
import { groupByPeriod } from '../time/periods.ts';
import { reducerNamed } from '../time/reducers/reducers.ts';
import { medianSpacing, stepSeconds } from '../time/step-times.ts';
import type { Warning } from '../warnings.ts';
import type { PlacedScene, PlannedImage } from './recipe.ts';
import type { MosaicSettings } from './request.ts';
import { timeRange, zoneOf } from './search/time-range.ts';

const METHODS: Record<string, StepMethod | undefined> = {
  mean: 'mean',
  'weighted-mean': 'mean',
  sum: 'sum',
  integral: 'sum',
  min: 'extreme',
  max: 'extreme',
};

/** How a composite's number covers its period. */
export function methodOf(reducer: string): StepMethod {
  return METHODS[reducer] ?? 'unstated';
}

function timeOf({ time }: PlacedScene): number {
  return time as number;
}

/** What some reducers need to know of each date, by the rules that a series has for its steps. */
function factsOfDates(
  times: readonly number[],
  reducers: readonly string[],
): (dates: number[]) => PlannedImage['facts'] {
  const used = reducers.map((name) => reducerNamed(name));
  if (!used.some(({ timed, consecutive }) => timed || consecutive)) return () => undefined;
  if (times.length === 1 && used.some(({ gives }) => gives === 'integral'))
    throw new Fault(
      'bad-request',
      'An integral needs to know how long a scene lasts, and all scenes have one time.',
    );
  const seconds = stepSeconds({ time: { kind: 'dates', calendar: 'standard', values: times } }, [
    ...times.keys(),
  ]);
  const places = new Map(times.map((time, place) => [time, place]));
  return (dates) => ({
    times: dates,
    seconds: dates.map((date) => seconds[places.get(date) as number] || 1),
    afterGap: dates.map((date, i) => Number(date - dates[i - 1] > 1.5 * medianSpacing(times))),
  });
}

/** An image for each period or, without one, for each distinct time. The scenes are in time order. */
export function imagesOf(
  scenes: readonly PlacedScene[],
  reducers: readonly string[],
  settings: MosaicSettings,
): { images: PlannedImage[]; warnings: Warning[] } {
  if (scenes[0].time === undefined)
    return { images: [{ label: 'mosaic', step: 0, scenes: [...scenes] }], warnings: [] };
  const [period, zone, range] = [seriesPeriod(settings.period), zoneOf(settings), timeRange(settings)];
  const byTime = new Map<number, PlacedScene[]>();
  for (const scene of scenes) if (!byTime.get(timeOf(scene))?.push(scene)) byTime.set(timeOf(scene), [scene]);
  if (!period) {
    const images = [...byTime].map(([time, members], step) => ({
      label: dateLabel('standard', time, undefined),
      step,
      time,
      scenes: members,
    }));
    return { images, warnings: [] };
  }
  const factsOf = factsOfDates([...byTime.keys()], reducers);
  const cut: string[] = [];
  const groups = groupByPeriod(
    { calendar: 'standard', period, yearStart: settings.yearStart, zone },
    scenes,
    timeOf,
  );
  const images = groups.map(({ start, end, members }, step): PlannedImage => {
    const label = dateLabel('standard', start, period, zone);
    const reach = members.reduce((last, scene) => Math.max(last, scene.until ?? 0, timeOf(scene)), -Infinity);
    // A period that `start` or `end` cuts short covers only the time that was searched, and that its scenes name.
    const interval =
      period === 'all'
        ? { start, end: reach }
        : {
            start: Math.max(start, Math.min(range.start, timeOf(members[0]))),
            end: Math.min(end, Math.max(range.end, reach)),
          };
    if (period !== 'all' && interval.end - interval.start < end - start)
      cut.push(
        `${label} (${[interval.start, interval.end - 1].map((edge) => formatInstant('standard', edge, zone).slice(0, 10)).join(' to ')})`,
      );
    return {
      label,
      step,
      time: start,
      interval,
      facts: factsOf([...new Set(members.map(timeOf))]),
      scenes: members,
    };
  });
  const total = reducers.find((name) => methodOf(name) === 'sum');
  const message = `The ${total} covers only part of ${cut.join(' and of ')}. Move --start or --end to the edge of a ${period}.`;
  return { images, warnings: total && cut.length > 0 ? [{ code: 'partial-period', message }] : [] };
}
