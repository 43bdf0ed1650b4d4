import { mkdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import * as z from 'zod';
import type { Draft } from '../../catalog/commits/commit.ts';
import { sourceVersion } from '../../catalog/in-place/keys.ts';
import { convertedPrefix, datasetPrefix } from '../../catalog/keys.ts';
import { Disagreement } from '../../catalog/records/agreement.ts';
import { sameOrigin } from '../../catalog/records/combine.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { isFault } from '../../errors.ts';
import { withScratch } from '../../scratch.ts';
import type { Services } from '../../services.ts';
import { openSource } from '../../source/open.ts';
import { datasetOptionsSchema, unitsFor } from '../../source/options.ts';
import type { Source } from '../../source/source.ts';
import { changedMeanwhile } from '../../store/store.ts';
import { type Converted, checkSource } from '../pipeline/convert-source.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { type Claim, claimSchema } from './claims.ts';
import { fetchFound, find } from './found.ts';
import { uploadSiblings } from './survey.ts';

/** Sources in the data store that are committed together: uploads of one dataset, or one source in place. */
export const batchSchema = z.object({
  dataset: z.string().optional(),
  options: datasetOptionsSchema,
  digest: z.string(),
  claims: z.array(claimSchema).min(1),
});
export type Batch = z.infer<typeof batchSchema>;

export interface Failure {
  /** `passing` is not the file's fault, `lacking` needs something installed, and `interrupted` is no failure. */
  kind: 'refused' | 'disagrees' | 'waits' | 'passing' | 'lacking' | 'interrupted';
  cause: string;
}

export type Outcome = { converted: Converted } | { failure: Failure };

export function folderOf({ stores }: Services, { dataset, claims }: Batch): CubeFolder {
  const prefix = dataset === undefined ? convertedPrefix(claims[0].found.key) : datasetPrefix(dataset);
  return { store: stores.own, prefix };
}

export function originOf({ dataset }: Batch, { found, progress }: Claim): Origin {
  const { key, version, modified } = found;
  return { key, version, modified: dataset === undefined ? modified : (progress.rank ?? modified) };
}

/** Fails if the source has another version by now. One that has been deleted was read whole all the same. */
export async function checkUnchanged(
  { stores }: Services,
  { dataset }: Batch,
  { found }: Claim,
): Promise<void> {
  const now = await (dataset === undefined
    ? sourceVersion(stores.data, found.key)
    : find(stores.data, found));
  if (now ? now.version !== found.version : found.isFolder) throw changedMeanwhile(found.key);
}

/** A unit is only a label, so under new settings the steps whose files are gone can take the new one too. */
export function relabel(
  variables: Draft['variables'],
  { claims, options, digest }: Batch,
): Draft['variables'] {
  if (claims.every(({ progress }) => (progress.applied ?? digest) === digest)) return variables;
  for (const [name, record] of variables) {
    const units = unitsFor(options, name) ?? record.units;
    if (units !== record.units) variables.set(name, { ...record, units });
  }
  return variables;
}

/** Opens a claimed source for as long as `use` runs, unless it cannot join the `stored` variables. */
export function withSource<T>(
  services: Services,
  batch: Batch,
  claimed: Claim,
  { stored, signal }: { stored?: Draft['variables']; signal?: AbortSignal },
  use: (source: Source) => Promise<T>,
): Promise<T> {
  const { found } = claimed;
  const name = batch.dataset === undefined ? basename(found.key) : claimed.name;
  const { dataset, options } = batch;
  const { largestFile } = limitsOf(services);
  return withScratch(async (folder) => {
    try {
      const path = await fetchFound(services.stores.data, found, join(folder, 'source'), largestFile);
      const scratch = join(folder, 'scratch');
      await mkdir(scratch);
      const siblings =
        dataset === undefined
          ? undefined
          : uploadSiblings(services, dataset, found.key, folder, largestFile - found.size);
      const room = services.stores.data.remote ? largestFile - found.size : undefined;
      const source = await openSource({ path, name, options, scratch, room, siblings, signal });
      checkSource(source, relabel(new Map(stored), batch), (origin) =>
        batch.claims.some((other) => sameOrigin(origin, other.found)),
      );
      return await use(source);
    } finally {
      // A file that was rewritten under the reader gives neither trustworthy numbers nor a fair complaint.
      if (found.isFolder || !services.stores.data.remote) await checkUnchanged(services, batch, claimed);
    }
  });
}

/** A library's words can name a place on this machine. */
export function withoutPaths({ stores }: Services, message: string): string {
  const folders = [stores.data.root, stores.own.root].filter((root) => root.length > 1);
  const relative = folders.reduce((text, root) => text.replaceAll(`${root}/`, ''), message);
  return relative
    .split(join(tmpdir(), 'rasterdrill-'))
    .map((part, index) => (index > 0 ? part.replace(/^[^\s'"`:,]*/, 'the file') : part))
    .join('');
}

export function failureOf(services: Services, error: unknown, signal?: AbortSignal): Failure {
  if (signal?.aborted)
    return { kind: 'interrupted', cause: 'Its ingest was interrupted, and will be taken up again.' };
  if ((error as NodeJS.ErrnoException).code === 'ENOSPC')
    return { kind: 'passing', cause: 'The disk is full.' };
  if (!isFault(error))
    return { kind: 'passing', cause: 'Something went wrong on the server. Its log has the cause.' };
  const cause = withoutPaths(services, error.message);
  if (error instanceof Disagreement) return { kind: 'disagrees', cause };
  if (error.code === 'not-ready') return { kind: 'waits', cause };
  if (error.code === 'unsupported') return { kind: 'lacking', cause };
  if (error.code === 'conflict') return { kind: 'interrupted', cause };
  return {
    kind: isFault(error, 'bad-file', 'bad-request', 'too-large', 'outside') ? 'refused' : 'passing',
    cause,
  };
}
