import { Fault, isFault } from '../../errors.ts';
import { isObject, type Store } from '../../store/store.ts';
import { cleanUp } from '../commits/clean-up.ts';
import { convertedPrefix, DATASETS_PREFIX, datasetPrefix } from '../keys.ts';
import { mergeRuns } from '../merging/merge.ts';
import { MANIFEST_NAME } from '../records/manifest.ts';
import { type RewriteOptions, rewriteOldRuns } from './runs.ts';

export interface UpgradeOptions extends Omit<RewriteOptions, 'maps' | 'onProgress'> {
  /** By default every dataset, and every file that was converted where it lies. */
  id?: string;
  /** Whether a dataset is to have maps. */
  hasMaps?(id: string): Promise<boolean>;
  /** In decoded bytes. */
  onProgress?(name: string, done: number, total: number): void;
}

/** `name` is a dataset's id, or the key of a converted file. One that fails stays as it was, and stops no other. */
export type Upgraded = { name: string } & ({ rewrittenRuns: number } | { fault: Fault });

interface Stored {
  name: string;
  prefix: string;
  isConverted: boolean;
}

async function allStored(own: Store): Promise<Stored[]> {
  const found: Stored[] = [];
  for await (const listed of own.list(DATASETS_PREFIX, { shallow: true })) {
    if (!isObject(listed) && (await own.stat(listed.folder + MANIFEST_NAME)))
      found.push({
        name: listed.folder.slice(DATASETS_PREFIX.length, -1),
        prefix: listed.folder,
        isConverted: false,
      });
  }
  const converted = convertedPrefix('').slice(0, -1);
  for await (const listed of own.list(converted)) {
    if (!isObject(listed) || !listed.key.endsWith(`/${MANIFEST_NAME}`)) continue;
    const prefix = listed.key.slice(0, -MANIFEST_NAME.length);
    found.push({ name: prefix.slice(converted.length, -1), prefix, isConverted: true });
  }
  return found;
}

async function namedStored(own: Store, id: string): Promise<Stored> {
  if (await own.stat(datasetPrefix(id) + MANIFEST_NAME))
    return { name: id, prefix: datasetPrefix(id), isConverted: false };
  throw new Fault(
    'not-found',
    `There is no stored dataset "${id}". Leave the name out to upgrade all that is stored.`,
  );
}

/** Rewrites older storage in the current format. It can be stopped at any moment, and goes on when it is run again. */
export async function* upgrade(
  own: Store,
  { id, hasMaps, onProgress, ...options }: UpgradeOptions = {},
): AsyncIterable<Upgraded> {
  for (const { name, prefix, isConverted } of id === undefined
    ? await allStored(own)
    : [await namedStored(own, id)]) {
    const folder = { store: own, prefix };
    try {
      const maps = isConverted || (await hasMaps?.(name));
      const rewrittenRuns = await rewriteOldRuns(folder, {
        ...options,
        maps,
        onProgress: (done, total) => onProgress?.(name, done, total),
      });
      // A converted file's bands are known by the order in which they were written, which merging would change.
      if (!isConverted) await mergeRuns(folder, { budget: Infinity, signal: options.signal });
      await cleanUp(folder);
      yield { name, rewrittenRuns };
    } catch (error) {
      if (!isFault(error) || options.signal?.aborted) throw error;
      yield { name, fault: error };
    }
  }
}
