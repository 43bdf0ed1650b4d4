import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import type { CatalogRow } from '../../lib/scenes/output/catalog-csv.ts';
import { printable } from '../progress.ts';
import {
  addSceneOptions,
  earthEngineQuery,
  inlineShapes,
  reportSkipped,
  type SceneFlags,
  withProgress,
} from '../scene-options.ts';

interface Listing {
  scenes: CatalogRow[];
  bands: (string | number)[][];
}

async function fromEarthEngine(flags: SceneFlags): Promise<Listing> {
  const { discoverEarthEngine } = await import('../../lib/earth-engine/scenes.ts');
  const images = await discoverEarthEngine(await earthEngineQuery(flags, flags));
  if (images.length === 0) throw new Error(`${flags.source} has no image for these dates and this box.`);
  const names = [...new Set(images.flatMap(({ bands }) => bands))];
  return {
    scenes: images.map(({ id, time, bbox, bands }) => ({
      path: `ee://${id}`,
      time,
      bbox,
      values: {},
      bands: bands.map((name) => ({ name })),
    })),
    bands: names.map((name, index) => [
      index + 1,
      name,
      '',
      '',
      '',
      images.filter(({ bands }) => bands.includes(name)).length,
    ]),
  };
}

async function fromArchive(flags: SceneFlags): Promise<Listing> {
  const { discover } = await import('../../lib/scenes/discover.ts');
  const { crsLabel } = await import('../../lib/scenes/geometry/footprint.ts');
  const grid = flags.grid ? await inlineShapes(flags.grid, true) : undefined;
  const { scenes, bands, skipped } = await withProgress('Reading headers', (hooks) =>
    discover({ ...flags, grid }, hooks),
  );
  reportSkipped(skipped);
  return {
    scenes,
    bands: bands.map((band) => [
      band.index,
      band.name,
      band.type,
      band.resolution.join(' × '),
      crsLabel(band.crs),
      band.scenes,
    ]),
  };
}

function bandTable(bands: Listing['bands']): string {
  const rows = [['index', 'name', 'type', 'resolution', 'crs', 'scenes'], ...bands].map((row) =>
    row.map((cell) => printable(String(cell))),
  );
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function addDiscover(program: Command): void {
  addSceneOptions(
    program.command('discover').description('List the scenes of an archive as CSV, and show their bands'),
  )
    .option('--out <file>', 'write the CSV here, and the bands to standard output')
    .addHelpText(
      'after',
      `
Example:
  rasterdrill discover --source 's3://bucket/MCD43A4.006/{h}/{v}/%Y%j/*_{band}.TIF' --anonymous \\
    --start 2017-01-01 --end 2017-01-02 --bbox 19.3,39.6,21,42.7 \\
    --grid modis.kml --grid-values 'Name=h:{h} v:{v}' --out catalog.csv`,
    )
    .action(async ({ out, ...flags }: SceneFlags & { out?: string }) => {
      const { catalogCsv } = await import('../../lib/scenes/output/catalog-csv.ts');
      const { scenes, bands } = await (flags.source.startsWith('ee://') ? fromEarthEngine : fromArchive)(
        flags,
      );
      if (out) {
        await mkdir(dirname(out), { recursive: true });
        await writeFile(out, catalogCsv(scenes));
      } else process.stdout.write(catalogCsv(scenes));
      // Standard output holds one thing, so that it can be piped.
      (out ? console.log : console.error)(bandTable(bands));
    });
}
