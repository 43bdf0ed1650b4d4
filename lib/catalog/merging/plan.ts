import { bytesPerValue } from '../../codec/numbers.ts';
import { mostStepsPerRun } from '../../cube/layout.ts';
import { compareValues, type TimeValue } from '../../time/axis.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { runsByLayer, type Winner, winners } from '../records/winners.ts';

/** A point costs one read for each run. Full runs are not counted. */
const MOST_OPEN_RUNS = 6;
/**
 * A merge takes in the next larger run if that is at most this many times what it has already. In a
 * simulation of one-step appends, 1.5 wrote each step 4.9 times in 365 and 8.6 times in 4,096.
 */
const GREED = 1.5;
const MOST_RUNS_PER_MERGE = 1024;
/** Decoded. It spills to disk, and must end well within a Lambda's time. */
export const LARGEST_MERGE_BYTES = 4 * 2 ** 30;

/** Runs of one layer and data type that are to become one. */
export interface MergePlan {
  runs: Run[];
  /** The bands that still answer for a step, in time order. */
  bands: (Winner & { time: TimeValue })[];
  bytes: number;
}

function stepBytes({ layout }: Run): number {
  return layout.width * layout.height * bytesPerValue(layout.dataType);
}

function choose(runs: Run[], liveSteps: (run: Run) => number): Run[] {
  const full = Math.min(mostStepsPerRun(runs[0].layout.dataType), LARGEST_MERGE_BYTES / stepBytes(runs[0]));
  const open = runs.filter((run) => liveSteps(run) <= full / 2).sort((a, b) => liveSteps(a) - liveSteps(b));
  if (open.length <= MOST_OPEN_RUNS) {
    // A run that newer files have mostly replaced costs every query its dead bands.
    return open.filter((run) => liveSteps(run) * 2 < run.layout.steps).slice(0, 1);
  }
  const needed = open.length - MOST_OPEN_RUNS + 1;
  const chosen: Run[] = [];
  let steps = 0;
  for (const run of open.slice(0, MOST_RUNS_PER_MERGE)) {
    if (steps + liveSteps(run) > full || (chosen.length >= needed && liveSteps(run) > GREED * steps)) break;
    chosen.push(run);
    steps += liveSteps(run);
  }
  return chosen;
}

/** The merges that a variable is due, none of which share a run. */
export function planMerges(record: VariableRecord): MergePlan[] {
  const plans: MergePlan[] = [];
  for (const runs of runsByLayer(record.runs).values()) {
    const bands = [...winners(runs, record.origins)].map(([time, winner]) => ({ ...winner, time }));
    const live = new Map<Run, number>();
    for (const { run } of bands) live.set(run, (live.get(run) ?? 0) + 1);
    // Stored numbers are copied as they are, so only runs of one type can share a file.
    for (const type of new Set([...live.keys()].map(({ layout }) => layout.dataType))) {
      const alike = [...live.keys()].filter(({ layout }) => layout.dataType === type);
      const chosen = new Set(choose(alike, (run) => live.get(run) ?? 0));
      if (chosen.size === 0) continue;
      const kept = bands.filter(({ run }) => chosen.has(run)).sort((a, b) => compareValues(a.time, b.time));
      plans.push({ runs: [...chosen], bands: kept, bytes: kept.length * stepBytes(alike[0]) });
    }
  }
  return plans;
}
