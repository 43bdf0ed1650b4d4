// The one way into a dataset:  input ─► open ─► Source ─► check ─► write ─► commit ─► tidy
import { type Draft, readSnapshot } from '../../catalog/commits/commit.ts';
import { contributeEach } from '../../catalog/commits/contribute.ts';
import { type Staging, withStaging } from '../../catalog/commits/staging.ts';
import { mergeDraft, mergeRuns } from '../../catalog/merging/merge.ts';
import type { Disagreement } from '../../catalog/records/agreement.ts';
import { sameOrigin } from '../../catalog/records/combine.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { refreshPreviews } from '../../preview/stored.ts';
import { type RunOptions, runInProcess, type StepContext, type Work } from '../../work.ts';
import { checkSource } from './check-source.ts';
import { type Converted, convertSource, joinParts, largeOnesAlone } from './convert-source.ts';
import type { Ingestion, Outcome } from './ingestion.ts';
import { type PlannedInput, planInputs, planParts } from './plan-parts.ts';

/** Data that waits for a merge is not visible yet, so only a short merge comes before the commit. */
const MERGE_BEFORE_COMMIT_BYTES = 256 * 1024 * 1024;

type PartResult<Input, Failure> = (Outcome<Input, Failure> & { index: number })[];

/** Ingests the inputs here and now, in one commit. Whatever is written and not committed is removed. */
export function ingest<Input, Failure>(
  ingestion: Ingestion<Input, Failure>,
  options?: RunOptions,
): Promise<Outcome<Input, Failure>[]> {
  return withStaging(ingestion.folder, (staging) => runInProcess(ingestWork(ingestion, staging), options));
}

/** The pipeline as plan, parts and finish. A job has no `staging`, as its steps run on different machines. */
export function ingestWork<Input, Failure>(
  ingestion: Ingestion<Input, Failure>,
  staging?: Staging,
): Work<PlannedInput<Input>[], PartResult<Input, Failure>, Outcome<Input, Failure>[]> {
  const { folder, options, partBytes, isReplaced, adjust, failureOf } = ingestion;
  const inTurn = largeOnesAlone();
  let snapshot: Promise<Draft> | undefined;

  const storedVariables = async (): Promise<Draft['variables']> => {
    snapshot ??= readSnapshot(folder);
    const variables = new Map((await snapshot).variables);
    adjust?.(variables);
    return variables;
  };

  const convert = async ({ input, pieces }: PlannedInput<Input>, step: StepContext): Promise<Converted> => {
    const stored = await storedVariables();
    return ingestion.open(input, async (source, origin) => {
      const replaces = (other: Origin): boolean => sameOrigin(other, origin) || !!isReplaced?.(other, origin);
      checkSource(source, stored, replaces);
      const writing = {
        pieces: pieces ?? (partBytes ? planParts(source, partBytes).flat() : undefined),
        maps: options?.maps,
        onProgress: step.onProgress,
        signal: step.signal,
        ...ingestion.writeOptions,
      };
      const converted = await inTurn(source, () =>
        convertSource(staging?.folder ?? folder, source, origin, writing),
      );
      return { ...converted, title: options?.title, partial: ingestion.keepsOtherVariables };
    });
  };

  return {
    plan: () => planInputs(ingestion),

    async runPart(part, step) {
      const results: PartResult<Input, Failure> = [];
      for (const planned of part) {
        const { index, input } = planned;
        results.push(
          await convert(planned, step).then(
            (converted) => ({ index, input, converted }),
            (error) => ({ index, input, failure: failureOf(error, input) }),
          ),
        );
      }
      return results;
    },

    async finish(results, { signal }) {
      const byInput: PartResult<Input, Failure>[] = [];
      for (const result of results.flat()) byInput[result.index] = [...(byInput[result.index] ?? []), result];
      const outcomes = byInput.map((parts): Outcome<Input, Failure> => {
        const { input } = parts[0];
        try {
          const failed = parts.find((part) => 'failure' in part);
          return failed ?? { input, converted: joinParts(parts.flatMap(convertedOf)) };
        } catch (error) {
          return { input, failure: failureOf(error, input) };
        }
      });
      const beforeCommit = async (draft: Draft): Promise<void> => {
        await ingestion.beforeCommit?.(draft);
        adjust?.(draft.variables);
      };
      const refused = await commitSources(staging ?? folder, outcomes.flatMap(convertedOf), {
        beforeCommit,
        signal,
      });
      return outcomes.map((outcome) => {
        const refusal = 'converted' in outcome && refused.get(outcome.converted);
        return refusal ? { input: outcome.input, failure: failureOf(refusal, outcome.input) } : outcome;
      });
    },
  };
}

export function convertedOf(outcome: Outcome<unknown, unknown>): Converted[] {
  return 'converted' in outcome ? [outcome.converted] : [];
}

/** Commits converted sources together, and gives those that disagree with the dataset and were left out. */
export async function commitSources(
  target: Staging | CubeFolder,
  sources: readonly Converted[],
  options: Pick<Ingestion<never, never>, 'beforeCommit'> & { signal?: AbortSignal } = {},
): Promise<Map<Converted, Disagreement>> {
  let refused = new Map<Converted, Disagreement>();
  if (sources.length === 0) return refused;
  if (!('commit' in target))
    return withStaging(target, (staging) => commitSources(staging, sources, options));
  await target.commit(async (draft, attempt) => {
    await options.beforeCommit?.(draft);
    refused = contributeEach(draft, sources);
    // Merging first lets the small files go before any reader has seen them. After a lost race, speed matters more.
    if (attempt > 1 || sources.length - refused.size < 2) return;
    const merging = { budget: MERGE_BEFORE_COMMIT_BYTES, signal: options.signal };
    await mergeDraft(target.folder, draft, merging).catch(() => undefined);
  });
  return refused;
}

/** Merges small runs and redraws previews. It cannot fail an ingest: the data is safe, and the scan tries again. */
export async function tidyDataset(folder: CubeFolder, signal?: AbortSignal, budget?: number): Promise<void> {
  await mergeRuns(folder, { signal, budget }).catch(() => undefined);
  if (!signal?.aborted) await refreshPreviews(folder).catch(() => undefined);
}
