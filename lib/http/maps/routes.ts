import type { Route } from '../route.ts';

const handlers = () => import('./handlers.ts');
const operations = () => import('./operations.ts');

export const mapRoutes: Route[] = [
  {
    method: 'GET',
    path: '/datasets/{id}/tiles/{z}/{x}/{y}.png',
    handle: async (request, services) => (await handlers()).answerTile(request, services),
    describe: async () => (await operations()).tile,
  },
  {
    method: 'GET',
    path: '/datasets/{id}/tiles.json',
    handle: async (request, services) => (await handlers()).answerTileJson(request, services),
    describe: async () => (await operations()).tileJson,
  },
  {
    method: 'GET',
    path: '/datasets/{id}/legend',
    handle: async (request, services) => (await handlers()).answerLegend(request, services),
    describe: async () => (await operations()).legend,
  },
  {
    method: 'GET',
    path: '/datasets/{id}/map',
    handle: async (request, services) => (await import('./map.ts')).answerMap(request, services),
    describe: async () => (await operations()).map,
  },
  {
    method: 'GET',
    path: '/datasets/{id}/times',
    handle: async (request, services) => (await handlers()).answerTimes(request, services),
    describe: async () => (await operations()).times,
  },
];
