import { STATUS_CODES } from 'node:http';
import { publicFace } from '../problem.ts';
import { type HttpRequest, type HttpResponse, json, type Route } from '../route.ts';
import { QUERY_TYPES } from './query-types.ts';

const metadata = () => import('./metadata.ts');
const operations = () => import('./operations.ts');

/** EDR's exception, with the members of a problem document beside its own. */
function explain(error: unknown, request: HttpRequest): HttpResponse {
  const { status, detail } = publicFace(error, request);
  const title = STATUS_CODES[status] ?? 'Error';
  const response = json(
    { code: title.replaceAll(' ', ''), description: detail, title, status, detail },
    status,
  );
  if (status === 503) response.headers['retry-after'] = '5';
  return response;
}

const PAGES = {
  landing: '/edr',
  conformance: '/edr/conformance',
  collections: '/edr/collections',
  collection: '/edr/collections/{id}',
} as const;

export const edrRoutes: Route[] = [
  ...(Object.keys(PAGES) as (keyof typeof PAGES)[]).map(
    (page): Route => ({
      method: 'GET',
      path: PAGES[page],
      handle: async (request, services) => json(await (await metadata())[page](request, services)),
      describe: async () => (await operations()).pages[page],
      explain,
    }),
  ),
  ...QUERY_TYPES.flatMap((type) =>
    (['GET', 'POST'] as const).map(
      (method): Route => ({
        method,
        path: `/edr/collections/{id}/${type}`,
        handle: async (request, services) =>
          (await import('./query.ts')).answerQuery(type, request, services),
        describe: async () => (await operations()).queryOperation(type, method),
        explain,
      }),
    ),
  ),
];
