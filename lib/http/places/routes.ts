import type { Route } from '../route.ts';

export const placeRoutes: Route[] = [
  {
    method: 'POST',
    path: '/places',
    handle: async (request) => (await import('./read.ts')).answerPlaces(request),
    describe: async () => (await import('./read.ts')).placesOperation,
  },
];
