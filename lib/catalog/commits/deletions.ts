import * as z from 'zod';
import { mapLimited } from '../../concurrency.ts';
import { readJson } from '../../store/json.ts';
import { isObject, listObjects, type Store } from '../../store/store.ts';
import { DATASETS_PREFIX, DELETED_PREFIX, datasetPrefix, keptMeshesPrefix } from '../keys.ts';
import { readManifest } from '../records/manifest.ts';
import { uploadStatesPrefix } from '../upload-states.ts';

/** The uploads that were there when a dataset was deleted. They stay where they are, and must not bring it back. */
const deletionSchema = z.object({
  at: z.number(),
  uploads: z.record(z.string(), z.object({ version: z.string(), modified: z.number() })),
});
export type Deletion = z.infer<typeof deletionSchema>;

export function deletionKey(id: string): string {
  return `${DELETED_PREFIX}${id}`;
}

export async function readDeletion(
  own: Store,
  id: string,
): Promise<(Deletion & { etag: string }) | undefined> {
  const read = await readJson(own, deletionKey(id));
  return read && { ...deletionSchema.parse(read.value), etag: read.etag };
}

/** Whether a dataset has a variable, a mesh, or an upload to tell of. */
export async function isUploadedDataset(own: Store, id: string): Promise<boolean> {
  for (const prefix of [uploadStatesPrefix(id), keptMeshesPrefix(id)])
    for await (const _ of own.list(prefix)) return true;
  const current = await readManifest({ store: own, prefix: datasetPrefix(id) });
  return Boolean(current?.manifest.variables.length);
}

export async function foldersUnder(store: Store, prefix: string): Promise<string[]> {
  const names: string[] = [];
  for await (const listed of store.list(prefix, { shallow: true })) {
    if (!isObject(listed)) names.push(listed.folder.slice(prefix.length, -1));
  }
  return names;
}

/** A deleted dataset keeps an empty manifest, because removing one could undo a rival's commit. */
export async function uploadedDatasetIds(own: Store): Promise<string[]> {
  const [ids, deletions] = await Promise.all([
    foldersUnder(own, DATASETS_PREFIX),
    listObjects(own, DELETED_PREFIX),
  ]);
  const deleted = new Set(deletions.map(({ key }) => key.slice(DELETED_PREFIX.length)));
  const alive = await mapLimited(ids, 16, async (id) => !deleted.has(id) || isUploadedDataset(own, id));
  return ids.filter((_, index) => alive[index]);
}
