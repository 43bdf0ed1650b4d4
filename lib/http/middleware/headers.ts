import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { isIdentified } from '../access.ts';
import type { HttpResponse } from '../route.ts';
import type { Exchange, Middleware } from './exchange.ts';

const SHARED_DIRECTIVE = /^(public|private|s-maxage=\d+)$/;

/**
 * A route may say how long its answer holds; otherwise a client must ask again, with the ETag, before each use.
 * Whatever the route says, an answer to a caller who has signed in stays out of shared caches.
 */
function cacheControl(
  { status, headers }: HttpResponse,
  { route, request, services }: Exchange,
  event: APIGatewayProxyEventV2,
): string {
  const stated = headers['cache-control'] ?? 'no-cache';
  if (route.guarded || status >= 400 || stated.includes('no-store')) return 'no-store';
  if (isIdentified(event) || request.headers.authorization) {
    const others = stated.split(/,\s*/).filter((directive) => !SHARED_DIRECTIVE.test(directive));
    return ['private', ...others].join(', ');
  }
  const { cdn } = services.settings;
  const isRead = request.method === 'GET' || request.method === 'HEAD';
  return cdn && isRead && stated === 'no-cache' ? `public, max-age=0, s-maxage=${cdn.cacheSeconds}` : stated;
}

const addHeaders: Middleware['after'] = ({ response, context, event }) => {
  if (!response) return;
  response.headers = {
    vary: 'accept, accept-encoding',
    'x-content-type-options': 'nosniff',
    'x-request-id': context.request.id,
    ...response.headers,
    'cache-control': cacheControl(response, context, event),
  };
};

/** The headers that every answer has. */
export const standardHeaders: Middleware = { after: addHeaders, onError: addHeaders };
