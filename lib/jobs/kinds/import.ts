import * as z from 'zod';
import { isDatasetId } from '../../catalog/keys.ts';
import type { ImportPart, ImportRequest, ImportResult } from '../../ingest/pipeline/import.ts';
import { datasetOptionsSchema } from '../../source/options.ts';
import type { JobKind } from '../kind.ts';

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

// The API loads this file to check parameters, and must not load the decoders with it.
const steps = () => import('../../ingest/pipeline/import.ts');

/** Ingests remote files into a dataset, in one commit. */
export const importJob: JobKind<ImportRequest, ImportPart, ImportResult> = {
  parameters,
  sources: ({ sources }) => sources,
  plan: async (request, { services, signal }) => (await steps()).planImport(services, request, signal),
  runPart: async (request, part, { services, signal }) =>
    (await steps()).importPart(services, request, part, signal),
  finish: async (request, results, { services, signal }) => ({
    dataset: request.dataset,
    notes: await (await steps()).finishImport(services, request, results, signal),
  }),
};
