import type { Draft } from '../../catalog/commits/commit.ts';
import { readDeletion } from '../../catalog/commits/deletions.ts';
import type { Staging } from '../../catalog/commits/staging.ts';
import { MOST_ATTEMPTS, type Progress } from '../../catalog/upload-states.ts';
import { forEachLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import type { Services } from '../../services.ts';
import { readOptions } from '../inputs/options-file.ts';
import { variableNames } from '../pipeline/convert-source.ts';
import { publish } from '../pipeline/publish.ts';
import { type Batch, checkUnchanged, type Failure, failureOf, type Outcome, relabel } from './batch.ts';
import { type Claim, conclude } from './claims.ts';
import { isOutdated, survey, wasDeleted } from './survey.ts';

/** Runs after the manifest is read, so whatever it misses makes the commit fail its condition or comes later. */
async function prepare(services: Services, batch: Batch, draft: Draft): Promise<void> {
  const { dataset, claims } = batch;
  if (dataset === undefined) {
    await checkUnchanged(services, batch, claims[0]);
    draft.variables.clear();
    return;
  }
  const { data, own } = services.stores;
  const [inForce, deletion] = await Promise.all([readOptions(data, dataset), readDeletion(own, dataset)]);
  if (inForce.digest !== batch.digest) throw new Fault('conflict', 'dataset.json changed during the ingest.');
  if (claims.some(({ found }) => wasDeleted(deletion, found)))
    throw new Fault('conflict', 'The dataset was deleted during the ingest.');
  draft.title = inForce.options.title ?? draft.title;
  relabel(draft.variables, batch);
}

/** Whether uploads outside this batch are still to be ingested under a new `dataset.json`. */
async function othersWillChange(services: Services, { dataset, claims }: Batch): Promise<boolean> {
  if (dataset === undefined) return false;
  const inForce = await readOptions(services.stores.data, dataset);
  if (!inForce.binding) return false;
  const ours = new Set(claims.map(({ name }) => name));
  return (await survey(services, dataset)).uploads.some((upload) => {
    const givenUp = upload.progress?.state === 'failed' && upload.progress.options === inForce.digest;
    return !ours.has(upload.name) && isOutdated(upload, inForce) && !givenUp;
  });
}

function stateAfter({ progress }: Claim, { kind, cause }: Failure): Omit<Progress, 'name' | 'updated'> {
  if (kind === 'waits') return { state: 'waiting', waitsFor: 'others', cause };
  // Scans leave it alone, but the next event or start of `serve` tries again.
  if (kind === 'lacking') return { state: 'failed', cause, retry: true, attempts: MOST_ATTEMPTS };
  // However often it is interrupted, that never counts as a crash.
  if (kind === 'interrupted')
    return { state: 'waiting', cause, attempts: Math.min(2, progress.attempts ?? 0) };
  return { state: 'failed', cause, ...(kind === 'passing' && { retry: true, attempts: progress.attempts }) };
}

/** Records an outcome for each of the batch's sources. */
export async function recordOutcomes(
  services: Services,
  batch: Batch,
  outcomes: readonly Outcome[],
): Promise<void> {
  const disagreed = outcomes.some((outcome) => 'failure' in outcome && outcome.failure.kind === 'disagrees');
  const early = disagreed && (await othersWillChange(services, batch));
  await forEachLimited(batch.claims, 16, async (claimed, index) => {
    const outcome = outcomes[index];
    if ('failure' in outcome) {
      const waits: Failure = {
        kind: 'waits',
        cause: 'The other uploads are first ingested again, under the new dataset.json.',
      };
      const failure = early && outcome.failure.kind === 'disagrees' ? waits : outcome.failure;
      await conclude(services.stores.own, claimed, stateAfter(claimed, failure));
    } else {
      const { skipped, meshOnly, decodedBytes } = outcome.converted;
      const found = { variables: variableNames(outcome.converted), skipped, meshOnly, decodedBytes };
      await conclude(services.stores.own, claimed, { state: 'done', applied: batch.digest, ...found });
    }
  });
}

/** Commits what was converted, all at once, and gives the outcomes as the commit has left them. */
export async function commitBatch(
  services: Services,
  batch: Batch,
  staging: Staging,
  outcomes: readonly Outcome[],
  signal?: AbortSignal,
): Promise<Outcome[]> {
  // Where files disagree with each other, those already in the dataset come first and so stay.
  const files = [true, false].flatMap((stored) =>
    outcomes.flatMap((outcome, index) =>
      'converted' in outcome && (batch.claims[index].progress.applied !== undefined) === stored
        ? outcome.converted
        : [],
    ),
  );
  const refused = await publish(staging, files, {
    prepare: (draft) => prepare(services, batch, draft),
    signal,
  });
  return outcomes.map((outcome) => {
    const refusal = 'converted' in outcome && refused.get(outcome.converted);
    return refusal ? { failure: failureOf(services, refusal) } : outcome;
  });
}
