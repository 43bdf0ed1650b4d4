// A merge that is too large for one invocation runs as a job, with a part for each segment.
import * as z from 'zod';
import type { CubeFolder } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import { writeJson } from '../../store/json.ts';
import type { StepContext, Work } from '../../work.ts';
import { commit, type Draft, readSnapshot } from '../commits/commit.ts';
import { readRecord, writeRecord } from '../records/record.ts';
import { type MergePart, type MergeResult, mergeWork } from './work.ts';

const CLAIM_NAME = 'merge-job.json';
const RECORDS_NAME = 'records.json';
/** A job that fails leaves its claim, and so is tried again only after this long. */
const CLAIM_MS = 12 * 3_600_000;

export const mergeJobSchema = z.object({
  /** The folder of the manifest, in the own store. */
  prefix: z.string(),
  merges: z.array(z.object({ name: z.string(), runs: z.array(z.string()).min(1), bytes: z.number() })),
  /** Decoded bytes in one part. */
  segmentBytes: z.number().positive().optional(),
});
export type MergeJob = z.infer<typeof mergeJobSchema>;

const claimSchema = z.object({ until: z.number(), runs: z.array(z.string()) });

/** The runs that a job is merging, if one is. A claim only saves effort: merging them twice is safe. */
export async function claimedRuns({ store, prefix }: CubeFolder): Promise<Set<string> | undefined> {
  const read = await store.read(prefix + CLAIM_NAME);
  try {
    const claim = read && claimSchema.parse(JSON.parse(Buffer.from(read.bytes).toString()));
    return claim && claim.until > Date.now() ? new Set(claim.runs) : undefined;
  } catch {
    return undefined;
  }
}

export async function startMergeJob(
  { store, prefix }: CubeFolder,
  job: MergeJob,
  start: (job: MergeJob) => Promise<unknown>,
): Promise<void> {
  await writeJson(store, prefix + CLAIM_NAME, {
    until: Date.now() + CLAIM_MS,
    runs: job.merges.flatMap(({ runs }) => runs),
  });
  try {
    await start(job);
  } catch (error) {
    await store.delete(prefix + CLAIM_NAME);
    throw error;
  }
}

/** The steps of a merge job. The first copies the records, since the dataset's own are replaced by later commits. */
export function mergeJobWork(
  folder: CubeFolder,
  { merges, segmentBytes }: MergeJob,
): Work<MergePart, MergeResult, void> {
  const planned = async ({ workspace }: StepContext): Promise<ReturnType<typeof mergeWork>> => {
    const read = await workspace.store.read(workspace.prefix + RECORDS_NAME);
    if (!read) throw new Fault('damaged', "The merge's plan is missing.");
    const variables: Draft['variables'] = new Map();
    for (const key of z.array(z.string()).parse(JSON.parse(Buffer.from(read.bytes).toString()))) {
      const record = await readRecord(workspace, key);
      variables.set(record.name, record);
    }
    return mergeWork(folder, variables, merges, segmentBytes);
  };
  return {
    async plan(step) {
      const { workspace } = step;
      const records = [...(await readSnapshot(folder)).variables.values()].filter(({ name }) =>
        merges.some((merge) => merge.name === name),
      );
      const keys = await Promise.all(records.map((record) => writeRecord(workspace, record)));
      await writeJson(workspace.store, workspace.prefix + RECORDS_NAME, keys);
      return (await planned(step)).plan(step);
    },
    runPart: async (part, step) => (await planned(step)).runPart(part, step),
    async finish(results, step) {
      await commit(folder, await (await planned(step)).finish(results, step));
      await folder.store.delete(folder.prefix + CLAIM_NAME);
    },
  };
}
