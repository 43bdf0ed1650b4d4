import * as z from 'zod';
import { mapLimited } from '../concurrency.ts';
import { listObjects, type Store } from '../store/store.ts';
import { jobKeys } from './keys.ts';
import { jobRecordSchema, readJob } from './record.ts';

/** What `GET /jobs/{id}` answers. The parameters are left out, as a source's URL may carry a secret. */
export const jobStatusSchema = jobRecordSchema
  .pick({
    id: true,
    type: true,
    state: true,
    created: true,
    updated: true,
    cause: true,
    dataset: true,
    notes: true,
    warnings: true,
  })
  .extend({
    url: z.string(),
    progress: z
      .object({ done: z.number(), total: z.number().nullable() })
      .describe('In parts; no total until planned'),
    files: z.array(z.object({ name: z.string(), url: z.string() })).optional(),
  });
export type JobStatus = z.infer<typeof jobStatusSchema>;

const LINK_SECONDS = 3600;

export async function jobStatus(own: Store, id: string, origin: string): Promise<JobStatus> {
  const { parts, files, parameters, runner, planVersion, ...shown } = await readJob(own, id);
  const url = `${origin}/jobs/${id}`;
  const done = shown.state === 'done' ? (parts ?? 0) : (await listObjects(own, jobKeys(id).done)).length;
  const links = await mapLimited(files ?? [], 16, async ({ name, key }) => ({
    name,
    url:
      (await own.presign?.('GET', key, LINK_SECONDS)) ??
      `${url}/files/${name.split('/').map(encodeURIComponent).join('/')}`,
  }));
  const progress = { done, total: parts ?? null };
  return { ...shown, url, progress, files: files && links };
}
