// Where runs overlap in time, which band answers. The order of arrival plays no part.
import { compareValues, type StepRange, type TimeValue } from '../../time/axis.ts';
import type { Coordinate, Origin, Run } from './record.ts';
import { fromProgressions, fromRepeats } from './run-length.ts';

/** A layer is one value of each dimension other than time and space, such as a level and a member. */
export function layerKey(layer: readonly Coordinate[]): string {
  return JSON.stringify(layer);
}

export function runsByLayer(runs: readonly Run[]): Map<string, Run[]> {
  const layers = new Map<string, Run[]>();
  for (const run of runs) {
    const key = layerKey(run.layer);
    if (!layers.get(key)?.push(run)) layers.set(key, [run]);
  }
  return layers;
}

function isNewer(a: Origin, b: Origin): boolean {
  if (a.modified !== b.modified) return a.modified > b.modified;
  return a.key !== b.key ? a.key > b.key : a.version > b.version;
}

export interface Winner {
  run: Run;
  band: number;
  origin: number;
}

/** For one layer's runs, the band that answers for each time. */
export function winners(runs: readonly Run[], origins: readonly Origin[]): Map<TimeValue, Winner> {
  const best = new Map<TimeValue, Winner>();
  for (const run of runs) {
    const times = fromProgressions(run.times);
    fromRepeats(run.origins).forEach((origin, band) => {
      if (origin < 0) return;
      const rival = best.get(times[band]);
      if (!rival || isNewer(origins[origin], origins[rival.origin]))
        best.set(times[band], { run, band, origin });
    });
  }
  return best;
}

/** Sets of runs such that no run's times reach into another set's. */
function overlappingSets(runs: readonly Run[]): Run[][] {
  const spans = runs.map((run) => {
    const ends = run.times.flatMap((entry) =>
      Array.isArray(entry) ? [entry[0], entry[0] + (entry[2] - 1) * entry[1]] : entry,
    );
    ends.sort(compareValues);
    return { run, first: ends[0], last: ends[ends.length - 1] };
  });
  const sets: { runs: Set<Run>; last: TimeValue }[] = [];
  for (const { run, first, last } of spans.sort((a, b) => compareValues(a.first, b.first))) {
    const open = sets.at(-1);
    if (!open || compareValues(first, open.last) > 0) sets.push({ runs: new Set([run]), last });
    else {
      open.runs.add(run);
      if (compareValues(last, open.last) > 0) open.last = last;
    }
  }
  // A tie goes to the run that comes first in the record, so each set keeps that order.
  return sets.map((set) => (set.runs.size > 1 ? runs.filter((run) => set.runs.has(run)) : [...set.runs]));
}

function extend(ranges: StepRange[], start: number, end: number): void {
  const last = ranges.at(-1);
  if (last?.end === start) last.end = end;
  else ranges.push({ start, end });
}

/**
 * For each of one layer's runs, the bands that answer for a step, ascending. Most runs overlap no other, and then
 * this costs nothing for each step, of which there may be millions.
 */
export function liveBands(runs: readonly Run[], origins: readonly Origin[]): Map<Run, StepRange[]> {
  const live = new Map(runs.map((run) => [run, [] as StepRange[]]));
  for (const set of overlappingSets(runs)) {
    if (set.length > 1) {
      for (const { run, band } of [...winners(set, origins).values()].sort((a, b) => a.band - b.band))
        extend(live.get(run) as StepRange[], band, band + 1);
      continue;
    }
    let band = 0;
    for (const [origin, count] of set[0].origins) {
      if (origin >= 0) extend(live.get(set[0]) as StepRange[], band, band + count);
      band += count;
    }
  }
  return live;
}

/** A band that answers for a time. */
export interface TimedBand {
  run: Run;
  band: number;
  time: TimeValue;
}

/** The live bands of some runs, in time order. */
export function bandsInTimeOrder(live: Iterable<[Run, readonly StepRange[]]>): TimedBand[] {
  const bands: TimedBand[] = [];
  for (const [run, ranges] of live) {
    const times = fromProgressions(run.times);
    for (const { start, end } of ranges)
      for (let band = start; band < end; band++) bands.push({ run, band, time: times[band] });
  }
  return bands.sort((a, b) => compareValues(a.time, b.time));
}
