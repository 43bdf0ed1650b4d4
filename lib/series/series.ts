import type { Services } from '../services.ts';
import type { SeriesAnswer } from './output/answer.ts';
import { openingJson, seriesPieces } from './output/json.ts';
import { openVariables, planSeries, type SeriesPlan } from './plan.ts';
import { readBatches } from './read.ts';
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
  const parameters = parseParameters(given);
  const variables = await openVariables(catalog, datasetId, parameters.variable);
  return planSeries(datasetId, variables, parameters, { limits: BATCH_LIMITS, signal });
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
  for await (const batch of readBatches(plan, signal)) {
    for (const one of batch) answer.series.push(JSON.parse([...seriesPieces(one)].join('')));
  }
  return answer;
}
