import { distinctWarnings, type Warning } from '../../warnings.ts';
import type { SeriesPlan } from '../plan.ts';
import { readBatch } from '../read/batch.ts';
import type { ReadBatch, Series } from '../read/series.ts';

/** What a writer makes an answer from. */
export interface AnswerSource {
  plan: SeriesPlan;
  /** The series in order, a batch at a time, so that an answer of any size takes bounded memory. */
  batches: AsyncIterable<Series[]>;
  /** Complete once the batches have all been taken. */
  warnings(): Warning[];
  signal?: AbortSignal;
}

/** By default each batch is read when the writer asks for it. A job has read them before. */
export function answerSource(
  plan: SeriesPlan,
  signal?: AbortSignal,
  batchAt = (index: number): Promise<ReadBatch> => readBatch(plan, plan.batches[index], signal),
): AnswerSource {
  let { warnings } = plan;
  async function* batches(): AsyncGenerator<Series[]> {
    for (const index of plan.batches.keys()) {
      const batch = await batchAt(index);
      warnings = distinctWarnings([...warnings, ...batch.warnings]);
      yield batch.series;
    }
  }
  return { plan, batches: batches(), warnings: () => warnings, signal };
}
