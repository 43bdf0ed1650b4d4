import { datasetPrefix } from '../catalog/keys.ts';
import { Fault } from '../errors.ts';
import { type Hooks, parseRequest } from '../export/request.ts';
import { removeZarr } from '../export/zarr.ts';
import type { Services } from '../services.ts';
import { openStore } from '../store/open.ts';
import { earlierImages, INDEX_NAME, writeIndex } from './output/index-file.ts';
import { entryOf, type IndexEntry, makeImage } from './output/make-image.ts';
import { doneInDataset } from './output/to-dataset.ts';
import { finishZarr, ZARR_NAME } from './output/to-zarr.ts';
import { type PlannedImage, planMosaic } from './plan.ts';
import { type MosaicRequest, mosaicRequestSchema } from './request.ts';
import { openArchive } from './search/archive.ts';
import { parsePattern } from './search/pattern.ts';
import type { SkippedScene } from './search/search.ts';

/** A folder or `s3://bucket/prefix` for files, or a dataset to add to. */
export type MosaicTarget = { out: string } | { services: Services; dataset: string };

export interface MosaicResult {
  /** Of this run's dates, with the index last. Empty for a dataset. */
  files: string[];
  /** How many images were made, and how many an earlier run had made. */
  made: number;
  kept: number;
  skipped: SkippedScene[];
}

/** The share of the progress that reading the scenes' headers stands for. */
const SEARCH_SHARE = 0.2;

/** Stitches scenes into one image for each date or period. Images that an earlier run made are kept. */
export async function mosaic(
  request: MosaicRequest,
  target: MosaicTarget,
  hooks: Hooks = {},
): Promise<MosaicResult> {
  const settings = parseRequest(mosaicRequestSchema, request);
  const { overwrite = false, skipUnreadable } = settings;
  if ('dataset' in target && settings.format !== 'cog')
    throw new Fault('bad-request', 'A format is for files, and a dataset has its own.');
  const into =
    'out' in target
      ? { store: await openStore(target.out), prefix: '' }
      : { store: target.services.stores.own, prefix: datasetPrefix(target.dataset) };
  const stage = (start: number, share: number): Hooks => ({
    ...hooks,
    onProgress: (done, total) => hooks.onProgress?.(start + (share * done) / total, 1),
  });
  const pattern = parsePattern(settings.source);
  const archive = await openArchive(pattern, settings, false);
  const { recipe, images, skipped } = await planMosaic(archive, pattern, settings, stage(0, SEARCH_SHARE));
  const planned = images.map((image) => entryOf(archive, recipe, image));

  const index = new Map<string, IndexEntry>();
  let isDone: (image: PlannedImage) => boolean | Promise<boolean>;
  if ('dataset' in target) isDone = await doneInDataset(into, recipe);
  else {
    for (const entry of await earlierImages(into, recipe, planned, overwrite)) index.set(entry.label, entry);
    if (recipe.format === 'zarr' && index.size === 0) await removeZarr({ ...into, prefix: `${ZARR_NAME}/` });
    // The index claims the folder, so that a run which is cut short can be taken up again.
    await writeIndex(into, recipe, index.values());
    isDone = async ({ label, step }) => {
      const { file, fingerprint } = planned[step];
      const key = recipe.format === 'zarr' ? `${file}/data/${step}.0.0.0` : file;
      return index.get(label)?.fingerprint === fingerprint && (await into.store.stat(key)) !== undefined;
    };
  }

  let made = 0;
  const share = (1 - SEARCH_SHARE) / images.length;
  for (const image of images) {
    if (!overwrite && (await isDone(image))) continue;
    const options = { ...stage(SEARCH_SHARE + image.step * share, share), skipUnreadable };
    const result = await makeImage(
      archive,
      recipe,
      image,
      'out' in target ? { files: into } : { dataset: into },
      options,
    );
    skipped.push(...result.skipped);
    made++;
    if ('out' in target) await writeIndex(into, recipe, index.set(image.label, result.entry).values());
  }
  if (recipe.format === 'zarr') await finishZarr(into, recipe, images, hooks.signal);
  hooks.onProgress?.(1, 1);
  const names = new Set([...planned.map(({ file }) => file), INDEX_NAME]);
  const files = 'out' in target ? [...names].map((name) => `${target.out.replace(/\/+$/, '')}/${name}`) : [];
  return { files, made, kept: images.length - made, skipped };
}
