import type { CubeFolder } from '../../cube/writer.ts';
import { type Destination, writeCog } from '../../export/cog.ts';
import type { Hooks } from '../../export/request.ts';
import { withScratch } from '../../scratch.ts';
import type { PlannedImage, Recipe } from '../recipe.ts';
import { type RenderLimits, renderImage } from '../render/render.ts';
import type { Archive } from '../search/archive.ts';
import { type SkippedScene, UnreadableScene } from '../search/search.ts';
import { entryOf, type IndexEntry } from './index-file.ts';
import { ingestImage } from './to-dataset.ts';
import { writeVrt } from './to-vrt.ts';
import { addToZarr } from './to-zarr.ts';

export interface MadeImage {
  entry: IndexEntry;
  /** What was written, relative to the destination. */
  files: string[];
  skipped: SkippedScene[];
}

export type ImageTarget = { files: Destination } | { dataset: CubeFolder };
export type ImageOptions = Hooks & RenderLimits & { skipUnreadable?: boolean };

async function write(
  archive: Archive,
  recipe: Recipe,
  image: PlannedImage,
  target: ImageTarget,
  options: ImageOptions,
): Promise<string[]> {
  const { signal } = options;
  if ('files' in target && recipe.format === 'vrt')
    return [await writeVrt(archive, recipe, image, target.files, signal)];
  return withScratch(async (scratch) => {
    const planes = await renderImage(archive, recipe, image, scratch, options);
    if ('dataset' in target) return ingestImage(target.dataset, recipe, image, planes, signal).then(() => []);
    if (recipe.format === 'zarr') return addToZarr(target.files, recipe, image.step, planes);
    const { file, time } = entryOf(archive, recipe, image);
    const { grid, bands, encoding } = recipe;
    const checkCrs = !grid.crs.startsWith('EPSG:');
    const cog = {
      planes,
      firstPlane: 0,
      placement: grid,
      bands,
      nodata: encoding.nodata,
      metadata: { time },
      checkCrs,
    };
    await writeCog(target.files, file, cog, signal);
    return [file];
  });
}

/** Makes and stores one image. A scene that fails midway, and may be skipped, leaves no trace in it. */
export async function makeImage(
  archive: Archive,
  recipe: Recipe,
  planned: PlannedImage,
  target: ImageTarget,
  options: ImageOptions,
): Promise<MadeImage> {
  const skipped: SkippedScene[] = [];
  for (let image = planned; ; ) {
    try {
      const files = await write(archive, recipe, image, target, options);
      return { entry: entryOf(archive, recipe, image), files, skipped };
    } catch (error) {
      if (!(error instanceof UnreadableScene && options.skipUnreadable)) throw error;
      skipped.push(error.scene);
      image = { ...image, scenes: image.scenes.filter(({ key }) => archive.base + key !== error.scene.path) };
    }
  }
}
