import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { Fault } from '../lib/errors.ts';
import type { Hooks } from '../lib/export/request.ts';
import type { Credentials } from '../lib/remote/web.ts';
import type { DiscoverRequest } from '../lib/scenes/request.ts';
import type { SkippedScene } from '../lib/scenes/search/search.ts';
import type { Warning } from '../lib/warnings.ts';
import { printWarnings } from './errors/print.ts';
import { printable, progressBar } from './progress.ts';

type TextFlags = Partial<Record<'grid' | 'shape' | 'start' | 'end' | 'bands', string>>;
export type SceneFlags = Omit<DiscoverRequest, keyof TextFlags | 'geometry'> & TextFlags;

/** For an option that may be given more than once. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** The options that `discover` and `mosaic` share. */
export function addSceneOptions(command: Command): Command {
  return command
    .option(
      '--source <pattern>',
      'a path or s3:// URL with {placeholders}, %Y%m%d fields and * ? wildcards; or ee://ASSET',
    )
    .option('--stac <url|file>', 'in place of --source: a STAC API, a static catalog or an item collection')
    .option(
      '--collection <id>',
      'the STAC collections to search; repeatable',
      (ids: string, earlier: string[] = []) => [...earlier, ...ids.split(',')],
    )
    .option(
      '--query <expression>',
      "comparisons of the items' properties: 'eo:cloud_cover < 20'; repeatable",
      repeated,
    )
    .option('--start <time>', 'the first date, included')
    .option('--end <time>', 'the last date, included')
    .option('--bbox <w,s,e,n>', 'keep scenes that meet this box, in longitude and latitude')
    .option('--shape <file>', 'keep scenes that meet these polygons, and clip a mosaic to them')
    .option('--shape-crs <crs>', "the shape's CRS, if its file names none")
    .option('--bands <list>', 'the bands, in order (default: all)')
    .option(
      '--grid <file>',
      "the archive's tiles (GeoJSON, shapefile or KML), which give the placeholders' values",
    )
    .option('--grid-values <attribute=pattern>', 'take the values out of one attribute: "Name=h:{h} v:{v}"')
    .option('--band-names <from>', 'description (default), color or filename')
    .option('--skip-unreadable', 'go on without scenes that cannot be read')
    .option('--anonymous', 'read a public bucket without credentials')
    .option('--requester-pays', "accept a Requester Pays bucket's charges");
}

/** A file of shapes as GeoJSON, which is how a job takes them. */
export async function inlineShapes(path: string, withAttributes: boolean): Promise<Record<string, unknown>> {
  const { readShapeFile } = await import('../lib/places/shape-file.ts');
  const { features, crs } = await readShapeFile(path);
  return {
    type: 'FeatureCollection',
    crs: crs && { type: 'name', properties: { name: crs } },
    features: features.map(({ geometry, properties }) => ({
      type: 'Feature',
      geometry,
      properties: withAttributes ? properties : {},
    })),
  };
}

/** The flags as a request, with the files that they name read in. */
export async function withShapes<Flags extends SceneFlags>({
  grid,
  shape,
  ...flags
}: Flags): Promise<Omit<Flags, 'grid' | 'shape'> & Pick<DiscoverRequest, 'grid' | 'geometry'>> {
  return {
    ...flags,
    grid: grid === undefined ? undefined : await inlineShapes(grid, true),
    geometry: shape === undefined ? undefined : await inlineShapes(shape, false),
  };
}

/** The logins of `~/.netrc`. Its default one is left out, since a catalog may name any host. */
export async function netrcLogins(): Promise<Credentials> {
  const { parseNetrc } = await import('../lib/remote/netrc.ts');
  const text = await readFile(process.env.NETRC ?? join(homedir(), '.netrc'), 'utf8').catch(() => '');
  return { netrc: { machines: parseNetrc(text).machines } };
}

export async function withProgress<T>(label: string, work: (hooks: Hooks) => Promise<T>): Promise<T> {
  const bar = progressBar(label);
  try {
    return await work({ onProgress: bar.update });
  } finally {
    bar.end();
  }
}

/** Prints, to standard error, what a user should know beside the result. */
export function reportDoubts({
  skipped = [],
  notes = [],
  warnings = [],
}: {
  skipped?: readonly SkippedScene[];
  notes?: readonly string[];
  warnings?: readonly Warning[];
}): void {
  for (const { path, reason } of skipped) console.error(printable(`Skipped ${path}. ${reason}`));
  for (const note of notes)
    if (!warnings.some(({ message }) => message === note)) console.error(printable(note));
  printWarnings(warnings);
}

/** Earth Engine takes only some of the options, and one that it passed over would be a silent surprise. */
export async function earthEngineQuery(
  flags: SceneFlags,
): Promise<import('../lib/earth-engine/scenes.ts').SceneQuery> {
  const { source = '', start, end, bbox, geometry, shapeCrs, ...others } = await withShapes(flags);
  const extra = Object.entries(others).find(([, value]) => value !== undefined)?.[0];
  if (extra) {
    const flag = extra.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new Fault(
      'bad-request',
      `An ee:// source takes no --${flag}. See "rasterdrill ee download --help".`,
    );
  }
  const { boxSchema, parseRequest } = await import('../lib/export/request.ts');
  return { source, start, end, bbox: parseRequest(boxSchema.optional(), bbox), geometry, shapeCrs };
}
