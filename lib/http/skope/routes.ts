import packageJson from '../../../package.json' with { type: 'json' };
import { isSourceChanged } from '../../catalog/in-place/variable.ts';
import type { Services } from '../../services.ts';
import type { Settings } from '../../settings.ts';
import { type HttpRequest, type HttpResponse, json, type Route } from '../route.ts';
import type { operations } from './description.ts';
import { skopeError, timeLimitExceeded } from './messages.ts';
import { parseRequest } from './request.ts';
import { responseBody } from './response.ts';
import { readSkopeSeries } from './series.ts';

/** The longest delay that a timer takes. */
const LONGEST_LIMIT_MS = 2 ** 31 - 1;

/** Answers when the limit is reached, and stops the work through its signal. */
async function withinLimit<T>(
  limit: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const began = performance.now();
  const stop = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const reached = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(timeLimitExceeded(limit)), Math.min(limit, LONGEST_LIMIT_MS));
  });
  outer.addEventListener('abort', () => stop.abort(outer.reason));
  try {
    const result = await Promise.race([work(stop.signal), reached]);
    // Work that never waits gives the timer no turn.
    if (performance.now() - began > limit) throw timeLimitExceeded(limit);
    return result;
  } catch (error) {
    stop.abort(error);
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

async function timeseries(http: HttpRequest, { catalog, settings }: Services): Promise<HttpResponse> {
  const request = await parseRequest(http);
  const limit = Math.min(request.timeout ?? Infinity, settings.skope.maxProcessingMs);
  const series = await withinLimit(limit, http.signal, (signal) =>
    readSkopeSeries(catalog, request, signal).catch((error) =>
      isSourceChanged(error) ? readSkopeSeries(catalog, request, signal) : Promise.reject(error),
    ),
  );
  return {
    status: 200,
    headers: { 'content-type': 'application/json' },
    body: responseBody(request, series),
  };
}

export function skopeRoutes({ skope }: Settings): Route[] {
  const route = (
    method: Route['method'],
    path: string,
    operation: keyof typeof operations,
    handle: Route['handle'],
  ): Route => ({
    method,
    path: skope.base ? `/${skope.base}${path}` : path,
    handle,
    explain: skopeError,
    describe: async () => (await import('./description.ts')).operations[operation],
  });
  const version = async (): Promise<HttpResponse> => ({
    status: 200,
    headers: { 'content-type': 'text/plain; charset=utf-8' },
    body: packageJson.version,
  });
  return [
    route('GET', '/status', 'status', async () => json({ name: skope.name })),
    route('GET', '/version', 'version', version),
    route('GET', '/timeseries/{datasetId}/{variableName}', 'get', timeseries),
    route('POST', '/timeseries/{datasetId}/{variableName}', 'post', timeseries),
    route('POST', '/timeseries', 'post', timeseries),
  ];
}
