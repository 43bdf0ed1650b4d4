import * as z from 'zod';
import { datasetPrefix, isDatasetId } from '../../catalog/keys.ts';
import type { MadeImage } from '../../scenes/output/make-image.ts';
import { checkTogether, mosaicFields } from '../../scenes/request.ts';
import { parsePattern } from '../../scenes/search/pattern.ts';
import type { SkippedScene } from '../../scenes/search/search.ts';
import { type JobKind, stepsOf } from '../kind.ts';

const parameters = z
  .strictObject({
    ...mosaicFields,
    source: mosaicFields.source.refine((source) => !source?.startsWith('ee://'), {
      error: 'For Earth Engine, submit a job of the type "earth-engine"',
    }),
    format: z
      .enum(['cog', 'zarr'], 'A job writes cog or zarr: a VRT would point at what only the server can read')
      .default('cog'),
    /** Without it, the results are files. */
    dataset: z.string().refine(isDatasetId, 'Not a usable dataset name').optional(),
  })
  .superRefine(checkTogether)
  .refine(
    ({ dataset, format }) => !dataset || format === 'cog',
    'A format is for files, and a dataset has its own',
  );

export type MosaicJobParameters = z.infer<typeof parameters>;

const MOST_NOTES = 100;

function skipNotes(skipped: readonly SkippedScene[]): string[] {
  const notes = skipped.slice(0, MOST_NOTES).map(({ path, reason }) => `Skipped ${path}. ${reason}`);
  return skipped.length > MOST_NOTES
    ? [...notes, `Skipped ${skipped.length - MOST_NOTES} more scenes.`]
    : notes;
}

export const mosaicJob: JobKind<MosaicJobParameters, { step: number }, MadeImage> = {
  parameters,
  // A catalog's pages and assets are checked against the same list as they are read.
  sources: ({ source, stac }) => [stac ?? parsePattern(source ?? '').folder],
  ...stepsOf(async ({ dataset, ...settings }: MosaicJobParameters, { services, prefix }) => {
    const { mosaicWork } = await import('../../scenes/work.ts');
    const store = services.stores.own;
    const files = { store, prefix: `${prefix}mosaic/` };
    const target = dataset ? { dataset: { store, prefix: datasetPrefix(dataset) } } : { files };
    const work = mosaicWork(settings, target, { allowed: services.settings.allowedSources });
    return {
      ...work,
      async finish(results: MadeImage[], context) {
        const { written, skipped, warnings } = await work.finish(results, context);
        const made = dataset
          ? { dataset }
          : { files: written.map((name) => ({ name, key: files.prefix + name })) };
        return { ...made, notes: skipNotes(skipped), ...(warnings.length > 0 && { warnings }) };
      },
    };
  }),
};
