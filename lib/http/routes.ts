import type { Settings } from '../settings.ts';
import { datasetRoutes } from './datasets/routes.ts';
import { edrRoutes } from './edr/routes.ts';
import { explorerRoutes } from './explorer/routes.ts';
import { jobRoutes } from './jobs/routes.ts';
import { mapRoutes } from './maps/routes.ts';
import { placeRoutes } from './places/routes.ts';
import type { Route } from './route.ts';
import { skopeRoutes } from './skope/routes.ts';
import { uploadRoutes } from './uploads/routes.ts';

export function routeTable(settings: Settings): Route[] {
  return [
    ...skopeRoutes(settings),
    ...datasetRoutes,
    ...mapRoutes,
    ...placeRoutes,
    ...uploadRoutes,
    ...jobRoutes,
    ...edrRoutes,
    ...explorerRoutes,
  ];
}
