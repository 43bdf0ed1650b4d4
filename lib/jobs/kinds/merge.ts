import { type MergeJob, mergeJobSchema, mergeJobWork } from '../../catalog/merging/job.ts';
import type { MergePart, MergeResult } from '../../catalog/merging/work.ts';
import { type JobKind, stepsOf } from '../kind.ts';

/** A part is one rectangle of the grid, over all the steps of the merged run. */
export const mergeJob: JobKind<MergeJob, MergePart, MergeResult> = {
  parameters: mergeJobSchema,
  sources: () => [],
  ...stepsOf(async (job: MergeJob, { services }) => {
    const work = mergeJobWork({ store: services.stores.own, prefix: job.prefix }, job);
    return { ...work, finish: (results: MergeResult[], step) => work.finish(results, step).then(() => ({})) };
  }),
};
