import { readSnapshot } from '../../catalog/commits/commit.ts';
import { withStaging } from '../../catalog/commits/staging.ts';
import { forEachLimited, mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { convertSource, sourceBytes } from '../pipeline/convert-source.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { settle } from '../pipeline/publish.ts';
import { type Batch, failureOf, folderOf, type Outcome, originOf, withSource } from './batch.ts';
import { type Claim, claim, conclude, release, type Tracked } from './claims.ts';
import { commitBatch, recordOutcomes } from './commit-batch.ts';

/** Each file costs a download and an opening, whatever its size. */
const MOST_FILES_AT_ONCE = 50;
/** A job that ends records its outcome, so this matters only for one that vanishes. */
const JOB_LEASE_MS = 12 * 3_600_000;

class NeedsJob extends Error {}

function isLarge({ claims }: Batch, partBytes: number, remote: boolean): boolean {
  const known = claims.reduce((bytes, { progress }) => bytes + (progress.decodedBytes ?? 0), 0);
  // On Lambda, two attempts without an outcome usually ran out of time.
  const tried = remote && claims.some(({ progress }) => (progress.attempts ?? 0) > 2);
  return claims.length > MOST_FILES_AT_ONCE || known > partBytes || tried;
}

async function handOver(services: Services, batch: Batch): Promise<void> {
  const holder = { until: Date.now() + JOB_LEASE_MS, token: 'job' };
  const handed = await mapLimited(batch.claims, 16, (claimed) =>
    conclude(services.stores.own, claimed, {
      state: 'ingesting',
      holder,
      attempts: claimed.progress.attempts,
    }),
  );
  // From here on, a failure is recorded over the new states.
  batch.claims = handed.filter((claimed) => claimed !== undefined);
  if (batch.claims.length > 0) await services.background?.submitJob('ingest', batch);
}

async function convertAndCommit(
  services: Services,
  batch: Batch,
  onPassing: (error: unknown) => void,
  signal?: AbortSignal,
): Promise<Outcome[]> {
  const { partBytes, usesJobs } = limitsOf(services);
  if (usesJobs && isLarge(batch, partBytes, services.stores.data.remote)) throw new NeedsJob();
  const folder = folderOf(services, batch);
  const stored = batch.dataset === undefined ? undefined : (await readSnapshot(folder)).variables;
  let decoded = 0;
  return withStaging(folder, async (staging) => {
    const outcomes = await mapLimited(batch.claims, 1, async (claimed): Promise<Outcome> => {
      try {
        const converted = await withSource(services, batch, claimed, { stored, signal }, (source) => {
          decoded += sourceBytes(source);
          if (usesJobs && decoded > partBytes) throw new NeedsJob();
          return convertSource(staging.folder, source, originOf(batch, claimed), { signal });
        });
        return { converted };
      } catch (error) {
        const failure = failureOf(services, error, signal);
        // Without this file the others might be refused, so they wait for it.
        if (error instanceof NeedsJob || failure.kind === 'interrupted') throw error;
        if (failure.kind === 'passing' && batch.claims.length > 1) throw error;
        if (failure.kind === 'passing') onPassing(error);
        return { failure };
      }
    });
    return commitBatch(services, batch, staging, outcomes, signal);
  });
}

/**
 * Claims sources, ingests them in one commit or hands them to a job, and records how each fared.
 * Gives the outcomes of those that it ingested itself. Only what a retry could mend is thrown.
 */
export async function runBatch(
  services: Services,
  dataset: string | undefined,
  sources: readonly Tracked[],
  { options, digest, wrong }: OptionsInForce,
  signal?: AbortSignal,
): Promise<Outcome[]> {
  const claims: Claim[] = [];
  const passing: unknown[] = [];
  try {
    await forEachLimited(sources, 16, async (tracked) => {
      const claimed = await claim(services.stores.own, tracked, digest);
      if (claimed) claims.push(claimed);
    });
    if (claims.length === 0) return [];
    const batch: Batch = {
      dataset,
      options,
      digest,
      claims: claims.sort((a, b) => (a.name < b.name ? -1 : 1)),
    };
    let outcomes: Outcome[];
    try {
      outcomes = wrong
        ? claims.map(() => ({ failure: { kind: 'refused', cause: wrong } }))
        : await convertAndCommit(services, batch, (error) => passing.push(error), signal).catch(
            async (error) => {
              if (!(error instanceof NeedsJob)) throw error;
              await handOver(services, batch);
              return [];
            },
          );
    } catch (error) {
      const failure = failureOf(services, error, signal);
      if (failure.kind === 'passing') passing.push(error);
      outcomes = batch.claims.map(() => ({ failure }));
    }
    if (outcomes.length > 0) await recordOutcomes(services, batch, outcomes);
    if (passing.length > 0) throw passing[0];
    if (dataset !== undefined && outcomes.some((outcome) => 'converted' in outcome))
      await settle(folderOf(services, batch), signal);
    return outcomes;
  } finally {
    claims.forEach(release);
  }
}
