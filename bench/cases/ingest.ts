import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { datasetPrefix } from '../../lib/catalog/keys.ts';
import { withScratch } from '../../lib/scratch.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { listObjects } from '../../lib/store/store.ts';
import { NETCDFS, type NetcdfName } from '../inputs.ts';
import { warmPageCache } from '../page-cache.ts';
import { COMMAND, measure } from '../processes.ts';
import { atMost, type Row, size, within } from '../report.ts';
import type { Bench } from './queries.ts';

/** A TIFF holds no more. */
const MOST_BANDS = 65_535;

async function translate(
  folder: string,
  source: string,
  dtype: string,
): Promise<{ ms: number; bytes: number }> {
  const tiff = join(folder, 'translated.tif');
  const options = [
    'TILED=YES',
    'COMPRESS=DEFLATE',
    `PREDICTOR=${dtype === 'f4' ? 3 : 2}`,
    'BIGTIFF=IF_SAFER',
  ];
  const args = ['-q', ...options.flatMap((option) => ['-co', option]), `NETCDF:${source}:t`, tiff];
  await warmPageCache(source);
  const { ms } = await measure('gdal_translate', args, { GDAL_PAM_ENABLED: 'NO', GDAL_CACHEMAX: '8000' });
  const bytes = (await stat(tiff)).size;
  await rm(tiff);
  return { ms, bytes };
}

function bytesOf(objects: readonly { size: number }[]): number {
  return objects.reduce((bytes, { size }) => bytes + size, 0);
}

function bytesWithoutMaps(source: string): Promise<number> {
  return withScratch(async (folder) => {
    const [options, root] = [join(folder, 'options.json'), join(folder, 'root')];
    await writeFile(options, '{"maps": false}');
    await measure(process.execPath, [
      COMMAND,
      'ingest',
      source,
      '--dataset',
      'd',
      '--options',
      options,
      '--data',
      root,
    ]);
    return bytesOf(await listObjects(new FolderStore(root), datasetPrefix('d')));
  });
}

export async function* ingest({ inputs, wants }: Bench): AsyncIterable<Row> {
  for (const name of ['plain', 'float32', 'hourly', 'wide', 'dry'] satisfies NetcdfName[]) {
    const { width, height, steps, dtype } = NETCDFS[name];
    const label = `Ingest of ${width}×${height}×${steps.toLocaleString('en')} ${dtype === 'f4' ? 'float32' : 'int16'}${name === 'dry' ? ', 70% zero' : ''}`;
    if (!wants(label)) continue;
    await warmPageCache(await inputs.netcdf(name));
    const ours = await inputs.ingested(name);
    const stored = await listObjects(new FolderStore(inputs.root), datasetPrefix(name));
    // A TIFF cannot hold so many bands, so GDAL gets a hundredth of the steps, and its figures are multiplied.
    const part = steps > MOST_BANDS ? Math.round(steps / 100) : steps;
    const source =
      part < steps
        ? inputs.generated('netcdf', `${name}-part.nc`, { ...NETCDFS[name], steps: part })
        : inputs.netcdf(name);
    const { ms, bytes } = await translate(inputs.folder, await source, dtype);
    const [gdalMs, gdalBytes] = [(ms * steps) / part, (bytes * steps) / part];
    yield within(`${label}: time`, ours.ms, gdalMs, 2);
    yield within('… bytes of both layouts', bytesOf(stored), gdalBytes, 2.2, size);
    // Turning the maps off never makes the index larger, so a second ingest is spared where the first shows enough.
    const indexBytes = bytesOf(stored.filter(({ key }) => !key.includes('/maps/')));
    if (indexBytes <= 1.05 * gdalBytes)
      yield within('… bytes of the index alone', indexBytes, gdalBytes, 1.05, size);
    else
      yield within(
        '… bytes with "maps": false',
        await bytesWithoutMaps(await inputs.netcdf(name)),
        gdalBytes,
        1.05,
        size,
      );
    yield atMost('… peak memory', ours.memory, 2 ** 30, size);
  }
}
