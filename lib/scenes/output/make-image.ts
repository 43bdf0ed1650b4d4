import type { CubeFolder } from '../../cube/writer.ts';
import { type Destination, writeCog } from '../../export/cog.ts';
import { withScratch } from '../../scratch.ts';
import type { Warning } from '../../warnings.ts';
import type { PlannedImage, Recipe } from '../recipe.ts';
import { type RenderOptions, renderImage } from '../render/render.ts';
import { type Archive, pathOf } from '../search/archive.ts';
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
  warnings: Warning[];
}

export type ImageTarget = { files: Destination } | { dataset: CubeFolder };
export type ImageOptions = RenderOptions & { skipUnreadable?: boolean };

async function write(
  archive: Archive,
  recipe: Recipe,
  image: PlannedImage,
  target: ImageTarget,
  options: ImageOptions,
): Promise<Pick<MadeImage, 'files' | 'warnings'>> {
  const { signal } = options;
  if ('files' in target && recipe.format === 'vrt')
    return { files: [await writeVrt(archive, recipe, image, target.files, signal)], warnings: [] };
  return withScratch(async (scratch) => {
    const { planes, warnings } = await renderImage(archive, recipe, image, scratch, options);
    if ('dataset' in target) {
      await ingestImage(target.dataset, recipe, image, planes, warnings, signal);
      return { files: [], warnings };
    }
    if (recipe.format === 'zarr')
      return { files: await addToZarr(target.files, recipe, image.step, planes), warnings };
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
    return { files: [file], warnings };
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
      const written = await write(archive, recipe, image, target, options);
      return { entry: entryOf(archive, recipe, image), ...written, skipped };
    } catch (error) {
      if (!(error instanceof UnreadableScene && options.skipUnreadable)) throw error;
      skipped.push(error.scene);
      image = {
        ...image,
        scenes: image.scenes.filter((scene) => pathOf(archive, scene) !== error.scene.path),
      };
    }
  }
}
