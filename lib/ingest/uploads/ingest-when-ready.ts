import type { IngestStatus } from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { isDue, quietWait, recordedWait, type Upload } from './claims.ts';
import type { UploadOutcome } from './record-outcomes.ts';
import { runBatch } from './run-batch.ts';

/** Asks the caller to come back, if it can. Where it cannot, the next maintenance does. */
export type Retry = { retryInMs: number } | undefined;

export const SOON: Retry = { retryInMs: 1000 };
export const LATER: Retry = { retryInMs: 15_000 };

export function wasInterrupted(outcomes: readonly UploadOutcome[]): boolean {
  return outcomes.some((outcome) => 'failure' in outcome && outcome.failure.kind === 'interrupted');
}

/** Each of a Zarr folder's many keys raises an event, and most can be answered without listing it. */
export async function isAlreadyIngested(
  services: Services,
  status: IngestStatus | undefined,
  written: string,
): Promise<{ again: Retry } | undefined> {
  const wait = recordedWait(status, limitsOf(services).quietMs);
  if (wait > 0) return { again: { retryInMs: wait } };
  if (status?.state !== 'done' && (status?.state !== 'failed' || status.retry)) return undefined;
  const object = await services.stores.data.stat(written);
  return object && object.modified < (status.modified ?? 0) ? { again: undefined } : undefined;
}

/** Ingests one source, unless that is done, under way, or too early. */
export async function ingestWhenReady(
  services: Services,
  dataset: string | undefined,
  upload: Upload,
  inForce: OptionsInForce,
  signal?: AbortSignal,
): Promise<{ again?: Retry; outcomes: UploadOutcome[] }> {
  if (!isDue(upload, inForce, 'event'))
    return { again: upload.status?.state === 'ingesting' ? LATER : undefined, outcomes: [] };
  const { data, own } = services.stores;
  const wait = await quietWait(data, own, upload, limitsOf(services).quietMs);
  if (wait > 0) return { again: { retryInMs: wait }, outcomes: [] };
  const outcomes = await runBatch(services, dataset, [upload], inForce, signal);
  // With no outcome, a job has it, or a rival changed its state: perhaps for an older version.
  return { again: wasInterrupted(outcomes) || outcomes.length === 0 ? SOON : undefined, outcomes };
}
