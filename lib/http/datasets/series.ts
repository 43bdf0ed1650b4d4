import { FORMATS } from '../../series/output/formats.ts';
import { answerSource } from '../../series/output/source.ts';
import { MESSAGES_HEADER, warningHeaders } from '../../series/output/warning-headers.ts';
import { planSeries } from '../../series/plan.ts';
import { openQuestion, variablesRead } from '../../series/question.ts';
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
  const question = await openQuestion(catalog, params.id, parameters);
  const headers: Record<string, string> = { 'content-type': format.type };
  if (!posted) {
    headers.etag = etagOfQuery(request, [
      format.type,
      ...variablesRead(question).map(({ version }) => version),
    ]);
    if (clientHas(request, headers.etag)) return notModified(headers);
  }
  const source = answerSource(await planSeries(question, { limits: REQUEST_LIMITS, signal }), signal);
  const response = await collected(format.pieces(source), headers, stores.own, request.largestAnswer);
  const warned = warningHeaders(source.warnings(), request.headers[MESSAGES_HEADER] !== undefined);
  return { ...response, headers: { ...response.headers, ...warned } };
}
