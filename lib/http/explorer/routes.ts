import { cached } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import type { HttpResponse, Route } from '../route.ts';
import type { ExplorerAssets } from './assets.ts';

// Images may come from a basemap that the user names, and large answers from the bucket.
const POLICY =
  "default-src 'self'; img-src 'self' data: blob: https: http:; connect-src 'self' https:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const TYPES: Record<string, string> = {
  html: 'text/html',
  css: 'text/css',
  js: 'text/javascript',
  json: 'application/json',
};

const loaded = new Map<string, Promise<ExplorerAssets>>();

async function asset(name: string): Promise<HttpResponse> {
  const assets = await cached(loaded, 'all', async () => (await import('./assets.ts')).explorerAssets());
  if (!Object.hasOwn(assets, name)) throw new Fault('not-found', `The explorer has no file "${name}".`);
  const headers = {
    'content-type': `${TYPES[name.slice(name.lastIndexOf('.') + 1)]}; charset=utf-8`,
    'content-security-policy': POLICY,
    'cache-control': 'no-cache',
  };
  return { status: 200, headers, body: assets[name] };
}

export const explorerRoutes: Route[] = [
  {
    method: 'GET',
    path: '/',
    handle: () => asset('index.html'),
    describe: () => ({
      summary: 'The explorer',
      responses: { 200: { description: 'A web page', types: ['text/html'] } },
    }),
  },
  {
    method: 'GET',
    path: '/docs',
    // The page's links are relative, so that they work behind a proxy, and would go astray from `/docs/`.
    handle: async ({ path }) =>
      path.endsWith('/') ? { status: 308, headers: { location: '../docs' }, body: '' } : asset('docs.html'),
    describe: () => ({
      summary: 'This reference, as a page with which to try requests',
      responses: { 200: { description: 'A web page', types: ['text/html'] } },
    }),
  },
  {
    method: 'GET',
    path: '/explorer/{file}',
    handle: ({ params }) => asset(params.file),
    describe: () => ({
      summary: "One of the explorer's files",
      responses: {
        200: { description: 'The file', types: ['text/javascript', 'text/css', 'application/json'] },
      },
    }),
  },
  {
    method: 'GET',
    path: '/datasets/{id}/preview',
    handle: async (request, services) => (await import('./preview.ts')).answerPreview(request, services),
    describe: async () => (await import('./preview.ts')).previewOperation,
  },
];
