import { basename, join } from 'node:path';
import { type Deletion, readDeletion } from '../../catalog/commits/deletions.ts';
import { keptMeshesPrefix, uploadsPrefix } from '../../catalog/keys.ts';
import {
  listProgress,
  type Progress,
  uploadStateKey,
  uploadStatesPrefix,
} from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import type { SourceRequest } from '../../source/source.ts';
import { listObjects } from '../../store/store.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { isAbout, type Tracked } from './claims.ts';
import { type Found, fetchFound, foundFile, sourcesAmong } from './found.ts';

/** A Zarr store that is the dataset's folder itself goes by the dataset's name. */
export function uploadName(id: string, key: string): string {
  return key.slice(uploadsPrefix(id).length) || id;
}

/** Whether a source was already there, as it is, when its dataset was deleted. */
export function wasDeleted(
  deletion: Deletion | undefined,
  { key, version, modified, isFolder }: Found,
): boolean {
  if (!deletion) return false;
  if (!isFolder)
    return deletion.uploads[key]?.version === version && deletion.uploads[key].modified === modified;
  const then = Object.entries(deletion.uploads).filter(([other]) => other.startsWith(`${key}/`));
  return (
    then.length > 0 && modified <= then.reduce((latest, [, object]) => Math.max(latest, object.modified), 0)
  );
}

/** A dataset's uploads with their states, and the states whose uploads are gone. */
export async function survey(
  { stores }: Services,
  id: string,
): Promise<{ uploads: Tracked[]; orphans: Progress[] }> {
  const states = new Map(
    (await listProgress(stores.own, uploadStatesPrefix(id))).map((state) => [state.name, state]),
  );
  const [objects, deletion] = await Promise.all([
    listObjects(stores.data, uploadsPrefix(id)),
    readDeletion(stores.own, id),
  ]);
  const uploads = sourcesAmong(uploadsPrefix(id), objects)
    .filter((found) => !wasDeleted(deletion, found))
    .map((found) => {
      const name = uploadName(id, found.key);
      return { found, name, stateKey: uploadStateKey(id, name), progress: states.get(name) };
    });
  for (const { name } of uploads) states.delete(name);
  return { uploads, orphans: [...states.values()] };
}

/** Whether the steps that it has in the dataset were made under another `dataset.json`. */
export function isOutdated({ progress }: Tracked, { digest, binding }: OptionsInForce): boolean {
  return binding && progress?.applied !== undefined && progress.applied !== digest;
}

/** The uploads that wait for others, where one has been ingested since they last tried. */
export function woken(uploads: readonly Tracked[]): Tracked[] {
  const latest = uploads
    .filter(({ progress }) => progress?.state === 'done' || progress?.state === 'failed')
    .reduce((at, { progress }) => Math.max(at, Date.parse(progress?.updated ?? '')), 0);
  return uploads.filter(
    ({ found, progress }) =>
      isAbout(progress, found) && progress.waitsFor === 'others' && (progress.began ?? 0) <= latest,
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
    const rank = ({ progress }: Tracked): number => (progress?.meshOnly ? 0 : progress?.waitsFor ? 2 : 1);
    const others = (await survey(services, id)).uploads
      // One that waits for a mesh has none.
      .filter(
        ({ found, progress }) =>
          found.key !== own && !(isAbout(progress, found) && progress.waitsFor === 'others'),
      )
      .sort((a, b) => rank(a) - rank(b) || a.found.size - b.found.size);
    const { stores } = services;
    const kept = (await listObjects(stores.own, keptMeshesPrefix(id))).sort(
      (a, b) => b.modified - a.modified,
    );
    const candidates = [
      ...others.map(({ found, name }) => ({ store: stores.data, found, name })),
      ...kept.map((object) => ({ store: stores.own, found: foundFile(object), name: basename(object.key) })),
    ];
    let room = largest;
    for (const [index, { store, found, name }] of candidates.entries()) {
      room -= store.localPath ? 0 : found.size;
      if (room < 0) return;
      yield { name, path: await fetchFound(store, found, join(scratch, `sibling-${index}`)) };
    }
  };
}
