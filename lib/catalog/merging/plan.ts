// Which runs to merge. A point costs one read for each run, and a merge writes its steps again, so this keeps both few.
import { bytesPerValue } from '../../codec/numbers.ts';
import { isFormat2 } from '../../cube/run.ts';
import { MOST_RUN_STEPS } from '../../cube/series/layout.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { liveBands, runsByLayer } from '../records/winners.ts';

/** Runs that are too full to merge again are not counted. */
const MOST_OPEN_RUNS = 6;
/** A merge also takes in the next larger run if that has at most this many times the steps gathered so far. */
const LARGEST_STEP_UP = 1.5;
const MOST_RUNS_PER_MERGE = 1024;
/** Decoded bytes that one invocation merges well within a Lambda's time. A larger merge is a job. */
export const LARGEST_DIRECT_MERGE_BYTES = 2 * 2 ** 30;

/** Runs of one variable, layer and data type that are to become one. */
export interface MergePlan {
  name: string;
  /** As `runId` gives them. */
  runs: string[];
  /** Decoded. */
  bytes: number;
}

export interface MergeLimits {
  largestBytes?: number;
  /** Runs that someone else is merging. */
  taken?: ReadonlySet<string>;
}

/** Commits copy a run's description, but its files stay the same. */
export function runId(run: Run): string {
  return run.segments[0].key;
}

function stepBytes({ layout }: Run): number {
  return layout.width * layout.height * bytesPerValue(layout.dataType);
}

function choose(runs: Run[], liveSteps: (run: Run) => number, largestBytes: number): Run[] {
  const full = Math.min(MOST_RUN_STEPS, largestBytes / stepBytes(runs[0]));
  const open = runs.filter((run) => liveSteps(run) <= full / 2).sort((a, b) => liveSteps(a) - liveSteps(b));
  if (open.length <= MOST_OPEN_RUNS) {
    // A run that newer files have mostly replaced costs every query its dead bands.
    return open.filter((run) => liveSteps(run) * 2 < run.layout.steps).slice(0, 1);
  }
  const needed = open.length - MOST_OPEN_RUNS + 1;
  const chosen: Run[] = [];
  let steps = 0;
  for (const run of open.slice(0, MOST_RUNS_PER_MERGE)) {
    const isEnough = chosen.length >= needed && liveSteps(run) > LARGEST_STEP_UP * steps;
    if (steps + liveSteps(run) > full || isEnough) break;
    chosen.push(run);
    steps += liveSteps(run);
  }
  return chosen;
}

/** The merges that a variable is due, none of which share a run. Runs of format 1 wait for an upgrade. */
export function planMerges(
  record: VariableRecord,
  { largestBytes = Infinity, taken }: MergeLimits = {},
): MergePlan[] {
  const plans: MergePlan[] = [];
  for (const runs of runsByLayer(record.runs).values()) {
    const live = liveBands(runs, record.origins);
    const counts = new Map(
      [...live].map(([run, bands]) => [run, bands.reduce((sum, { start, end }) => sum + end - start, 0)]),
    );
    const liveSteps = (run: Run): number => counts.get(run) ?? 0;
    const free = runs.filter((run) => isFormat2(run) && liveSteps(run) > 0 && !taken?.has(runId(run)));
    // Stored numbers are copied as they are, so only runs of one type can share a file.
    for (const type of new Set(free.map(({ layout }) => layout.dataType))) {
      const chosen = choose(
        free.filter(({ layout }) => layout.dataType === type),
        liveSteps,
        largestBytes,
      );
      const bytes = chosen.reduce((sum, run) => sum + liveSteps(run) * stepBytes(run), 0);
      if (chosen.length > 0) plans.push({ name: record.name, runs: chosen.map(runId), bytes });
    }
  }
  return plans;
}
