// A variable's time axis, from the times of its runs, and the place of each run's bands on it.
import type { Placement } from '../../cube/selection.ts';
import { compareValues, type StepRange, type TimeValue } from '../../time/axis.ts';
import type { Run } from './record.ts';
import { fromProgressions } from './run-length.ts';

/** Ascending, without repeats. */
export function timesOf(runs: readonly Run[]): TimeValue[] {
  const all: TimeValue[] = [];
  const seen = new Set<string>();
  for (const run of runs) {
    // The layers of one file share their times.
    const signature = JSON.stringify([run.times, run.origins]);
    if (seen.has(signature)) continue;
    seen.add(signature);
    const times = fromProgressions(run.times);
    let band = 0;
    for (const [origin, count] of run.origins) {
      for (let i = 0; origin >= 0 && i < count; i++) all.push(times[band + i]);
      band += count;
    }
  }
  if (all.every((time, i) => i === 0 || compareValues(all[i - 1], time) < 0)) return all;
  return all.sort(compareValues).filter((time, i) => time !== all[i - 1]);
}

function stepOf(axis: readonly TimeValue[], time: TimeValue): number {
  let low = 0;
  for (let high = axis.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (compareValues(axis[middle], time) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Where these bands of a run lie on an axis that has all their times. */
export function placementsOf(run: Run, bands: readonly StepRange[], axis: readonly TimeValue[]): Placement[] {
  const times = fromProgressions(run.times);
  const placements: Placement[] = [];
  for (const { start, end } of bands) {
    for (let band = start; band < end; ) {
      const step = stepOf(axis, times[band]);
      let count = 1;
      while (band + count < end && axis[step + count] === times[band + count]) count++;
      placements.push({ band, step, count });
      band += count;
    }
  }
  return placements;
}
