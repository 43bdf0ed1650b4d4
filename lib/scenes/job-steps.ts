import { datasetPrefix } from '../catalog/keys.ts';
import { forEachLimited } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import type { Destination } from '../export/cog.ts';
import type { JobContext, JobOutcome } from '../jobs/kind.ts';
import { readJson, writeJson } from '../store/json.ts';
import { INDEX_NAME, writeIndex } from './output/index-file.ts';
import { entryOf, type MadeImage, makeImage } from './output/make-image.ts';
import { doneInDataset } from './output/to-dataset.ts';
import { finishZarr } from './output/to-zarr.ts';
import { type Plan, type PlannedImage, planMosaic } from './plan.ts';
import type { MosaicSettings } from './request.ts';
import { openArchive } from './search/archive.ts';
import { parsePattern } from './search/pattern.ts';

type Settings = MosaicSettings & { dataset?: string };
type Outline = Omit<Plan, 'images'> & { images: Omit<PlannedImage, 'scenes'>[] };

const MOST_NOTES = 100;

function resultsOf({ services, prefix }: JobContext): Destination {
  return { store: services.stores.own, prefix: `${prefix}mosaic/` };
}

/** The plan is kept in the store, as a period's scenes can be more than a step's input may hold. */
async function planned<T>({ services, prefix }: JobContext, name: string | number): Promise<T> {
  const read = await readJson(services.stores.own, `${prefix}mosaic-plan/${name}.json`);
  if (!read) throw new Fault('damaged', "The job's plan is gone. Submit the job again.");
  return read.value as T;
}

export async function planJob(
  settings: Settings,
  { services, prefix, signal }: JobContext,
): Promise<{ step: number }[]> {
  const pattern = parsePattern(settings.source);
  const plan = await planMosaic(await openArchive(pattern, settings, true), pattern, settings, { signal });
  const keep = async (name: string | number, value: Outline | PlannedImage): Promise<void> => {
    await writeJson(services.stores.own, `${prefix}mosaic-plan/${name}.json`, value);
  };
  await keep('outline', { ...plan, images: plan.images.map(({ scenes, ...image }) => image) });
  await forEachLimited(plan.images, 16, (image) => keep(image.step, image));
  return plan.images.map(({ step }) => ({ step }));
}

export async function runJobPart(settings: Settings, step: number, context: JobContext): Promise<MadeImage> {
  const { recipe } = await planned<Outline>(context, 'outline');
  const image = await planned<PlannedImage>(context, step);
  const archive = await openArchive(parsePattern(settings.source), settings, true);
  const options = { signal: context.signal, skipUnreadable: settings.skipUnreadable };
  if (!settings.dataset) return makeImage(archive, recipe, image, { files: resultsOf(context) }, options);
  const dataset = { store: context.services.stores.own, prefix: datasetPrefix(settings.dataset) };
  if (!settings.overwrite && (await doneInDataset(dataset, recipe))(image))
    return { entry: entryOf(archive, recipe, image), files: [], skipped: [] };
  return makeImage(archive, recipe, image, { dataset }, options);
}

export async function finishJob(
  { dataset }: Settings,
  results: MadeImage[],
  context: JobContext,
): Promise<JobOutcome> {
  const { recipe, images, skipped } = await planned<Outline>(context, 'outline');
  const all = [...skipped, ...results.flatMap((result) => result.skipped)];
  const notes = all.slice(0, MOST_NOTES).map(({ path, reason }) => `Skipped ${path}. ${reason}`);
  if (all.length > MOST_NOTES) notes.push(`Skipped ${all.length - MOST_NOTES} more scenes.`);
  if (dataset) return { dataset, notes };
  const to = resultsOf(context);
  const described = recipe.format === 'zarr' ? await finishZarr(to, recipe, images, context.signal) : [];
  await writeIndex(
    to,
    recipe,
    results.map(({ entry }) => entry),
  );
  const names = [...results.flatMap(({ files }) => files), ...described, INDEX_NAME];
  return { files: names.map((name) => ({ name, key: to.prefix + name })), notes };
}
