import { forEachLimited, mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { sourceBytes } from '../pipeline/convert-source.ts';
import { limitsOf, mergeLimitsOf } from '../pipeline/limits.ts';
import { ingest, tidyDataset } from '../pipeline/pipeline.ts';
import { type Batch, batchIngestion } from './batch.ts';
import { type Claim, claim, release, type Upload, updateClaim } from './claims.ts';
import { type Failure, failureOf } from './failures.ts';
import { allFailed, recordOutcomes, type UploadOutcome } from './record-outcomes.ts';

/** Each file costs a download and an opening, whatever its size. */
export const MOST_FILES_WITHOUT_JOB = 128;
/** Files up to this size are converted several at a time, as they mostly wait for the store. */
const SMALL_FILE_BYTES = 4 * 2 ** 20;
/** A job that ends records its outcome, so this matters only for one that vanishes. */
const JOB_LEASE_MS = 12 * 3_600_000;

class NeedsJob extends Error {}

function isLarge({ claims }: Batch, partBytes: number, remote: boolean): boolean {
  const known = claims.reduce((bytes, { status }) => bytes + (status.decodedBytes ?? 0), 0);
  // On Lambda, two attempts without an outcome usually ran out of time.
  const tried = remote && claims.some(({ status }) => (status.attempts ?? 0) > 2);
  return claims.length > MOST_FILES_WITHOUT_JOB || known > partBytes || tried;
}

function withError(failure: Failure, error: unknown): Failure {
  return failure.kind === 'temporary' ? { ...failure, error } : failure;
}

async function handToJob(services: Services, batch: Batch): Promise<void> {
  const holder = { until: Date.now() + JOB_LEASE_MS, token: 'job' };
  const handed = await mapLimited(batch.claims, 16, (claimed) =>
    updateClaim(services.stores.own, claimed, {
      state: 'ingesting',
      holder,
      attempts: claimed.status.attempts,
    }),
  );
  // From here on, a failure is recorded over the new statuses.
  batch.claims = handed.filter((claimed) => claimed !== undefined);
  if (batch.claims.length > 0) await services.background?.submitJob('ingest', batch);
}

/** Gives no outcomes where the batch proves too large for one invocation, and goes to a job. */
async function ingestOrHandOver(
  services: Services,
  batch: Batch,
  signal?: AbortSignal,
): Promise<UploadOutcome[]> {
  const { partBytes, usesJobs } = limitsOf(services);
  const ingestion = batchIngestion(services, batch, signal);
  const names = batch.claims.map(({ name }) => name);
  const onProgress = services.observer?.began(batch.dataset, names);
  let decoded = 0;
  try {
    if (usesJobs && isLarge(batch, partBytes, services.stores.data.remote)) throw new NeedsJob();
    return await ingest<Claim, Failure>(
      {
        ...ingestion,
        open: (input, use, known) =>
          ingestion.open(
            input,
            (source, origin) => {
              decoded += sourceBytes(source);
              if (usesJobs && decoded > partBytes) throw new NeedsJob();
              return use(source, origin);
            },
            known,
          ),
        failureOf(error, input) {
          if (error instanceof NeedsJob) throw error;
          return withError(ingestion.failureOf(error, input), error);
        },
      },
      {
        signal,
        onProgress,
        partsAtOnce: batch.claims.every(({ file }) => file.size <= SMALL_FILE_BYTES) ? 4 : 1,
      },
    );
  } catch (error) {
    if (!(error instanceof NeedsJob)) throw error;
    await handToJob(services, batch);
    return [];
  }
}

/**
 * Claims files, ingests them in one commit or hands them to a job, and records how each fared.
 * Gives the outcomes of those that it ingested itself.
 */
export async function runBatch(
  services: Services,
  dataset: string | undefined,
  uploads: readonly Upload[],
  { options, digest, wrong }: OptionsInForce,
  signal?: AbortSignal,
): Promise<UploadOutcome[]> {
  const claims: Claim[] = [];
  try {
    await forEachLimited(uploads, 16, async (upload) => {
      const claimed = await claim(services.stores.own, upload, digest);
      if (claimed) claims.push(claimed);
    });
    if (claims.length === 0) return [];
    claims.sort((a, b) => (a.name < b.name ? -1 : 1));
    const batch: Batch = { dataset, options, digest, claims };
    const outcomes = wrong
      ? allFailed(batch, { kind: 'refused', cause: wrong })
      : await ingestOrHandOver(services, batch, signal).catch((error) =>
          allFailed(batch, withError(failureOf(services, error, signal), error)),
        );
    await recordOutcomes(services, batch, outcomes);
    if (dataset !== undefined && outcomes.some((outcome) => 'converted' in outcome))
      await tidyDataset(batchIngestion(services, batch).folder, signal, mergeLimitsOf(services));
    return outcomes;
  } finally {
    claims.forEach(release);
  }
}
