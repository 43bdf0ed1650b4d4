import type { Command } from 'commander';
import type { Hooks } from '../lib/export/request.ts';
import type { DiscoverRequest } from '../lib/scenes/request.ts';
import type { SkippedScene } from '../lib/scenes/search/search.ts';
import { printable, progressBar } from './progress.ts';

export type SceneFlags = Omit<DiscoverRequest, 'grid' | 'start' | 'end'> & {
  grid?: string;
  start?: string;
  end?: string;
};

/** The options that `discover` and `mosaic` share. */
export function addSceneOptions(command: Command): Command {
  return command
    .requiredOption(
      '--source <pattern>',
      'a path or s3:// URL with {placeholders}, %Y%m%d fields and * ? wildcards; or ee://ASSET',
    )
    .option('--start <time>', 'the first date, included')
    .option('--end <time>', 'the last date, included')
    .option('--bbox <w,s,e,n>', 'keep scenes that meet this box, in longitude and latitude')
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

export async function withProgress<T>(label: string, work: (hooks: Hooks) => Promise<T>): Promise<T> {
  const bar = progressBar(label);
  try {
    return await work({ onProgress: bar.update });
  } finally {
    bar.end();
  }
}

export function reportSkipped(skipped: readonly SkippedScene[]): void {
  for (const { path, reason } of skipped) console.error(printable(`Skipped ${path}. ${reason}`));
}

/** Earth Engine takes few of the options, and one that it passed over would be a silent surprise. */
export async function earthEngineQuery(
  { source, start, end, bbox }: SceneFlags,
  others: object,
): Promise<import('../lib/earth-engine/scenes.ts').SceneQuery> {
  const { boxSchema, parseRequest } = await import('../lib/export/request.ts');
  const extra = Object.keys(others).find((name) => !['source', 'start', 'end', 'bbox'].includes(name));
  if (extra) {
    const flag = extra.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new Error(`An ee:// source takes no --${flag}. See "rasterdrill ee download --help".`);
  }
  return { source, start, end, bbox: parseRequest(boxSchema.optional(), bbox) };
}
