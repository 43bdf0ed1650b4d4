import { fewWarnings } from '../../catalog/causes.ts';
import { isFault } from '../../errors.ts';
import { limitsOf, mergeLimitsOf } from '../../ingest/pipeline/limits.ts';
import { ingestWork, tidyDataset } from '../../ingest/pipeline/pipeline.ts';
import { replacementNotes, reportOf } from '../../ingest/pipeline/report.ts';
import { type Batch, batchIngestion, batchSchema } from '../../ingest/uploads/batch.ts';
import type { Claim } from '../../ingest/uploads/claims.ts';
import { type Failure, failureOf } from '../../ingest/uploads/failures.ts';
import { retryWaiting } from '../../ingest/uploads/on-upload.ts';
import { allFailed, byUploadName, recordOutcomes } from '../../ingest/uploads/record-outcomes.ts';
import type { Warning } from '../../warnings.ts';
import type { Work } from '../../work.ts';
import { type JobContext, type JobKind, type JobOutcome, stepsOf } from '../kind.ts';

async function batchWork(
  batch: Batch,
  { services, signal }: JobContext,
): Promise<Work<unknown, unknown, JobOutcome>> {
  const ingestion = batchIngestion(services, batch, signal);
  const work = ingestWork<Claim, Failure>({
    ...ingestion,
    partBytes: limitsOf(services).partBytes,
    failureOf(error, claim) {
      // An outage fails the step, which is then retried.
      if (isFault(error, 'unavailable', 'timeout')) throw error;
      if (!isFault(error)) console.error(error);
      return ingestion.failureOf(error, claim);
    },
  });
  return {
    ...work,
    async finish(results: Parameters<typeof work.finish>[0], step) {
      const { dataset } = batch;
      const outcomes = await work.finish(results, step).catch((error) => {
        const failure = failureOf(services, error, signal);
        if (failure.kind === 'temporary' || signal?.aborted) throw error;
        return allFailed(batch, failure);
      });
      await recordOutcomes(services, batch, outcomes);
      if (dataset !== undefined) {
        await tidyDataset(ingestion.folder, signal, mergeLimitsOf(services));
        await retryWaiting(services, dataset, signal).catch(() => undefined);
      }
      const notes: string[] = [];
      const warnings: Warning[] = [];
      for (const { input, ...outcome } of outcomes) {
        if ('failure' in outcome) notes.push(`${input.name}: ${outcome.failure.cause}`);
        else {
          const report = reportOf(outcome.converted, byUploadName);
          notes.push(...replacementNotes(input.name, report));
          warnings.push(...(report.warnings ?? []));
        }
      }
      return { dataset, notes, warnings: fewWarnings(warnings) };
    },
  };
}

/** Ingests uploads that are too much for one invocation: converts parts side by side, and commits once. */
export const ingestJob: JobKind<Batch> = {
  parameters: batchSchema,
  sources: () => [],
  ...stepsOf(batchWork),
  fail: (batch, cause, { services }) =>
    recordOutcomes(services, batch, allFailed(batch, { kind: 'temporary', cause })),
};
