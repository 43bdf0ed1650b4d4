// How a route's answer reaches the client: not at all if the client has it, else compressed or by way of the bucket.
import { conditional } from '../etag.ts';
import { checkAnswerSize, fitsLambda, parked } from '../large-answers.ts';
import { FILE_HEADER } from '../route.ts';
import { compressed, TEXT } from './compression.ts';
import { afterSuccess, type Middleware } from './exchange.ts';

export const conditionalGet: Middleware = afterSuccess((response, { route, request }) =>
  route.guarded || response.headers[FILE_HEADER] ? response : conditional(request, response),
);

export const delivery: Middleware = afterSuccess(async (response, { request, services, inTime }, event) => {
  const { headers, body } = response;
  if (headers[FILE_HEADER]) return response;
  checkAnswerSize(body.length, request.largestAnswer);
  const local = event.requestContext.apiId === 'local';
  const packed = await compressed(request, response, local);
  if (local || request.method === 'HEAD' || fitsLambda(packed.body)) return packed;
  // Text that comes as bytes may still fit as text, since base64 takes a third more.
  if (packed === response && typeof body !== 'string' && TEXT.test(headers['content-type'] ?? '')) {
    const text = !headers['content-encoding'] && Buffer.from(body).toString();
    if (text && fitsLambda(text)) return { ...response, body: text };
  }
  return inTime(parked(services.stores.own, typeof body === 'string' ? Buffer.from(body) : body, headers));
});
