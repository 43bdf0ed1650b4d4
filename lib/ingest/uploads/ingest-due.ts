import type { IngestStatus } from '../../catalog/upload-states.ts';
import { forEachLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { isDue, isStatusOf, quietWait, recordedWait, type Upload } from './claims.ts';
import { failedAs, type UploadOutcome } from './record-outcomes.ts';
import { MOST_FILES_WITHOUT_JOB, runBatch } from './run-batch.ts';

/** Why a key is not dealt with yet. A caller that cannot come back leaves it to the next scan. */
export interface Unfinished {
  /** It failed for a cause that another attempt may not meet. A bad file is no such failure. */
  error?: unknown;
  /** It is too early, or someone else is at work on it. */
  retryInMs?: number;
}

export const SOON: Unfinished = { retryInMs: 1000 };
export const LATER: Unfinished = { retryInMs: 15_000 };

/** Of files, so that a batch ends well within a Lambda's time. A larger file is a batch by itself. */
const MOST_BYTES_PER_BATCH = 512 * 2 ** 20;

/** What is left to do after an outcome. With none, a job has the file, or a rival claimed it, perhaps an older one. */
export function unfinishedAfter(outcome: UploadOutcome | undefined): Unfinished | undefined {
  if (!outcome || failedAs(outcome, 'interrupted')) return SOON;
  return 'failure' in outcome && outcome.failure.error ? { error: outcome.failure.error } : undefined;
}

/**
 * Each of a Zarr folder's many keys raises an event, and most can be answered without listing the folder: it is
 * still being waited for, or was ingested after they were written. Gives nothing where it must be listed.
 */
export async function answerFromStatus(
  services: Services,
  status: IngestStatus | undefined,
  written: readonly string[],
): Promise<Unfinished | 'ingested' | undefined> {
  const wait = recordedWait(status, limitsOf(services).quietMs);
  if (wait > 0) return { retryInMs: wait };
  if (status?.state !== 'done' && (status?.state !== 'failed' || status.retry)) return undefined;
  // One listing is cheaper than a look at each of several keys.
  const object = written.length === 1 ? await services.stores.data.stat(written[0]) : undefined;
  return object && object.modified < (status.modified ?? 0) ? 'ingested' : undefined;
}

function inBatches(uploads: readonly Upload[]): Upload[][] {
  const batches: Upload[][] = [];
  const alone: Upload[][] = [];
  let room = 0;
  for (const upload of uploads.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    // Any file of a batch that ended without an outcome may have caused that, so now each goes alone.
    if (isStatusOf(upload.status, upload.file) && upload.status.attempts) {
      alone.push([upload]);
      continue;
    }
    const last = batches.at(-1);
    if (last && last.length < MOST_FILES_WITHOUT_JOB && upload.file.size <= room) last.push(upload);
    else {
      batches.push([upload]);
      room = MOST_BYTES_PER_BATCH;
    }
    room -= upload.file.size;
  }
  return [...batches, ...alone];
}

/** Ingests those of the uploads that need it, many to a commit. `unfinished` is by each file's key. */
export async function ingestDue(
  services: Services,
  dataset: string | undefined,
  uploads: readonly Upload[],
  inForce: OptionsInForce,
  signal?: AbortSignal,
): Promise<{ outcomes: UploadOutcome[]; unfinished: Map<string, Unfinished | undefined> }> {
  const { data, own } = services.stores;
  const unfinished = new Map<string, Unfinished | undefined>();
  const due: Upload[] = [];
  await forEachLimited(uploads, 16, async (upload) => {
    if (isDue(upload, inForce, 'event')) {
      const wait = await quietWait(data, own, upload, limitsOf(services).quietMs);
      if (wait > 0) unfinished.set(upload.file.key, { retryInMs: wait });
      else due.push(upload);
    } else if (upload.status?.state === 'ingesting') unfinished.set(upload.file.key, LATER);
  });
  const outcomes: UploadOutcome[] = [];
  for (const batch of inBatches(due)) {
    const ended = signal?.aborted ? [] : await runBatch(services, dataset, batch, inForce, signal);
    for (const { file } of batch)
      unfinished.set(file.key, unfinishedAfter(ended.find(({ input }) => input.file.key === file.key)));
    outcomes.push(...ended);
  }
  return { outcomes, unfinished };
}
