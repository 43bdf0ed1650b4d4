import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2 } from 'aws-lambda';
import { Fault } from '../../lib/errors.ts';
import type { Authorizer } from '../../lib/http/access.ts';
import { LARGEST_BODY } from '../../lib/http/body.ts';
import { FILE_HEADER } from '../../lib/http/route.ts';

const NO_BODY = Buffer.alloc(0);

/** The event that API Gateway's HTTP API would make of a request. `refusal` closes the guarded routes. */
export function gatewayEvent(
  request: Pick<IncomingMessage, 'method' | 'url' | 'headers'>,
  body: Buffer,
  refusal?: string,
): APIGatewayProxyEventV2 {
  const target = request.url ?? '/';
  const mark = target.indexOf('?');
  const path = mark < 0 ? target : target.slice(0, mark);
  const headers: Record<string, string> = {};
  for (const name in request.headers) headers[name] = String(request.headers[name]);
  // A proxy that ends TLS in front of us says so.
  headers['x-forwarded-proto'] = headers['x-forwarded-proto'] === 'https' ? 'https' : 'http';
  const requestContext: APIGatewayProxyEventV2['requestContext'] & { authorizer: Authorizer } = {
    accountId: 'local',
    apiId: 'local',
    authorizer: { local: { refusal } },
    domainName: headers.host ?? 'localhost',
    domainPrefix: 'local',
    http: {
      method: request.method ?? 'GET',
      path,
      protocol: 'HTTP/1.1',
      sourceIp: '',
      userAgent: headers['user-agent'] ?? '',
    },
    requestId: randomUUID(),
    routeKey: '$default',
    stage: '$default',
    time: '',
    timeEpoch: Date.now(),
  };
  return {
    version: '2.0',
    routeKey: '$default',
    rawPath: path,
    rawQueryString: mark < 0 ? '' : target.slice(mark + 1),
    headers,
    requestContext,
    body: body.toString(),
    isBase64Encoded: false,
  };
}

/** The body's pieces. Past `limit` bytes it fails, before reading any where the length is declared. */
export async function* bodyWithin(
  request: IncomingMessage,
  limit: number,
  tooLarge: string,
): AsyncIterable<Buffer> {
  if (Number(request.headers['content-length']) > limit) throw new Fault('too-large', tooLarge);
  let size = 0;
  // The socket must outlive a refusal, to carry it.
  for await (const piece of request.iterator({ destroyOnReturn: false })) {
    size += piece.length;
    if (size > limit) throw new Fault('too-large', tooLarge);
    yield piece;
  }
}

export async function readBody(request: IncomingMessage): Promise<Buffer> {
  if (!request.headers['content-length'] && !request.headers['transfer-encoding']) return NO_BODY;
  const tooLarge = 'The request is larger than 10 MB. Simplify the shape, or send fewer places at a time.';
  const pieces: Buffer[] = [];
  for await (const piece of bodyWithin(request, LARGEST_BODY, tooLarge)) pieces.push(piece);
  return Buffer.concat(pieces);
}

export async function sendResult(
  response: ServerResponse,
  { statusCode = 200, headers = {}, body = '', isBase64Encoded }: APIGatewayProxyStructuredResultV2,
): Promise<void> {
  response.statusCode = statusCode;
  for (const name in headers) if (name !== FILE_HEADER) response.setHeader(name, String(headers[name]));
  if (!headers[FILE_HEADER]) {
    response.end(body, isBase64Encoded ? 'base64' : 'utf8');
    return;
  }
  const file = await open(String(headers[FILE_HEADER]));
  response.setHeader('content-length', (await file.stat()).size);
  if (response.req.method !== 'HEAD') return pipeline(file.createReadStream(), response);
  response.end();
  await file.close();
}
