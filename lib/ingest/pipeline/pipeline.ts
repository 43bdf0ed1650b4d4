// The one way into a dataset:  input ─► open ─► Source ─► check ─► write ─► commit ─► tidy
import { type Draft, readSnapshot } from '../../catalog/commits/commit.ts';
import { type Staging, withStaging } from '../../catalog/commits/staging.ts';
import { type MergeOptions, mergeRuns } from '../../catalog/merging/merge.ts';
import { sameOrigin } from '../../catalog/records/combine.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { refreshPreviews } from '../../preview/stored.ts';
import { type RunOptions, runInProcess, type StepContext, type Work } from '../../work.ts';
import { checkSource, knownOfDataset } from './check-source.ts';
import { commitSources } from './commit-sources.ts';
import { type Converted, convertSource, largeOnesAlone } from './convert-source.ts';
import type { Ingestion, UseSource } from './ingestion.ts';
import { convertedOf, joinResults, type Outcome, type PartResult } from './outcomes.ts';
import { type PlannedInput, planInputs, planParts } from './plan-parts.ts';

export { commitSources };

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

  const open = async <T>(input: Input, use: UseSource<T>): Promise<T> =>
    ingestion.open(input, use, knownOfDataset(await storedVariables()));

  /** Opens an input, refuses it if it cannot join the dataset, and writes its values. */
  const convert = async ({ input, pieces }: PlannedInput<Input>, step: StepContext): Promise<Converted> => {
    const stored = await storedVariables();
    return open(input, async (source, origin) => {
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
    plan: () => planInputs({ ...ingestion, open }),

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

    // One commit for all inputs. It checks each again, against what the dataset holds by then.
    async finish(results, { signal }) {
      const outcomes = joinResults(results.flat(), failureOf);
      const beforeCommit = async (draft: Draft): Promise<void> => {
        await ingestion.beforeCommit?.(draft);
        adjust?.(draft.variables);
      };
      const refused = await commitSources(staging ?? folder, outcomes.flatMap(convertedOf), {
        beforeCommit,
        warnOf: ingestion.warnOf,
        signal,
      });
      return outcomes.map((outcome) => {
        const refusal = 'converted' in outcome && refused.get(outcome.converted);
        return refusal ? { input: outcome.input, failure: failureOf(refusal, outcome.input) } : outcome;
      });
    },
  };
}

/** Merges small runs and redraws previews. It cannot fail an ingest: the data is safe, and the scan tries again. */
export async function tidyDataset(
  folder: CubeFolder,
  signal?: AbortSignal,
  merging?: MergeOptions,
): Promise<void> {
  await mergeRuns(folder, { ...merging, signal }).catch(() => undefined);
  if (!signal?.aborted) await refreshPreviews(folder).catch(() => undefined);
}
