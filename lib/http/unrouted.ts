import { Fault } from '../errors.ts';
import { problemDocument } from './problem.ts';
import type { HttpRequest, HttpResponse, Route } from './route.ts';

function methodsOf(routes: readonly Route[]): string {
  const methods = routes.flatMap(({ method }) => (method === 'GET' ? [method, 'HEAD'] : method));
  return [...methods, 'OPTIONS'].join(', ');
}

/** The answer where no route takes the request: a preflight, a wrong method or a wrong address. */
export function unrouted(request: HttpRequest, routesAtPath: readonly Route[]): HttpResponse {
  if (routesAtPath.length === 0)
    throw new Fault('not-found', `There is nothing at ${request.path}. /openapi.json lists what there is.`);
  const allow = methodsOf(routesAtPath);
  if (request.method !== 'OPTIONS') {
    const refusal = problemDocument(405, `${request.path} takes ${allow}, not ${request.method}.`, request);
    refusal.headers.allow = allow;
    return refusal;
  }
  const open = routesAtPath.filter(({ guarded }) => !guarded);
  const preflight = {
    'access-control-allow-methods': methodsOf(open),
    'access-control-allow-headers': request.headers['access-control-request-headers'] ?? 'content-type',
    'access-control-max-age': '86400',
  };
  return { status: 204, headers: { allow, ...(open.length > 0 && preflight) }, body: '' };
}
