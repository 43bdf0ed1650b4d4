import { randomUUID } from 'node:crypto';
import { gatewayEvent } from '../../cli/server/gateway.ts';
import { datasetPrefix } from '../../lib/catalog/keys.ts';
import { createApiHandler } from '../../lib/http/api.ts';
import { ingestSource } from '../../lib/ingest/pipeline/ingest-source.ts';
import { withScratch } from '../../lib/scratch.ts';
import { createServices, type Services } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { type ComputedVariable, computedVariable } from '../../lib/source/computed.ts';
import { openSource } from '../../lib/source/open.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import type { Store } from '../../lib/store/store.ts';

export function testServices(store: Store = new MemoryStore(), environment = {}, background?) {
  return createServices(parseSettings(environment), { data: store, own: store }, background);
}

export function folderOf(services: Services, id: string) {
  return { store: services.stores.own, prefix: datasetPrefix(id) };
}

/** A north-up longitude-latitude grid. */
export function lonLatGrid(width: number, height: number, west = 0, north = 50, size = 1) {
  return {
    spec: {
      kind: 'affine' as const,
      width,
      height,
      crs: 'EPSG:4326',
      transform: [west, size, 0, north, 0, -size],
    },
  };
}

export function days(count: number, first = '2000-01-01') {
  const values = Array.from({ length: count }, (_, day) => Date.parse(first) + day * 86_400_000);
  return { kind: 'dates' as const, calendar: 'standard' as const, values };
}

function originOf(settings) {
  return { key: randomUUID(), version: '1', modified: Date.now(), ...settings.origin };
}

/** Stores variables given by formulas. By default one is called `v` and holds float32. */
export function addVariables(
  services: Services,
  id: string,
  variables: Partial<ComputedVariable>[],
  settings = {},
) {
  const computed = variables.map((variable) =>
    computedVariable({ name: 'v', dataType: 'float32', ...variable } as ComputedVariable),
  );
  return ingestSource(
    folderOf(services, id),
    { format: 'formula', variables: computed, skipped: [] },
    originOf(settings),
    settings,
  );
}

/** Ingests a local file, or a local Zarr folder. */
export function ingestFile(folder, file, settings = {}) {
  return withScratch(async (scratch) => {
    const source = await openSource({
      ...file,
      options: settings.options ?? {},
      scratch,
      signal: settings.signal,
    });
    return ingestSource(folder, source, file.origin, settings);
  });
}

export function addFile(services: Services, id: string, path: string, settings = {}) {
  return ingestFile(
    folderOf(services, id),
    { path, name: path.split('/').at(-1) as string, origin: originOf(settings) },
    settings,
  );
}

/** A `fetch` that goes through the real router, without a socket. */
export function apiOf(services: Services) {
  const handler = createApiHandler(services);
  return async (
    url: string,
    init: { method?: string; body?: unknown; headers?: Record<string, string> } = {},
  ) => {
    const body = typeof init.body === 'string' ? init.body : (JSON.stringify(init.body) ?? '');
    const request = {
      url,
      method: init.method ?? (body ? 'POST' : 'GET'),
      headers: { host: 'localhost', ...init.headers },
    };
    const result = await handler(gatewayEvent(request, Buffer.from(body)), {} as never);
    const bytes = Buffer.from(result.body ?? '', result.isBase64Encoded ? 'base64' : 'utf8');
    return new Response(bytes.length ? bytes : null, {
      status: result.statusCode,
      headers: result.headers as never,
    });
  };
}
