import type { Progress } from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import type { Outcome } from './batch.ts';
import { awaitQuiet, isDue, knownWait, type Tracked } from './claims.ts';
import { runBatch } from './run-batch.ts';

/** Asks the caller to come back, if it can. Where it cannot, the next maintenance does. */
export type Again = { retryInMs: number } | undefined;

export const SOON: Again = { retryInMs: 1000 };
export const LATER: Again = { retryInMs: 15_000 };

export function wasInterrupted(outcomes: readonly Outcome[]): boolean {
  return outcomes.some((outcome) => 'failure' in outcome && outcome.failure.kind === 'interrupted');
}

/** Each of a Zarr folder's many keys raises an event, and most can be answered without listing it. */
export async function isOldNews(
  services: Services,
  progress: Progress | undefined,
  written: string,
): Promise<{ again: Again } | undefined> {
  const wait = knownWait(progress, limitsOf(services).quietMs);
  if (wait > 0) return { again: { retryInMs: wait } };
  if (progress?.state !== 'done' && (progress?.state !== 'failed' || progress.retry)) return undefined;
  const object = await services.stores.data.stat(written);
  return object && object.modified < (progress.modified ?? 0) ? { again: undefined } : undefined;
}

/** Ingests one source, unless that is done, under way, or too early. */
export async function ingestWhenReady(
  services: Services,
  dataset: string | undefined,
  tracked: Tracked,
  inForce: OptionsInForce,
  signal?: AbortSignal,
): Promise<{ again?: Again; outcomes: Outcome[] }> {
  if (!isDue(tracked, inForce, 'event'))
    return { again: tracked.progress?.state === 'ingesting' ? LATER : undefined, outcomes: [] };
  const { data, own } = services.stores;
  const wait = await awaitQuiet(data, own, tracked, limitsOf(services).quietMs);
  if (wait > 0) return { again: { retryInMs: wait }, outcomes: [] };
  const outcomes = await runBatch(services, dataset, [tracked], inForce, signal);
  // With no outcome, a job has it, or a rival changed its state: perhaps for an older version.
  return { again: wasInterrupted(outcomes) || outcomes.length === 0 ? SOON : undefined, outcomes };
}
