import { parseUploadKey } from '../../catalog/keys.ts';
import { type IngestStatus, MOST_ATTEMPTS } from '../../catalog/upload-states.ts';
import { mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import { readOptions } from '../inputs/options-file.ts';
import type { Outcome } from '../pipeline/outcomes.ts';
import { byBaseName, type Namer, reportOf } from '../pipeline/report.ts';
import type { Batch } from './batch.ts';
import { type Claim, isDue, isOutdated, updateClaim } from './claims.ts';
import type { Failure } from './failures.ts';
import { listUploads } from './list-uploads.ts';

export type UploadOutcome = Outcome<Claim, Failure>;

const WAITS_FOR_OPTIONS: Failure = {
  kind: 'waits',
  cause: 'The other uploads are first ingested again, with their new dataset.json or sidecars.',
};

export const byUploadName: Namer = (origin) => parseUploadKey(origin.key)?.name ?? byBaseName(origin);

export function allFailed({ claims }: Batch, failure: Failure): UploadOutcome[] {
  return claims.map((input) => ({ input, failure }));
}

export function failedAs(outcome: UploadOutcome, kind: Failure['kind']): boolean {
  return 'failure' in outcome && outcome.failure.kind === kind;
}

/** Whether uploads outside this batch are still to be ingested again. */
async function othersWillChange(services: Services, { dataset, claims }: Batch): Promise<boolean> {
  if (dataset === undefined) return false;
  const inForce = await readOptions(services.stores.data, dataset);
  const ours = new Set(claims.map(({ name }) => name));
  return (await listUploads(services, dataset)).uploads.some((upload) => {
    const givenUp = upload.status?.state === 'failed' && !isDue(upload, inForce, 'scan');
    return !ours.has(upload.name) && isOutdated(upload, inForce) && !givenUp;
  });
}

function statusAfter({ status }: Claim, { kind, cause }: Failure): Omit<IngestStatus, 'name' | 'updated'> {
  if (kind === 'waits') return { state: 'waiting', waitsFor: 'others', cause };
  if (kind === 'needs-sidecar') return { state: 'waiting', waitsFor: 'sidecar', cause };
  if (kind === 'disagrees') return { state: 'failed', cause, disagrees: true };
  // Scans leave it alone, but the next event or start of `serve` tries again.
  if (kind === 'unsupported') return { state: 'failed', cause, retry: true, attempts: MOST_ATTEMPTS };
  // However often it is interrupted, that never counts as a crash.
  if (kind === 'interrupted') return { state: 'waiting', cause, attempts: Math.min(2, status.attempts ?? 0) };
  return { state: 'failed', cause, ...(kind === 'temporary' && { retry: true, attempts: status.attempts }) };
}

/** Writes each upload's status, which ends its claim. */
export async function recordOutcomes(
  services: Services,
  batch: Batch,
  outcomes: readonly UploadOutcome[],
): Promise<void> {
  const { own } = services.stores;
  const tooEarly =
    outcomes.some((outcome) => failedAs(outcome, 'disagrees')) && (await othersWillChange(services, batch));
  const statusOf = (outcome: UploadOutcome): Omit<IngestStatus, 'name' | 'updated'> => {
    if ('failure' in outcome)
      return statusAfter(
        outcome.input,
        tooEarly && failedAs(outcome, 'disagrees') ? WAITS_FOR_OPTIONS : outcome.failure,
      );
    const { format, ...report } = reportOf(outcome.converted, byUploadName);
    const applied = { applied: batch.digest, appliedSidecars: outcome.input.status.sidecars };
    return { state: 'done', decodedBytes: outcome.converted.decodedBytes, ...applied, ...report };
  };
  const written = await mapLimited(outcomes, 16, (outcome) =>
    updateClaim(own, outcome.input, statusOf(outcome)),
  );
  services.observer?.ended(
    batch.dataset,
    written.flatMap((claim) => claim?.status ?? []),
  );
}
