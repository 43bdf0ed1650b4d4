import type { Services } from '../services.ts';
import type { Warning } from '../warnings.ts';
import type { SeriesAnswer } from './output/answer.ts';
import { FORMATS } from './output/formats.ts';
import { openingJson, seriesPieces } from './output/json.ts';
import { answerSource } from './output/source.ts';
import { planSeries, type SeriesPlan } from './plan.ts';
import { openQuestion } from './question.ts';
import { BATCH_LIMITS } from './request/limits.ts';
import { parseParameters, type SeriesParameters } from './request/parameters.ts';

export type { SeriesAnswer, SeriesParameters };

/** Plans a query that has no request's deadline over it. */
export async function planLongSeries(
  { catalog }: Services,
  datasetId: string,
  given: SeriesParameters,
  signal?: AbortSignal,
): Promise<SeriesPlan> {
  return planSeries(await openQuestion(catalog, datasetId, parseParameters(given)), {
    limits: BATCH_LIMITS,
    signal,
  });
}

/** What `POST /datasets/{id}/series` answers to these parameters, digit for digit. */
export async function series(
  services: Services,
  datasetId: string,
  parameters: SeriesParameters,
  signal?: AbortSignal,
): Promise<SeriesAnswer> {
  const plan = await planLongSeries(services, datasetId, parameters, signal);
  const answer: SeriesAnswer = JSON.parse(`${openingJson(plan)}]}`);
  const { batches, warnings } = answerSource(plan, signal);
  for await (const batch of batches) {
    for (const one of batch) answer.series.push(JSON.parse([...seriesPieces(one)].join('')));
  }
  return warnings().length > 0 ? { ...answer, warnings: warnings() } : answer;
}

/** The body of that answer, in the parameters' `format`. */
export async function seriesBytes(
  services: Services,
  datasetId: string,
  parameters: SeriesParameters,
  signal?: AbortSignal,
): Promise<{ bytes: Uint8Array; warnings: Warning[] }> {
  const source = answerSource(await planLongSeries(services, datasetId, parameters, signal), signal);
  const pieces: Uint8Array[] = [];
  for await (const piece of FORMATS[source.plan.parameters.format ?? 'json'].pieces(source))
    pieces.push(Buffer.from(piece));
  return { bytes: Buffer.concat(pieces), warnings: source.warnings() };
}
