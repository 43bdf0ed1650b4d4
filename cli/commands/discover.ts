import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { Fault } from '../../lib/errors.ts';
import type { CatalogRow } from '../../lib/scenes/output/catalog-csv.ts';
import {
  addSceneOptions,
  earthEngineQuery,
  netrcLogins,
  reportDoubts,
  type SceneFlags,
  withProgress,
  withShapes,
} from '../scene-options.ts';

async function fromEarthEngine({ bands: wanted, ...flags }: SceneFlags): Promise<CatalogRow[]> {
  const { discoverEarthEngine } = await import('../../lib/earth-engine/scenes.ts');
  const { withSignIn } = await import('./ee/login.ts');
  const query = await earthEngineQuery(flags);
  const rows = (await withSignIn({}, (access) => discoverEarthEngine(query, access)))
    .map(({ id, time, bbox, bands }) => ({
      ...{ path: `ee://${id}`, time, bbox, values: {} },
      bands: bands
        .map((band, i) => ({ ...band, index: i + 1 }))
        .filter(({ name }) => wanted?.split(/\s*,\s*/).includes(name) ?? true),
    }))
    .filter(({ bands }) => !wanted || bands.length > 0);
  if (rows.length > 0) return rows;
  throw new Fault(
    'not-found',
    `${flags.source} has no image for these dates${wanted ? ', bands' : ''} and this place.`,
  );
}

async function fromArchive(flags: SceneFlags): Promise<CatalogRow[]> {
  const { discover } = await import('../../lib/scenes/discover.ts');
  const [request, credentials] = [await withShapes(flags), await netrcLogins()];
  const { scenes, ...doubts } = await withProgress('Reading headers', (hooks) =>
    discover(request, { ...hooks, credentials }),
  );
  reportDoubts(doubts);
  return scenes;
}

async function bandTable(scenes: readonly CatalogRow[]): Promise<string> {
  const { columns } = await import('../../lib/earth-engine/catalog/listing.ts');
  const { distinctBands } = await import('../../lib/scenes/discover.ts');
  const { crsLabel } = await import('../../lib/scenes/geometry/footprint.ts');
  const rows = distinctBands(scenes).map(({ index, name, type, resolution, crs, scenes: count }) => [
    index,
    name,
    type,
    resolution?.join(' × '),
    crs && crsLabel(crs),
    count,
  ]);
  return columns(['index', 'name', 'type', 'resolution', 'crs', 'scenes'], rows);
}

export function addDiscover(program: Command): void {
  addSceneOptions(
    program.command('discover').description('List the scenes of an archive as CSV, and show their bands'),
  )
    .option('--out <file>', 'write the CSV here, and the bands to standard output')
    .addHelpText(
      'after',
      `
Examples:
  rasterdrill discover --source 's3://bucket/MCD43A4.006/{h}/{v}/%Y%j/*_{band}.TIF' --anonymous \\
    --start 2017-01-01 --end 2017-01-02 --bbox 19.3,39.6,21,42.7 \\
    --grid modis.kml --grid-values 'Name=h:{h} v:{v}' --out catalog.csv
  rasterdrill discover --stac https://stac.example.org/v1 --collection sentinel-2-l2a \\
    --query 'eo:cloud_cover < 20' --start 2024-06 --end 2024-06 --shape fields.geojson --bands red`,
    )
    .action(async ({ out, ...flags }: SceneFlags & { out?: string }) => {
      const { catalogCsv } = await import('../../lib/scenes/output/catalog-csv.ts');
      const scenes = await (flags.source?.startsWith('ee://') ? fromEarthEngine : fromArchive)(flags);
      if (out) {
        await mkdir(dirname(out), { recursive: true });
        await writeFile(out, catalogCsv(scenes));
      } else process.stdout.write(catalogCsv(scenes));
      // Standard output holds one thing, so that it can be piped.
      (out ? console.log : console.error)(await bandTable(scenes));
    });
}
