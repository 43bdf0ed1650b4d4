import type { CubeFolder } from '../../cube/writer.ts';
import type { Work } from '../../work.ts';
import type { Draft } from '../commits/commit.ts';
import { pruned } from '../records/combine.ts';
import type { MergePlan } from './plan.ts';
import { RunMerge, type WrittenSegment } from './run-merge.ts';

/** One segment of one of the merges, each counted from 0. */
export interface MergePart {
  merge: number;
  segment: number;
}

export interface MergeResult extends WrittenSegment {
  merge: number;
}

/**
 * Merges as plan, parts and finish. `variables` is the dataset as it was when they were planned, and must be the same
 * in every step. The outcome is the change to commit, which leaves out any merge that a later commit has made unfit.
 */
export function mergeWork(
  folder: CubeFolder,
  variables: Draft['variables'],
  plans: readonly MergePlan[],
  segmentBytes?: number,
): Work<MergePart, MergeResult, (draft: Draft) => void> {
  const merges: (RunMerge | undefined)[] = [];
  const mergeAt = (index: number): RunMerge | undefined => {
    const record = variables.get(plans[index].name);
    merges[index] ??= record && RunMerge.of(record, plans[index].runs, segmentBytes);
    return merges[index];
  };
  return {
    plan: async () =>
      plans.flatMap((_, merge) => mergeAt(merge)?.areas.map((_, segment) => ({ merge, segment })) ?? []),

    runPart: async ({ merge, segment }, { signal }) => ({
      merge,
      ...(await (mergeAt(merge) as RunMerge).writeSegment(folder, segment, signal)),
    }),

    finish: async (results) => (draft) => {
      const written = plans.map((): MergeResult[] => []);
      for (const result of results) written[result.merge].push(result);
      for (const [name, record] of draft.variables) {
        const changed = plans.reduce(
          (latest, plan, index) =>
            (plan.name === name && mergeAt(index)?.applyTo(latest, written[index])) || latest,
          record,
        );
        if (changed !== record) draft.variables.set(name, pruned(changed));
      }
    },
  };
}
