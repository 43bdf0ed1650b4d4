import { basename, dirname } from 'node:path';
import type { GeometryCollection } from 'geojson';
import { datasetPrefix } from '../lib/catalog/keys.ts';
import { openGrid } from '../lib/grid/open.ts';
import type { GridDescription } from '../lib/grid/spec.ts';
import { ingestSource } from '../lib/ingest/pipeline/ingest-source.ts';
import { refreshPreviews } from '../lib/preview/stored.ts';
import { createServices, type Services } from '../lib/services.ts';
import { parseSettings } from '../lib/settings.ts';
import { computedVariable } from '../lib/source/computed.ts';
import { MemoryStore } from '../lib/store/memory.ts';
import type { TimeAxis } from '../lib/time/axis.ts';
import { madeUpRain, madeUpTemperature } from './demo-climate.ts';

const DEMO_ID = 'demo';
const [WEST, NORTH, CELL, WIDTH, HEIGHT] = [-15, 62, 0.5, 110, 56];
const [FIRST_YEAR, MONTHS] = [1981, 480];
const FILL = -32768;

const grid: GridDescription = {
  spec: {
    kind: 'affine',
    width: WIDTH,
    height: HEIGHT,
    crs: 'EPSG:4326',
    transform: [WEST, CELL, 0, NORTH, 0, -CELL],
  },
};

async function landCells(): Promise<Uint8Array> {
  const [{ feature }, { default: atlas }] = await Promise.all([
    import('topojson-client'),
    import('world-atlas/land-50m.json', { with: { type: 'json' } }),
  ]);
  const topology = atlas as unknown as Parameters<typeof feature>[0];
  const land = feature(topology, topology.objects.land);
  const geometries = (land.type === 'Feature' ? [land] : land.features).map(({ geometry }) => geometry);
  const cells = new Uint8Array(WIDTH * HEIGHT);
  const opened = await openGrid(grid.spec, () => Promise.reject(new Error('An affine grid has no files.')));
  const { spans } = await opened.cover(geometries as GeometryCollection['geometries'], 'native', 'touched');
  for (const { start, length } of spans) cells.fill(1, start, start + length);
  return cells;
}

/** The demo comes from formulas, so it needs no GDAL. */
async function storeDemo({ stores }: Services, names: readonly string[]): Promise<void> {
  const land = await landCells();
  const values = Array.from({ length: MONTHS }, (_, month) => Date.UTC(FIRST_YEAR, month));
  const time: TimeAxis = { kind: 'dates', calendar: 'standard', values };
  const variables = [
    {
      name: 'temperature',
      units: 'degC',
      longName: 'Monthly mean temperature (synthetic)',
      formula: madeUpTemperature,
    },
    {
      name: 'precipitation',
      units: 'mm',
      longName: 'Monthly precipitation (synthetic)',
      formula: madeUpRain,
    },
  ]
    .filter(({ name }) => names.includes(name))
    .map(({ formula, ...described }) =>
      computedVariable({
        ...described,
        dataType: 'int16',
        grid,
        time,
        packing: { scale: 0.1, missing: [FILL], float32: true },
        storedAt: (month, row, column) =>
          land[row * WIDTH + column]
            ? Math.round(10 * formula(WEST + (column + 0.5) * CELL, NORTH - (row + 0.5) * CELL, month))
            : FILL,
      }),
    );
  const folder = { store: stores.own, prefix: datasetPrefix(DEMO_ID) };
  await ingestSource(
    folder,
    { format: 'formula', variables, skipped: [] },
    { key: 'demo', version: '1', modified: 0 },
    { options: { title: 'Synthetic climate of Europe, 1981–2020 (made up, not observed)' } },
  );
}

/** Stores the demo dataset unless it is there already. */
export async function ensureDemo(services: Services): Promise<void> {
  if (await services.catalog.find(DEMO_ID)) return;
  await storeDemo(services, ['temperature', 'precipitation']);
  await refreshPreviews({ store: services.stores.own, prefix: datasetPrefix(DEMO_ID) });
}

/** Writes the demo's temperatures as one compressed NetCDF file. */
export async function writeDemoFile(path: string, overwrite = false): Promise<void> {
  const { exportDataset } = await import('../lib/export/export.ts');
  const store = new MemoryStore();
  const services = createServices(parseSettings({}), { data: store, own: store });
  await storeDemo(services, ['temperature']);
  // With a period, each step says which month it is the mean of, as a producer's file would.
  const request = { dataset: DEMO_ID, period: 'month', format: 'netcdf4' } as const;
  await exportDataset(services, request, dirname(path), { fileName: basename(path), overwrite });
}
