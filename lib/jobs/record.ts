import * as z from 'zod';
import { Fault, isFault } from '../errors.ts';
import { withRetries } from '../net/retry.ts';
import { readJson, writeJson } from '../store/json.ts';
import type { Store } from '../store/store.ts';
import { warningSchema } from '../warnings.ts';
import { EXPIRING, jobKeys } from './keys.ts';

export const jobRecordSchema = z.object({
  id: z.string(),
  type: z.string(),
  /** As they were sent. Every step validates them again. */
  parameters: z.unknown().optional(),
  /** A local server resumes its own unfinished jobs, and leaves those of a deployment on the same bucket. */
  runner: z.enum(['local', 'aws']),
  state: z.enum(['queued', 'running', 'done', 'failed']),
  created: z.string(),
  updated: z.string(),
  /** Known once the job is planned. */
  parts: z.number().optional(),
  planVersion: z.number().optional(),
  cause: z.string().optional(),
  files: z.array(z.object({ name: z.string(), key: z.string() })).optional(),
  dataset: z.string().optional(),
  notes: z.array(z.string()).optional(),
  warnings: z.array(warningSchema).optional(),
});
export type JobRecord = z.infer<typeof jobRecordSchema>;

const JOB_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

export function hasEnded({ state }: JobRecord): boolean {
  return state === 'done' || state === 'failed';
}

async function readVersion(own: Store, id: string): Promise<{ job: JobRecord; etag: string }> {
  const stored = JOB_ID.test(id) ? await readJson(own, jobKeys(id).record) : undefined;
  if (!stored) {
    const kept = `Jobs and their results are kept for ${EXPIRING[0].days} days.`;
    throw new Fault('not-found', `There is no job ${JSON.stringify(id)}. ${kept}`);
  }
  const parsed = jobRecordSchema.safeParse(stored.value);
  if (!parsed.success) throw new Fault('damaged', `The record of the job ${id} cannot be read.`);
  return { job: parsed.data, etag: stored.etag };
}

export async function readJob(own: Store, id: string): Promise<JobRecord> {
  return (await readVersion(own, id)).job;
}

/** Changes a job unless it has ended, so that a late step cannot undo the outcome. Gives the job as it now is. */
export function updateJob(own: Store, id: string, change: Partial<JobRecord>): Promise<JobRecord> {
  return withRetries({ attempts: 10, shouldRetry: (error) => isFault(error, 'conflict') }, async () => {
    const { job, etag } = await readVersion(own, id);
    if (hasEnded(job)) return job;
    const changed = { ...job, ...change, updated: new Date().toISOString() };
    await writeJson(own, jobKeys(id).record, changed, { ifMatch: etag });
    return changed;
  });
}
