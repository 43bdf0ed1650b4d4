import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as z from 'zod';
import type { Draft } from '../../catalog/commits/commit.ts';
import { readDeletion } from '../../catalog/commits/deletions.ts';
import { sourceVersion } from '../../catalog/in-place/versions.ts';
import { convertedPrefix, datasetPrefix } from '../../catalog/keys.ts';
import { sameOrigin } from '../../catalog/records/combine.ts';
import { Fault } from '../../errors.ts';
import { withScratch } from '../../scratch.ts';
import type { Services } from '../../services.ts';
import { openSource } from '../../source/open.ts';
import { datasetOptionsSchema, unitsFor } from '../../source/options.ts';
import { changedMeanwhile } from '../../store/store.ts';
import { fetchDataFile, findDataFile, sidecarFinder } from '../inputs/data-files.ts';
import { withBandsAsSteps } from '../inputs/numbered-bands.ts';
import { readOptions } from '../inputs/options-file.ts';
import type { Ingestion, KnownOfDataset, UseSource } from '../pipeline/ingestion.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { type Claim, claimSchema } from './claims.ts';
import { type Failure, failureOf } from './failures.ts';
import { uploadSiblings, wasDeleted } from './list-uploads.ts';

/** Files of the data store that are committed together: uploads of one dataset, or one file in place. */
export const batchSchema = z.object({
  /** Absent for a file in place. */
  dataset: z.string().optional(),
  options: datasetOptionsSchema,
  /** Of the options. */
  digest: z.string(),
  claims: z.array(claimSchema).min(1),
});
export type Batch = z.infer<typeof batchSchema>;

/** A file that was never opened is taken to decode to at most this many times its size. */
const ASSUMED_EXPANSION = 50;

/** Fails if the file has another version by now. One that has been deleted was read whole all the same. */
async function checkUnchanged({ stores }: Services, { dataset }: Batch, { file }: Claim): Promise<void> {
  const now = await (dataset === undefined
    ? sourceVersion(stores.data, file.key)
    : findDataFile(stores.data, file));
  if (now ? now.version !== file.version : file.isFolder) throw changedMeanwhile(file.key);
}

/** Runs after the manifest is read, so a change that it misses fails the commit's condition or comes later. */
async function checkStillWanted(services: Services, batch: Batch, draft: Draft): Promise<void> {
  const { dataset, claims } = batch;
  if (dataset === undefined) return checkUnchanged(services, batch, claims[0]);
  const { data, own } = services.stores;
  const [inForce, deletion] = await Promise.all([readOptions(data, dataset), readDeletion(own, dataset)]);
  if (inForce.digest !== batch.digest) throw new Fault('conflict', 'dataset.json changed during the ingest.');
  if (claims.some(({ file }) => wasDeleted(deletion, file)))
    throw new Fault('conflict', 'The dataset was deleted during the ingest.');
  draft.title = inForce.options.title ?? draft.title;
}

/** A unit is only a label, so under new settings the steps whose files are gone can take the new one too. */
function relabelUnits(variables: Draft['variables'], { claims, options, digest }: Batch): void {
  if (claims.every(({ status }) => (status.applied ?? digest) === digest)) return;
  for (const [name, record] of variables) {
    const units = unitsFor(options, name) ?? record.units;
    if (units !== record.units) variables.set(name, { ...record, units });
  }
}

function withClaimed<T>(
  services: Services,
  batch: Batch,
  claim: Claim,
  use: UseSource<T>,
  request: KnownOfDataset & { signal?: AbortSignal },
): Promise<T> {
  const { file, status } = claim;
  const { dataset, options } = batch;
  const { data } = services.stores;
  const { largestFile } = limitsOf(services);
  const inPlace = dataset === undefined;
  return withScratch(async (folder) => {
    try {
      const path = await fetchDataFile(data, file, join(folder, 'source'), largestFile);
      const scratch = join(folder, 'scratch');
      await mkdir(scratch);
      const room = largestFile - file.size;
      const source = await openSource({
        ...{ ...request, path, options, scratch },
        name: inPlace ? basename(file.key) : claim.name,
        sidecar: sidecarFinder(data, file, folder),
        bandsAsSteps: inPlace || undefined,
        room: data.remote ? room : undefined,
        siblings: inPlace ? undefined : uploadSiblings(services, dataset, file.key, folder, room),
      });
      const modified = inPlace ? file.modified : (status.rank ?? file.modified);
      return await use(inPlace ? withBandsAsSteps(source, file.key) : source, {
        key: file.key,
        version: file.version,
        modified,
      });
    } finally {
      // If the file was rewritten while it was read, neither its numbers nor a complaint about it can be trusted.
      if (file.isFolder || !data.remote) await checkUnchanged(services, batch, claim);
    }
  });
}

/** How a batch goes through the pipeline, in an event's invocation or in a job. */
export function batchIngestion(
  services: Services,
  batch: Batch,
  signal?: AbortSignal,
): Ingestion<Claim, Failure> {
  const { dataset, claims, options } = batch;
  const isStored = ({ status }: Claim): boolean => status.applied !== undefined;
  return {
    folder: {
      store: services.stores.own,
      prefix: dataset === undefined ? convertedPrefix(claims[0].file.key) : datasetPrefix(dataset),
    },
    options: { ...options, title: undefined },
    // Where files disagree with each other, those already in the dataset come first and so stay.
    inputs: async () => [...claims.filter(isStored), ...claims.filter((claim) => !isStored(claim))],
    open: (claim, use, known) => withClaimed(services, batch, claim, use, { ...known, signal }),
    estimateBytes: ({ status, file }) => status.decodedBytes ?? file.size * ASSUMED_EXPANSION,
    isReplaced: (stored) => claims.some(({ file }) => sameOrigin(stored, file)),
    // The conversion of a file in place holds nothing but that file's latest version.
    adjust: (variables) => (dataset === undefined ? variables.clear() : relabelUnits(variables, batch)),
    beforeCommit: (draft) => checkStillWanted(services, batch, draft),
    failureOf(error, claim) {
      const failure = failureOf(services, error, signal);
      const mayPass = failure.kind === 'temporary' || failure.kind === 'interrupted';
      // While this file's old steps stay, the others might be refused, so they all wait for it.
      if (signal?.aborted || (mayPass && isStored(claim))) throw error;
      return failure;
    },
  };
}
