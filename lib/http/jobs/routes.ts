import type { Route } from '../route.ts';

const handlers = () => import('./handlers.ts');

export const jobRoutes: Route[] = [
  {
    method: 'POST',
    path: '/jobs',
    guarded: true,
    handle: async (request, services) => (await handlers()).postJob(request, services),
    describe: async () => (await import('./operations.ts')).describeSubmit(),
  },
  {
    method: 'GET',
    path: '/jobs/{id}',
    guarded: true,
    handle: async (request, services) => (await handlers()).getJob(request, services),
    describe: async () => (await import('./operations.ts')).describeStatus(),
  },
  {
    method: 'GET',
    path: '/jobs/{id}/files/{name+}',
    guarded: true,
    handle: async (request, services) => (await handlers()).getJobFile(request, services),
    describe: async () => (await import('./operations.ts')).describeFile(),
  },
];
