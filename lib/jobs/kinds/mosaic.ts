import * as z from 'zod';
import { isDatasetId } from '../../catalog/keys.ts';
import { reducerNeedsPeriod } from '../../export/request.ts';
import type { MadeImage } from '../../scenes/output/make-image.ts';
import { mosaicFields } from '../../scenes/request.ts';
import { parsePattern } from '../../scenes/search/pattern.ts';
import type { JobKind } from '../kind.ts';

const parameters = z
  .strictObject({
    ...mosaicFields,
    source: mosaicFields.source.refine((source) => !source.startsWith('ee://'), {
      error: 'For Earth Engine, submit a job of the type "earth-engine"',
    }),
    format: z
      .enum(['cog', 'zarr'], 'A job writes cog or zarr: a VRT would point at what only the server can read')
      .default('cog'),
    /** Without it, the results are files. */
    dataset: z.string().refine(isDatasetId, 'Not a usable dataset name').optional(),
  })
  .refine(...reducerNeedsPeriod)
  .refine(
    ({ dataset, format }) => !dataset || format === 'cog',
    'A format is for files, and a dataset has its own',
  );

export type MosaicJobParameters = z.infer<typeof parameters>;

const steps = (): Promise<typeof import('../../scenes/job-steps.ts')> => import('../../scenes/job-steps.ts');

/** A part is one date or period. */
export const mosaicJob: JobKind<MosaicJobParameters, { step: number }, MadeImage> = {
  parameters,
  sources: ({ source }) => [parsePattern(source).folder],
  plan: async (settings, context) => (await steps()).planJob(settings, context),
  runPart: async (settings, { step }, context) => (await steps()).runJobPart(settings, step, context),
  finish: async (settings, results, context) => (await steps()).finishJob(settings, results, context),
};
