import { FORMATS } from '../../series/output/formats.ts';
import { openVariables, planSeries } from '../../series/plan.ts';
import { readBatches } from '../../series/read.ts';
import { REQUEST_LIMITS } from '../../series/request/limits.ts';
import { parseParameters, queryAsBody } from '../../series/request/parameters.ts';
import type { Services } from '../../services.ts';
import { checkGeometryText, parseJsonBody } from '../body.ts';
import { clientHas, etagOfQuery, notModified } from '../etag.ts';
import { collected } from '../large-answers.ts';
import { prefersCsv } from '../negotiation.ts';
import type { HttpRequest, HttpResponse } from '../route.ts';

/** In a POST the query line may add to the body, as `?format=csv` does. */
export async function answerSeries(
  request: HttpRequest,
  { catalog, stores }: Services,
): Promise<HttpResponse> {
  const { params, signal } = request;
  const posted = request.method === 'POST';
  const body = posted && request.body !== '' ? parseJsonBody(request.body) : {};
  const parameters = parseParameters({ ...queryAsBody(request.query), ...body });
  checkGeometryText(parameters.geometry);
  const format = FORMATS[parameters.format ?? (prefersCsv(request.headers.accept) ? 'csv' : 'json')];
  const variables = await openVariables(catalog, params.id, parameters.variable);
  const headers: Record<string, string> = { 'content-type': format.type };
  if (!posted) {
    headers.etag = etagOfQuery(request, [format.type, ...variables.map(({ version }) => version)]);
    if (clientHas(request, headers.etag)) return notModified(headers);
  }
  const plan = await planSeries(params.id, variables, parameters, { limits: REQUEST_LIMITS, signal });
  return collected(format.pieces(plan, readBatches(plan, signal), signal), headers, stores.own);
}
