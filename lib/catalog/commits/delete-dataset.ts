import { setTimeout as sleep } from 'node:timers/promises';
import { forEachLimited } from '../../concurrency.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import { withRetries } from '../../net/retry.ts';
import { writeJson } from '../../store/json.ts';
import { listObjects } from '../../store/store.ts';
import { datasetPrefix, keptMeshesPrefix, type Stores, uploadsPrefix } from '../keys.ts';
import { type Manifest, readManifest } from '../records/manifest.ts';
import { FRESH_FOR_MS } from '../stored-datasets.ts';
import { uploadStatesPrefix } from '../upload-states.ts';
import { namedBy } from './clean-up.ts';
import { ON_CONFLICT, writeManifest } from './commit.ts';
import { type Deletion, deletionKey, isUploadedDataset, uploadedDatasetIds } from './deletions.ts';

/** Commits a manifest with nothing in it, and gives the one before. It reads no record, as one may be damaged. */
export function emptyManifest(folder: CubeFolder): Promise<Manifest | undefined> {
  return withRetries(ON_CONFLICT, async () => {
    const current = await readManifest(folder);
    await writeManifest(folder, { variables: [] }, current);
    return current?.manifest;
  });
}

/**
 * Deletes an uploaded dataset in one commit. The user's own files stay, and are not ingested again until
 * they are written again. The clean-up frees the space, unless `freeNow` asks not to wait for readers.
 */
export async function deleteDataset(
  { stores: { data, own } }: { stores: Stores },
  id: string,
  { freeNow = false }: { freeNow?: boolean } = {},
): Promise<{ uploadsKept: number }> {
  const folder = { store: own, prefix: datasetPrefix(id) };
  if (!(await isUploadedDataset(own, id))) {
    const ids = await uploadedDatasetIds(own);
    const hint = 'A dataset that is read in place is deleted by removing its files.';
    throw new Fault(
      'not-found',
      `There is no uploaded dataset "${id}".${didYouMean(id, ids)} There are: ${listNames(ids)}. ${hint}`,
    );
  }
  const uploads = await listObjects(data, uploadsPrefix(id));
  const deletion: Deletion = {
    at: Date.now(),
    uploads: Object.fromEntries(uploads.map(({ key, etag, modified }) => [key, { version: etag, modified }])),
  };
  // First, so that an ingest under way meets it when it comes to commit.
  await writeJson(own, deletionKey(id), deletion);
  const last = await emptyManifest(folder);
  for (const prefix of [uploadStatesPrefix(id), keptMeshesPrefix(id), `${folder.prefix}previews/`])
    await forEachLimited(await listObjects(own, prefix), 64, ({ key }) => own.delete(key));
  if (freeNow) {
    if (own.remote) await sleep(FRESH_FOR_MS);
    for (const { record } of last?.variables ?? []) {
      await forEachLimited(await namedBy(folder, record), 32, (key) => own.delete(folder.prefix + key));
      await own.delete(folder.prefix + record);
    }
  }
  return { uploadsKept: uploads.length };
}
