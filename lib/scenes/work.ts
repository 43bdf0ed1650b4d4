// A mosaic as plan, parts and finish. A command runs these steps in process, and a job on its workers.
import { forEachLimited, mapLimited } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import { removeZarr } from '../export/zarr.ts';
import { readJson, writeJson } from '../store/json.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import type { StepContext, Work } from '../work.ts';
import { clipOf } from './geometry/clip.ts';
import { regionOf } from './geometry/region.ts';
import { addToIndex, earlierImages, entryOf, INDEX_NAME, writeIndex } from './output/index-file.ts';
import { type ImageTarget, type MadeImage, makeImage } from './output/make-image.ts';
import { compareWithDataset } from './output/to-dataset.ts';
import { finishZarr, ZARR_NAME } from './output/to-zarr.ts';
import { type Plan, planMosaic } from './plan.ts';
import type { PlannedImage } from './recipe.ts';
import type { RenderLimits } from './render/render.ts';
import type { MosaicSettings } from './request.ts';
import { type Archive, type ArchiveAccess, openArchive } from './search/archive.ts';
import type { SkippedScene } from './search/search.ts';

export interface MosaicOutcome {
  /** The images of this run's dates, with the index last. Empty for a dataset. */
  files: string[];
  /** Every object that this run wrote, a Zarr's chunks included. */
  written: string[];
  /** How many images were made, and how many an earlier run had made. */
  made: number;
  kept: number;
  skipped: SkippedScene[];
  warnings: Warning[];
}

export type MosaicOptions = RenderLimits & Omit<ArchiveAccess, 'signal'>;

/** A plan without its scenes, which are kept image by image: together they can be more than a step may hold. */
type Outline = Omit<Plan, 'images'> & { images: (Omit<PlannedImage, 'scenes'> & { file: string })[] };

function planKey({ workspace }: StepContext, name: string | number): string {
  return `${workspace.prefix}mosaic-plan/${name}.json`;
}

async function readPlan<T>(context: StepContext, name: string | number): Promise<T> {
  const read = await readJson(context.workspace.store, planKey(context, name));
  if (!read) throw new Fault('damaged', "The job's plan is gone. Submit the job again.");
  return read.value as T;
}

/** Makes the target ready, and gives the images that an earlier run has made in it. */
async function claimTarget(
  archive: Archive,
  { recipe, images }: Plan,
  target: ImageTarget,
  overwrite: boolean,
): Promise<{ made: PlannedImage[]; warnings: Warning[] }> {
  if ('dataset' in target) return compareWithDataset(target.dataset, recipe, images);
  const { store, prefix } = target.files;
  const planned = images.map((image) => entryOf(archive, recipe, image));
  const earlier = await earlierImages(target.files, recipe, planned, overwrite);
  if (recipe.format === 'zarr' && earlier.length === 0)
    await removeZarr({ store, prefix: `${prefix}${ZARR_NAME}/` });
  // The index claims the folder, so that a run which is cut short can be taken up again.
  await writeIndex(target.files, recipe, earlier);
  const fingerprints = new Map(earlier.map(({ label, fingerprint }) => [label, fingerprint]));
  const areMade = await mapLimited(planned, 16, async ({ label, file, fingerprint }, step) => {
    const key = recipe.format === 'zarr' ? `${file}/data/${step}.0.0.0` : file;
    return fingerprints.get(label) === fingerprint && (await store.stat(prefix + key)) !== undefined;
  });
  return { made: images.filter(({ step }) => areMade[step]), warnings: [] };
}

/** A part is one date or period that is still to be made. */
export function mosaicWork(
  settings: MosaicSettings,
  target: ImageTarget,
  { allowed, credentials, ...limits }: MosaicOptions = {},
): Work<{ step: number }, MadeImage, MosaicOutcome> {
  const { overwrite = false, skipUnreadable } = settings;
  return {
    async plan(context) {
      const { signal, workspace } = context;
      const archive = await openArchive(settings, { allowed, credentials, signal });
      const plan = await planMosaic(archive, settings, { signal });
      const { made, warnings } = await claimTarget(archive, plan, target, overwrite);
      const kept = new Set(overwrite ? [] : made);
      const pending = plan.images.filter((image) => !kept.has(image));
      plan.warnings.push(...warnings);
      const images = plan.images.map((image) => {
        const { scenes, ...rest } = image;
        return { ...rest, file: entryOf(archive, plan.recipe, image).file };
      });
      await writeJson(workspace.store, planKey(context, 'outline'), { ...plan, images } satisfies Outline);
      await forEachLimited(pending, 16, async (image) => {
        await writeJson(workspace.store, planKey(context, image.step), { recipe: plan.recipe, image });
      });
      return pending.map(({ step }) => ({ step }));
    },

    async runPart({ step }, context) {
      const { signal, onProgress } = context;
      const { recipe, image } = await readPlan<Pick<Plan, 'recipe'> & { image: PlannedImage }>(context, step);
      const shape = (await regionOf(settings))?.shape;
      const clip = shape && (await clipOf(recipe.grid, shape, settings.cells, signal));
      const options = { ...limits, clip, signal, onProgress, skipUnreadable };
      const made = await makeImage(
        await openArchive(settings, { allowed, credentials, signal }),
        recipe,
        image,
        target,
        options,
      );
      // A job's parts run side by side, so there only `finish` writes the index.
      if ('files' in target && !allowed) await addToIndex(target.files, recipe, [made.entry]);
      return made;
    },

    async finish(results, context) {
      const { recipe, images, skipped, warnings } = await readPlan<Outline>(context, 'outline');
      const outcome = {
        made: results.length,
        kept: images.length - results.length,
        skipped: [...skipped, ...results.flatMap((result) => result.skipped)],
        warnings: distinctWarnings([...warnings, ...results.flatMap((result) => result.warnings)]),
      };
      if ('dataset' in target) return { ...outcome, files: [], written: [] };
      const described =
        recipe.format === 'zarr' ? await finishZarr(target.files, recipe, images, context.signal) : [];
      await addToIndex(
        target.files,
        recipe,
        results.map(({ entry }) => entry),
      );
      return {
        ...outcome,
        files: [...new Set(images.map(({ file }) => file)), INDEX_NAME],
        written: [...results.flatMap(({ files }) => files), ...described, INDEX_NAME],
      };
    },
  };
}
