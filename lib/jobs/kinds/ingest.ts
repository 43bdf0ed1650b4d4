import { withStaging } from '../../catalog/commits/staging.ts';
import { convertSource, joinParts, type Piece } from '../../ingest/pipeline/convert-source.ts';
import { limitsOf } from '../../ingest/pipeline/limits.ts';
import { planParts } from '../../ingest/pipeline/plan-parts.ts';
import { settle } from '../../ingest/pipeline/publish.ts';
import {
  type Batch,
  batchSchema,
  failureOf,
  folderOf,
  type Outcome,
  originOf,
  withSource,
} from '../../ingest/uploads/batch.ts';
import { commitBatch, recordOutcomes } from '../../ingest/uploads/commit-batch.ts';
import { wakeWaiting } from '../../ingest/uploads/on-upload.ts';
import type { JobContext, JobKind } from '../kind.ts';

/** Whole files, or pieces of one. `file` counts through the batch's claims. */
type Part = { file: number; pieces?: Piece[] }[];
type Result = { file: number; outcome: Outcome }[];

const MOST_FILES_PER_PART = 32;
/** A file that was never opened is taken to decode to at most this many times its size. */
const ASSUMED_EXPANSION = 50;

/** What is wrong with the file itself is an outcome. Anything else fails the step, which is then retried. */
function asOutcome({ services, signal }: JobContext, error: unknown): Outcome {
  const failure = failureOf(services, error, signal);
  if (failure.kind === 'passing' || signal?.aborted) throw error;
  return { failure };
}

async function plan(batch: Batch, context: JobContext): Promise<Part[]> {
  const { services, signal } = context;
  const { partBytes } = limitsOf(services);
  const parts: Part[] = [];
  let shared: Part = [];
  let room = 0;
  for (const [file, claimed] of batch.claims.entries()) {
    const bytes = claimed.progress.decodedBytes ?? claimed.found.size * ASSUMED_EXPANSION;
    if (batch.claims.length === 1 || bytes > partBytes) {
      const split = await withSource(services, batch, claimed, { signal }, async (source) =>
        planParts(source, partBytes),
      ).catch((error) => asOutcome(context, error) && []);
      // A file that cannot be planned gets a part all the same, which finds out why.
      parts.push(...(split.length > 0 ? split.map((pieces) => [{ file, pieces }]) : [[{ file }]]));
      continue;
    }
    if (bytes > room || shared.length % MOST_FILES_PER_PART === 0) {
      shared = [];
      room = partBytes;
      parts.push(shared);
    }
    shared.push({ file });
    room -= bytes;
  }
  return parts;
}

async function runPart(batch: Batch, part: Part, context: JobContext): Promise<Result> {
  const { services, signal } = context;
  const result: Result = [];
  for (const { file, pieces } of part) {
    const claimed = batch.claims[file];
    const outcome = await withSource(services, batch, claimed, { signal }, async (source) => {
      const chosen = pieces ?? planParts(source, limitsOf(services).partBytes).flat();
      const options = { pieces: chosen, signal };
      return {
        converted: await convertSource(folderOf(services, batch), source, originOf(batch, claimed), options),
      };
    }).catch((error) => asOutcome(context, error));
    result.push({ file, outcome });
  }
  return result;
}

function outcomeOf(parts: readonly Outcome[]): Outcome {
  const converted = parts.flatMap((outcome) => ('converted' in outcome ? outcome.converted : []));
  return parts.find((outcome) => 'failure' in outcome) ?? { converted: joinParts(converted) };
}

/** Ingests what one invocation cannot: plans by decoded size, converts parts side by side, commits once. */
export const ingestJob: JobKind<Batch, Part, Result> = {
  parameters: batchSchema,
  sources: () => [],
  plan,
  runPart,
  async finish(batch, results, context) {
    const { services, signal } = context;
    const byFile = batch.claims.map((): Outcome[] => []);
    for (const { file, outcome } of results.flat()) byFile[file].push(outcome);
    const folder = folderOf(services, batch);
    const outcomes = await withStaging(folder, (staging) =>
      commitBatch(services, batch, staging, byFile.map(outcomeOf), signal),
    ).catch((error) => batch.claims.map(() => asOutcome(context, error)));
    await recordOutcomes(services, batch, outcomes);
    if (batch.dataset !== undefined) {
      await settle(folder, signal);
      await wakeWaiting(services, batch.dataset, signal).catch(() => undefined);
    }
    const notes = outcomes.flatMap((outcome, file) =>
      'failure' in outcome ? `${batch.claims[file].name}: ${outcome.failure.cause}` : [],
    );
    return { dataset: batch.dataset, notes };
  },
  fail: (batch, cause, { services }) =>
    recordOutcomes(
      services,
      batch,
      batch.claims.map(() => ({ failure: { kind: 'passing', cause } })),
    ),
};
