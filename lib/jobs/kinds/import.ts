import * as z from 'zod';
import { isDatasetId } from '../../catalog/keys.ts';
import type { ImportRequest } from '../../ingest/pipeline/import.ts';
import { datasetOptionsSchema } from '../../source/options.ts';
import { type JobKind, stepsOf } from '../kind.ts';

const source = z
  .string()
  .max(4096)
  // A job's parameters are stored.
  .refine(
    (text) => !/^[^/]+\/\/[^/]*@/.test(text),
    'must hold no user or password; use the command line for a login',
  );

const parameters = z.strictObject({
  dataset: z.string().refine(isDatasetId, 'is not a usable dataset name'),
  sources: z.array(source).min(1).max(10_000),
  options: datasetOptionsSchema.optional(),
  bbox: z.tuple([z.number(), z.number(), z.number(), z.number()]).optional(),
  start: z.string().optional(),
  end: z.string().optional(),
  anonymous: z.boolean().optional(),
});

/** Ingests remote files into a dataset, in one commit. */
export const importJob: JobKind<ImportRequest> = {
  parameters,
  sources: ({ sources }) => sources,
  // The API loads this file to check parameters, and must not load the decoders with it.
  ...stepsOf(async (request: ImportRequest, { services, signal }) =>
    (await import('../../ingest/pipeline/import.ts')).importWork(services, request, signal),
  ),
};
