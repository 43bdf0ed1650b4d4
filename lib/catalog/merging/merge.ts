import { SEGMENT_BYTES } from '../../cube/series/layout.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { withLease } from '../../store/lease.ts';
import { runInProcess } from '../../work.ts';
import { type Draft, readSnapshot } from '../commits/commit.ts';
import { withStaging } from '../commits/staging.ts';
import type { VariableRecord } from '../records/record.ts';
import { claimedRuns, type MergeJob, startMergeJob } from './job.ts';
import { LARGEST_DIRECT_MERGE_BYTES, type MergeLimits, type MergePlan, planMerges } from './plan.ts';
import { mergeWork } from './work.ts';

const LEASE_NAME = 'merging.json';
/** What a merge costs besides its bytes, so that a budget also bounds very many small ones. */
const BYTES_PER_RUN = 1024 * 1024;

export interface MergeOptions {
  /** Decoded bytes after which no further merge is started. `Infinity` says that there is no deadline. */
  budget?: number;
  /** Submits a job of the kind `merge`, for the merges that are larger than `largestBytes`. */
  startJob?: (job: MergeJob) => Promise<unknown>;
  /** Decoded bytes of the largest merge to do here, and of one of its segments. */
  largestBytes?: number;
  segmentBytes?: number;
  signal?: AbortSignal;
}

function dueMerges(variables: Draft['variables'], limits?: MergeLimits): MergePlan[] {
  return [...variables.values()].flatMap((record) => planMerges(record, limits));
}

/** The first plans, up to the one that uses up the budget, which this lowers. */
function withinBudget(plans: readonly MergePlan[], left: { bytes: number }): MergePlan[] {
  return plans.filter(({ bytes, runs }) => {
    if (left.bytes <= 0) return false;
    left.bytes -= bytes + runs.length * BYTES_PER_RUN;
    return true;
  });
}

interface Survey {
  variables: Draft['variables'];
  isDone: boolean;
  /** To do here, and to hand to a job. */
  direct: MergePlan[];
  large: MergePlan[];
}

/** A dataset has one merge job at a time. */
async function surveyOf(
  folder: CubeFolder,
  variables: Draft['variables'],
  largestBytes: number,
  hasJobs: boolean,
): Promise<Survey> {
  const due = dueMerges(variables);
  if (due.length === 0) return { variables, isDone: true, direct: [], large: [] };
  const claimed = await claimedRuns(folder);
  const free = claimed ? dueMerges(variables, { taken: claimed }) : due;
  const small = free.filter(({ bytes }) => bytes <= largestBytes);
  const large = hasJobs && !claimed ? free.filter(({ bytes }) => bytes > largestBytes) : [];
  // Where a large merge has to wait, smaller ones keep the runs from piling up meanwhile.
  const taken = new Set([...(claimed ?? []), ...[...small, ...large].flatMap(({ runs }) => runs)]);
  return {
    variables,
    isDone: false,
    direct: [...small, ...dueMerges(variables, { largestBytes, taken })],
    large,
  };
}

/** Merges a draft's small runs before anyone has seen them. */
export async function mergeDraft(
  folder: CubeFolder,
  draft: Draft,
  options: MergeOptions = {},
): Promise<void> {
  const { budget = LARGEST_DIRECT_MERGE_BYTES, segmentBytes, signal } = options;
  const due = dueMerges(draft.variables).filter(({ bytes }) => bytes <= LARGEST_DIRECT_MERGE_BYTES);
  const plans = withinBudget(due, { bytes: budget });
  if (plans.length > 0)
    (await runInProcess(mergeWork(folder, new Map(draft.variables), plans, segmentBytes), { signal }))(draft);
}

/** Merges a dataset's runs, beside any other commits. Tells whether nothing is left to merge. */
export async function mergeRuns(folder: CubeFolder, options: MergeOptions = {}): Promise<boolean> {
  const { startJob, signal } = options;
  const hasDeadline = startJob !== undefined || (folder.store.remote && options.budget !== Infinity);
  const largestBytes = options.largestBytes ?? (hasDeadline ? LARGEST_DIRECT_MERGE_BYTES : Infinity);
  const segmentBytes = options.segmentBytes ?? Math.min(SEGMENT_BYTES, largestBytes / 2);
  const left = { bytes: options.budget ?? (hasDeadline ? LARGEST_DIRECT_MERGE_BYTES : Infinity) };
  const records = new Map<string, Promise<VariableRecord>>();

  const survey = async (): Promise<Survey> =>
    surveyOf(folder, (await readSnapshot(folder, records)).variables, largestBytes, startJob !== undefined);

  // Whoever finds the lease taken leaves, so its holder looks once more after giving it up.
  for (;;) {
    const { isDone, direct, large } = await survey();
    if (large.length === 0 && (direct.length === 0 || left.bytes <= 0)) return isDone;
    const ran = await withLease(folder.store, folder.prefix + LEASE_NAME, async () => {
      const { variables, direct, large } = await survey();
      if (startJob && large.length > 0)
        await startMergeJob(folder, { prefix: folder.prefix, merges: large, segmentBytes }, startJob);
      const plans = withinBudget(direct, left);
      if (plans.length === 0) return;
      await withStaging(folder, async (staging) =>
        staging.commit(
          await runInProcess(mergeWork(staging.folder, variables, plans, segmentBytes), { signal }),
        ),
      );
    });
    if (!ran) return false;
  }
}
