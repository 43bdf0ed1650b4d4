// Between API Gateway's payload format 2.0 and the requests and responses that routes work with.
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import type { Settings } from '../settings.ts';
import { isIdentified } from './access.ts';
import type { HttpRequest, HttpResponse } from './route.ts';

export function requestOf(
  event: APIGatewayProxyEventV2,
  params: Record<string, string>,
  signal: AbortSignal,
  { cdn, largestOpenAnswer }: Settings,
): HttpRequest {
  const { body = '', headers = {}, requestContext } = event;
  return {
    id: requestContext.requestId,
    method: requestContext.http.method,
    path: event.rawPath,
    // CloudFront sends the gateway's name as the host, and marks what it forwards.
    origin:
      cdn && headers['x-amz-cf-id']
        ? cdn.url
        : `${headers['x-forwarded-proto'] ?? 'https'}://${requestContext.domainName}`,
    params,
    // API Gateway's parsed parameters join repeated ones with commas.
    query: new URLSearchParams(event.rawQueryString),
    headers,
    body: event.isBase64Encoded ? Buffer.from(body, 'base64').toString() : body,
    signal,
    largestAnswer: isIdentified(event) ? undefined : largestOpenAnswer,
  };
}

/** With `takesBytes`, a body of bytes is left as it is, and not put in base64. */
export function resultOf(
  request: HttpRequest,
  response: HttpResponse,
  takesBytes = false,
): APIGatewayProxyStructuredResultV2 {
  // middy's own middlewares write names with capitals.
  const headers: Record<string, string> = {};
  for (const name in response.headers) headers[name.toLowerCase()] = response.headers[name];
  const body = request.method === 'HEAD' ? '' : response.body;
  if (typeof body === 'string' || takesBytes)
    return { statusCode: response.status, headers, body: body as string, isBase64Encoded: false };
  const base64 = Buffer.from(body.buffer, body.byteOffset, body.length).toString('base64');
  return { statusCode: response.status, headers, body: base64, isBase64Encoded: true };
}
