import middy from '@middy/core';
import httpCors from '@middy/http-cors';
import type { APIGatewayProxyEventV2, APIGatewayProxyStructuredResultV2, Context } from 'aws-lambda';
import { Fault } from '../errors.ts';
import type { Services } from '../services.ts';
import { requestOf, resultOf } from './gateway-format.ts';
import { conditionalGet, delivery } from './middleware/delivery.ts';
import type { Exchange, Middleware } from './middleware/exchange.ts';
import { standardHeaders } from './middleware/headers.ts';
import { errorAnswers, requestChecks } from './middleware/refusals.ts';
import { openApiRoute } from './openapi/route.ts';
import type { HttpResponse, Route } from './route.ts';
import { createRouter } from './router.ts';
import { routeTable } from './routes.ts';
import { unrouted } from './unrouted.ts';

/** The local server may add a `signal` that fires when the client has gone, and say that it sends bytes as they are. */
type ApiContext = Context & { signal?: AbortSignal; takesBytes?: boolean };
export type ApiHandler = (
  event: APIGatewayProxyEventV2,
  context: ApiContext,
) => Promise<APIGatewayProxyStructuredResultV2>;

/** API Gateway gives up at 30 seconds. */
const DEADLINE_MS = 28_000;
const TIME_TO_ANSWER_MS = 500;
const TOO_SLOW =
  'The request took too long. Ask for less, or run it as a job: POST /jobs with {"type": "series", "dataset": …}.';

/** An answer passes through these from the last to the first. */
const MIDDLEWARES = [standardHeaders, errorAnswers, requestChecks, delivery, conditionalGet];
const ANY_WEB_ORIGIN = httpCors({
  origin: '*',
  exposeHeaders: 'etag, retry-after, x-request-id, x-rasterdrill-warnings, *',
});

function chainOf(
  middlewares: Middleware[],
): (event: APIGatewayProxyEventV2, exchange: Exchange) => Promise<HttpResponse> {
  return middy<APIGatewayProxyEventV2, HttpResponse, Error, Exchange>({ timeoutEarlyInMillis: 0 })
    .use(middlewares)
    .handler((_, { route, request, services, inTime }) => inTime(route.handle(request, services)));
}

/** middy's own early timeout will not do: its signal has no reason, and does not know when the client has gone. */
function startDeadline(
  context?: ApiContext,
): Pick<Exchange, 'inTime'> & { signal: AbortSignal; clear(): void } {
  const stop = new AbortController();
  const waiting: ((reason: unknown) => void)[] = [];
  const giveUp = (): void => {
    stop.abort(new Fault('timeout', TOO_SLOW));
    for (const reject of waiting) reject(stop.signal.reason);
  };
  const remaining = (context?.getRemainingTimeInMillis?.() ?? Infinity) - TIME_TO_ANSWER_MS;
  const timer = setTimeout(giveUp, Math.min(DEADLINE_MS, remaining));
  context?.signal?.addEventListener('abort', giveUp);
  return {
    signal: stop.signal,
    // The answer does not wait for work that is slow to notice the signal.
    inTime: (work) =>
      new Promise((resolve, reject) => {
        work.then(resolve, reject);
        if (stop.signal.aborted) reject(stop.signal.reason);
        else waiting.push(reject);
      }),
    clear() {
      clearTimeout(timer);
      context?.signal?.removeEventListener('abort', giveUp);
    },
  };
}

export function createApiHandler(services: Services, table = routeTable(services.settings)): ApiHandler {
  const find = createRouter([...table, openApiRoute(table)]);
  const openChain = chainOf([ANY_WEB_ORIGIN as Middleware, ...MIDDLEWARES]);
  const guardedChain = chainOf(MIDDLEWARES);
  return async (event, context) => {
    const { routes, params } = find(event.rawPath);
    const { signal, inTime, clear } = startDeadline(context);
    const request = requestOf(event, params, signal, services.settings);
    const found = routes.find(
      ({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method),
    );
    const route: Route = found ?? { method: 'GET', path: '', handle: async () => unrouted(request, routes) };
    const isGuarded = found ? found.guarded : routes.length > 0 && routes.every(({ guarded }) => guarded);
    try {
      const exchange = { ...context, request, route, services, inTime };
      return resultOf(
        request,
        await (isGuarded ? guardedChain : openChain)(event, exchange),
        context?.takesBytes,
      );
    } finally {
      clear();
    }
  };
}
