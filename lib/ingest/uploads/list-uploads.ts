import { basename, join } from 'node:path';
import { type Deletion, readDeletion } from '../../catalog/commits/deletions.ts';
import { type DataFile, fileOf } from '../../catalog/data-file.ts';
import { keptMeshesPrefix, uploadsPrefix } from '../../catalog/keys.ts';
import {
  type IngestStatus,
  listStatuses,
  readStatus,
  uploadStateKey,
  uploadStatesPrefix,
} from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import type { SourceRequest } from '../../source/source.ts';
import { listObjects, type ObjectInfo } from '../../store/store.ts';
import { dataFilesAmong, fetchDataFile, findDataFile } from '../inputs/data-files.ts';
import { isStatusOf, type Upload } from './claims.ts';

/** A Zarr store that is the dataset's folder itself goes by the dataset's name. */
export function uploadName(id: string, key: string): string {
  return key.slice(uploadsPrefix(id).length) || id;
}

/** Whether a source was already there, as it is, when its dataset was deleted. */
export function wasDeleted(
  deletion: Deletion | undefined,
  { key, version, modified, isFolder }: DataFile,
): boolean {
  if (!deletion) return false;
  if (!isFolder)
    return deletion.uploads[key]?.version === version && deletion.uploads[key].modified === modified;
  const then = Object.entries(deletion.uploads).filter(([other]) => other.startsWith(`${key}/`));
  return (
    then.length > 0 && modified <= then.reduce((latest, [, object]) => Math.max(latest, object.modified), 0)
  );
}

/** The key of an event that stands for this upload. For a Zarr folder, any key in it does. */
export function eventKey({ key, isFolder }: DataFile): string {
  return isFolder ? `${key}/.any` : key;
}

/** An upload as it is now, fit to be claimed. */
export async function readUpload(
  { stores }: Services,
  id: string,
  place: Pick<DataFile, 'key' | 'isFolder'>,
): Promise<Upload | undefined> {
  const name = uploadName(id, place.key);
  const stateKey = uploadStateKey(id, name);
  const stored = await readStatus(stores.own, stateKey);
  const file = await findDataFile(stores.data, place);
  return file && { file, name, stateKey, ...stored };
}

/** A dataset's uploads with their statuses, and the statuses whose uploads are gone. `listed` spares a listing. */
export async function listUploads(
  { stores }: Services,
  id: string,
  listed?: readonly ObjectInfo[],
): Promise<{ uploads: Upload[]; orphans: IngestStatus[] }> {
  const states = new Map(
    (await listStatuses(stores.own, uploadStatesPrefix(id))).map((state) => [state.name, state]),
  );
  const [objects, deletion] = await Promise.all([
    listed ?? listObjects(stores.data, uploadsPrefix(id)),
    readDeletion(stores.own, id),
  ]);
  const uploads = dataFilesAmong(uploadsPrefix(id), objects)
    .filter((file) => !wasDeleted(deletion, file))
    .map((file) => {
      const name = uploadName(id, file.key);
      return { file, name, stateKey: uploadStateKey(id, name), status: states.get(name) };
    });
  for (const { name } of uploads) states.delete(name);
  return { uploads, orphans: [...states.values()] };
}

/** The uploads that wait for another, such as a mesh, and are worth a new try as one has ended since their last. */
export function doneWaiting(uploads: readonly Upload[]): Upload[] {
  const latest = uploads
    .filter(({ status }) => status?.state === 'done' || status?.state === 'failed')
    .reduce((at, { status }) => Math.max(at, Date.parse(status?.updated ?? '')), 0);
  return uploads.filter(
    ({ file, status }) =>
      isStatusOf(status, file) && status.waitsFor === 'others' && (status.began ?? 0) <= latest,
  );
}

/** The dataset's other uploads, the likeliest to hold a mesh first, and then its kept meshes, the newest first. */
export function uploadSiblings(
  services: Services,
  id: string,
  own: string,
  scratch: string,
  largest: number = Number.POSITIVE_INFINITY,
): NonNullable<SourceRequest['siblings']> {
  return async function* () {
    const rank = ({ status }: Upload): number => (status?.meshOnly ? 0 : status?.waitsFor ? 2 : 1);
    const others = (await listUploads(services, id)).uploads
      // One that waits for a mesh has none.
      .filter(
        ({ file, status }) => file.key !== own && !(isStatusOf(status, file) && status.waitsFor === 'others'),
      )
      .sort((a, b) => rank(a) - rank(b) || a.file.size - b.file.size);
    const { stores } = services;
    const kept = (await listObjects(stores.own, keptMeshesPrefix(id))).sort(
      (a, b) => b.modified - a.modified,
    );
    const candidates = [
      ...others.map(({ file, name }) => ({ store: stores.data, file, name })),
      ...kept.map((object) => ({ store: stores.own, file: fileOf(object), name: basename(object.key) })),
    ];
    let room = largest;
    for (const [index, { store, file, name }] of candidates.entries()) {
      room -= store.localPath ? 0 : file.size;
      if (room < 0) return;
      yield { name, path: await fetchDataFile(store, file, join(scratch, `sibling-${index}`)) };
    }
  };
}
