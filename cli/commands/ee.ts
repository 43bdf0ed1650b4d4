import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { CatalogEntry } from '../../lib/earth-engine/catalog/entry.ts';
import type { EarthEngineRequest } from '../../lib/earth-engine/request.ts';
import { Fault, messageOf } from '../../lib/errors.ts';
import { reportDoubts, withProgress } from '../scene-options.ts';
import { addCatalog } from './ee/catalog.ts';
import type { LoginFlags } from './ee/login.ts';

type DownloadFlags = Pick<
  EarthEngineRequest,
  | 'start'
  | 'end'
  | 'crs'
  | 'period'
  | 'reducer'
  | 'via'
  | 'bucket'
  | 'driveFolder'
  | 'dataset'
  | 'outputCrs'
  | 'resampling'
  | 'yearStart'
  | 'months'
  | 'timeZone'
> &
  Partial<Record<'bbox' | 'shape' | 'scale' | 'out' | 'data' | 'url' | 'key' | 'project', string>> & {
    catalog?: string[];
  };

async function readEntries(path: string): Promise<CatalogEntry[]> {
  const { decodeText } = await import('../../lib/places/text.ts');
  try {
    return [JSON.parse(decodeText(await readFile(path), path))].flat();
  } catch (error) {
    throw new Fault('bad-file', `${path} cannot be read as catalog entries: ${messageOf(error)}`);
  }
}

async function placeFrom({ bbox, shape, crs }: DownloadFlags): Promise<Partial<EarthEngineRequest>> {
  const numbers = bbox?.split(',').map((text) => (text.trim() ? Number(text) : Number.NaN));
  const box = numbers as EarthEngineRequest['bbox'];
  if (!shape) return { bbox: box, crs };
  const shapes = await (await import('../../lib/places/shape-file.ts')).readShapeFile(shape);
  const geometry = { type: 'GeometryCollection', geometries: shapes.features.map((each) => each.geometry) };
  return { bbox: box, geometry, crs: crs ?? shapes.crs };
}

async function download(assets: EarthEngineRequest['assets'], flags: DownloadFlags): Promise<void> {
  const { start, end, period, reducer, via, bucket, driveFolder, dataset, out, key, project } = flags;
  const { outputCrs, resampling, yearStart, months, timeZone } = flags;
  const request: EarthEngineRequest = {
    ...{ outputCrs, resampling, yearStart, months, timeZone },
    ...{ assets, start, end, period, reducer, via, bucket, driveFolder, dataset },
    ...(await placeFrom(flags)),
    scale: flags.scale === undefined ? undefined : Number(flags.scale),
    catalog: flags.catalog && (await Promise.all(flags.catalog.map(readEntries))).flat(),
  };
  const report = (files: string[], doubts: Parameters<typeof reportDoubts>[0]): void => {
    reportDoubts(doubts);
    for (const file of files) console.log(file);
    if (dataset !== undefined) console.log(`Added to the dataset ${dataset}.`);
  };
  if (flags.url) {
    if (key || project)
      throw new Fault(
        'bad-request',
        "With --url, the deployment's own key is used. Leave out --key and --project.",
      );
    if (via === 'url' && (out === undefined) === (dataset === undefined))
      throw new Fault('bad-request', 'With --url, give either --out or --dataset.');
    const job = await (await import('../remote-api.ts')).runRemoteJob(
      flags.url,
      'earth-engine',
      request,
      out,
    );
    return report(job.paths, job);
  }
  const { downloadEarthEngine } = await import('../../lib/earth-engine/download.ts');
  const { openServices } = await import('../../lib/services.ts');
  const { parseSettings } = await import('../../lib/settings.ts');
  const services = dataset === undefined ? undefined : await openServices(parseSettings(process.env, flags));
  const { withSignIn } = await import('./ee/login.ts');
  const result = await withSignIn({ key, project, drive: via === 'drive' }, (access) =>
    withProgress('Earth Engine', (hooks) =>
      downloadEarthEngine(request, { ...hooks, out, services, access }),
    ),
  );
  report(result.files, result);
}

const EXAMPLE = `  rasterdrill ee download --asset UCSB-CHG/CHIRPS/DAILY --bands precipitation \\
    --start 2020-06 --end 2020-08 --bbox 30,28,34,32 --scale 5566 \\
    --period month --reducer sum --key key.json --out rain`;

export function addEe(program: Command): void {
  const ee = program
    .command('ee')
    .description('Download from Google Earth Engine')
    .addHelpText('after', `\nExamples:\n  rasterdrill ee catalog\n${EXAMPLE}`);

  addCatalog(ee);

  ee.command('login')
    .description("Sign in as yourself, through Google's own tools or your own OAuth client")
    .option(
      '--project <id>',
      'the Cloud project that is registered for Earth Engine, kept for later commands',
    )
    .option('--client <file>', 'the JSON of your own OAuth client, of the type "Desktop app"')
    .option('--drive', 'also allow exports to your Google Drive')
    .addHelpText('after', '\nExample:\n  rasterdrill ee login --project my-research-123')
    .action(async (flags: LoginFlags) => (await import('./ee/login.ts')).login(flags));

  // Each --bands and --expression belongs to the --asset before it, so they are gathered in the order typed.
  const assets: { id: string; bands?: string[]; expression?: string[] }[] = [];
  const addAsset = (id: string): string => {
    if (assets[0]?.id === '') assets[0].id = id;
    else assets.push({ id });
    return id;
  };
  const addTo =
    (field: 'bands' | 'expression') =>
    (text: string): string => {
      if (assets.length === 0) assets.push({ id: '' });
      const asset = assets[assets.length - 1];
      asset[field] = [
        ...(asset[field] ?? []),
        ...(field === 'bands' ? text.split(/[\s,]+/).filter(Boolean) : [text]),
      ];
      return text;
    };

  ee.command('download')
    .description('Composite assets over a place, into GeoTIFFs or a dataset')
    .requiredOption('--asset <id>', 'an image or a collection; repeatable', addAsset)
    .option('--bands <list>', 'bands of the --asset before it (default: all)', addTo('bands'))
    .option(
      '--expression <formula>',
      'name=formula over each image of the --asset before it, before compositing; repeatable',
      addTo('expression'),
    )
    .option('--start <date>', 'the first day, month or year')
    .option('--end <date>', 'the last, inclusive')
    .option('--bbox <west,south,east,north>', 'in degrees')
    .option('--shape <file>', 'polygons, in place of --bbox; pixels outside them are nodata')
    .option('--crs <crs>', "the shape's CRS, if its file names none")
    .option('--scale <metres>', 'the size of a pixel (default: the finest native one)')
    .option('--output-crs <crs>', "the output's CRS, such as EPSG:32633 (default: EPSG:4326)")
    .option('--resampling <method>', 'nearest (default), bilinear, cubic, average or mode')
    .option('--period <period>', 'all (one image), day, week, dekad, month, season or year', 'all')
    .option('--year-start <month>', 'the month in which --period year begins')
    .option('--months <list>', 'keep only these months: 6,7,8')
    .option('--time-zone <zone>', 'an offset or IANA name, for --start, --end and periods')
    .option(
      '--reducer <name>',
      "mean, median, min, max, sum, mode, mosaic, std, count or p90 (default: the asset's)",
    )
    .option('--via <way>', 'url (direct), drive or gcs', 'url')
    .option('--drive-folder <name>', 'where --via drive exports to')
    .option('--bucket <bucket[/prefix]>', 'where --via gcs exports to')
    .option('--out <folder>', 'write GeoTIFFs here')
    .option('--dataset <id>', 'add the images to this dataset')
    .option('--data <root>', 'where datasets are kept')
    .option('--url <api>', 'run as a job on a deployment')
    .option('--catalog <file...>', 'entries from "ee catalog ASSET --refresh"')
    .option(
      '--key <key>',
      'a service-account key, as a path or JSON (default: RASTERDRILL_EE_KEY, then your login)',
    )
    .option('--project <id>', "the Cloud project (default: the key's or the login's)")
    .addHelpText('after', `\nExample:\n${EXAMPLE}`)
    .action((flags: DownloadFlags) => download(assets.splice(0), flags));
}
