import { isAbsolute, resolve } from 'node:path';
import type { Command } from 'commander';
import { Fault } from '../../lib/errors.ts';
import type { MosaicRequest } from '../../lib/scenes/request.ts';
import type { Services } from '../../lib/services.ts';
import {
  addSceneOptions,
  earthEngineQuery,
  netrcLogins,
  repeated,
  reportDoubts,
  type SceneFlags,
  withProgress,
  withShapes,
} from '../scene-options.ts';

type Flags = SceneFlags &
  Omit<MosaicRequest, keyof SceneFlags | 'geometry'> &
  Partial<Record<'reducer' | 'out' | 'dataset' | 'data' | 'url', string>>;

async function servicesAt(data: string | undefined): Promise<Services> {
  const [{ openServices }, { parseSettings }] = await Promise.all([
    import('../../lib/services.ts'),
    import('../../lib/settings.ts'),
  ]);
  return openServices(parseSettings(process.env, { data }));
}

function report(
  files: readonly string[],
  doubts: Parameters<typeof reportDoubts>[0],
  dataset?: string,
): void {
  reportDoubts(doubts);
  for (const line of dataset ? [dataset] : files) console.log(line);
}

async function asJob(
  url: string,
  type: string,
  parameters: { dataset?: string },
  out: string | undefined,
): Promise<void> {
  const job = await (await import('../remote-api.ts')).runRemoteJob(url, type, parameters, out);
  report(job.paths, job, parameters.dataset);
}

/** A server would take a relative pattern from its own folder, and not from the user's. */
function absolute(source: string): string {
  if (source.includes('://') || isAbsolute(source)) return source;
  return `${process
    .cwd()
    .replaceAll('%', '%%')
    .replace(/[{}*?[]/g, '[$&]')}/${source}`;
}

/** Earth Engine takes one pixel size, in metres, and --resolution is in the units of the CRS. */
async function metresOf(resolution: string, crs = 'EPSG:4326'): Promise<number> {
  const [size, other = size] = resolution.split(',').map(Number);
  if (!(size > 0) || other !== size)
    throw new Fault('bad-request', 'For an ee:// source, --resolution is one number.');
  const { metresPerUnit } = await import('../../lib/earth-engine/image/pixel-grid.ts');
  const unit = await metresPerUnit(crs);
  if (unit < 1000 || size <= 10) return size * unit;
  throw new Fault(
    'bad-request',
    `A resolution of ${size} is in degrees in this CRS. For metres, choose a projected --crs.`,
  );
}

async function fromEarthEngine({
  out,
  dataset,
  data,
  url,
  bands,
  crs,
  resolution,
  ...flags
}: Flags): Promise<void> {
  const { mosaicEarthEngine, mosaicRequest } = await import('../../lib/earth-engine/scenes.ts');
  const { period, reducer, expression, resampling, yearStart, months, timeZone, ...search } = flags;
  const query = {
    ...(await earthEngineQuery(search)),
    ...{ period, reducer, expression, resampling, yearStart, months, timeZone, out, dataset },
    bands: bands?.split(',').map((name) => name.trim()),
    outputCrs: crs,
    scale: resolution === undefined ? undefined : await metresOf(String(resolution), crs),
  };
  if (url) return asJob(url, 'earth-engine', mosaicRequest(query), out);
  const services = dataset ? await servicesAt(data) : undefined;
  const { withSignIn } = await import('./ee/login.ts');
  const result = await withSignIn({}, (access) =>
    withProgress('Mosaic', (hooks) => mosaicEarthEngine(query, { ...hooks, services, access })),
  );
  report(result.files, result, dataset);
}

async function fromArchive({ out, dataset, data, url, ...flags }: Flags): Promise<void> {
  const request = await withShapes(flags);
  if (url) {
    const { source, stac } = flags;
    const job = {
      ...request,
      source: source && absolute(source),
      stac: !stac || stac.includes('://') ? stac : resolve(stac),
      dataset,
    };
    return asJob(url, 'mosaic', job, out);
  }
  const { mosaic } = await import('../../lib/scenes/mosaic.ts');
  const target = dataset ? { dataset, services: await servicesAt(data) } : { out: out as string };
  const credentials = await netrcLogins();
  const { files, made, kept, ...doubts } = await withProgress('Mosaic', (hooks) =>
    mosaic(request, target, { ...hooks, credentials }),
  );
  report(
    files,
    { ...doubts, notes: kept > 0 ? [`Made ${made}; kept ${kept} from an earlier run.`] : [] },
    dataset,
  );
}

export function addMosaic(program: Command): void {
  addSceneOptions(
    program.command('mosaic').description('Stitch and composite scenes into files or a dataset'),
  )
    .option(
      '--expression <formula>',
      "name=formula over each scene's bands, before compositing; repeatable",
      repeated,
    )
    .option('--period <period>', 'one image for each day, week, dekad, month, season or year, or for all')
    .option('--reducer <list>', 'mean (default), median, min, max, sum, mode, mosaic, std, count, p90, …')
    .option('--year-start <month>', 'the month in which --period year begins')
    .option('--months <list>', 'keep only these months: 6,7,8')
    .option('--time-zone <zone>', 'an offset or IANA name, for --start, --end and periods')
    .option(
      '--cells <rule>',
      'the cells that --shape keeps: exact (default: any that it covers part of), touched or center',
    )
    .option('--crs <crs>', "the output's CRS (default: the scenes' own)")
    .option('--resolution <x[,y]>', "the cell size in the CRS's units (default: the finest band's)")
    .option('--resampling <method>', 'nearest (default), bilinear, cubic, average, mode, …')
    .option('--data-type <type>', 'uint8, int16, uint16, int32, uint32, float32 or float64')
    .option('--nodata <number>', "the output's nodata value", (text) =>
      text.trim() ? Number(text) : Number.NaN,
    )
    .option('--source-nodata <list>', "replaces the scenes' nodata: one value, or one for each band")
    .option('--format <format>', 'cog (default), vrt or zarr')
    .option('--out <folder>', 'where the images and index.json go')
    .option('--dataset <id>', 'add the images to this dataset instead')
    .option('--data <root>', 'where the dataset is: a folder or s3://bucket[/prefix]')
    .option('--overwrite', 'make again what an earlier run made')
    .option('--url <api>', 'run it as a job on this server, and wait')
    .addHelpText(
      'after',
      `
Examples:
  rasterdrill mosaic --source 'scenes/{tile}/%Y%m%d_{band}.tif' --start 2020-06 --end 2020-08 \\
    --bands red,nir --crs EPSG:32633 --period month --reducer median --out summer
  rasterdrill mosaic --stac https://stac.example.org/v1 --collection sentinel-2-l2a --shape fields.geojson \\
    --start 2024 --end 2024 --period month --reducer median --dataset fields \\
    --expression 'ndvi=where(SCL == 4 || SCL == 5, (B08 - B04) / (B08 + B04))'`,
    )
    .action(async (flags: Flags) => {
      if (!flags.out === !flags.dataset)
        throw new Fault('bad-request', 'Give either --out FOLDER or --dataset ID.');
      if (flags.url && flags.data) throw new Fault('bad-request', 'Give either --data or --url.');
      await (flags.source?.startsWith('ee://') ? fromEarthEngine : fromArchive)(flags);
    });
}
