import { readDeletion } from '../../catalog/commits/deletions.ts';
import { OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { readStatus, uploadStateKey } from '../../catalog/upload-states.ts';
import { forEachLimited, mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import { dataFileFinder } from '../inputs/data-files.ts';
import { readOptions } from '../inputs/options-file.ts';
import { convertedOf } from '../pipeline/outcomes.ts';
import { isDue, isOutdated, type Upload } from './claims.ts';
import { answerFromStatus, ingestDue, type Unfinished } from './ingest-due.ts';
import { doneWaiting, eventKey, listUploads, readUpload, uploadName, wasDeleted } from './list-uploads.ts';
import type { UploadOutcome } from './record-outcomes.ts';
import { reingestOutdated } from './reingest.ts';

/** Tries again the uploads that were waiting for a mesh, or for the others to be ingested again. */
export async function retryWaiting(services: Services, id: string, signal?: AbortSignal): Promise<void> {
  const { background } = services;
  const keys = doneWaiting((await listUploads(services, id)).uploads).map(({ file }) => eventKey(file));
  if (background) await forEachLimited(keys, 16, (key) => background.queueIngest(key));
  else if (keys.length > 0) await onUploadsWritten(services, id, keys, signal);
}

function bringsMesh(outcome: UploadOutcome): boolean {
  return convertedOf(outcome).some(
    ({ meshOnly, variables }) => meshOnly ?? variables.some(({ attributes }) => attributes?.mesh),
  );
}

/** For each upload that the written keys bear on, those keys. A Zarr folder has many, and so may a raster. */
async function keysByUpload(
  { stores }: Services,
  id: string,
  keys: readonly string[],
): Promise<Map<string, { isFolder: boolean; written: string[] }>> {
  const filesOf = dataFileFinder(stores.data, uploadsPrefix(id));
  const uploads = new Map<string, { isFolder: boolean; written: string[] }>();
  await forEachLimited(keys, 16, async (written) => {
    for (const { key, isFolder } of await filesOf(written))
      if (!uploads.get(key)?.written.push(written)) uploads.set(key, { isFolder, written: [written] });
  });
  return uploads;
}

/** Does what these new or changed keys under a dataset's `uploads/` folder call for, in as few commits as it can. */
export async function onUploadsWritten(
  services: Services,
  id: string,
  keys: readonly string[],
  signal?: AbortSignal,
): Promise<Map<string, Unfinished>> {
  const { data, own } = services.stores;
  const optionsKey = uploadsPrefix(id) + OPTIONS_NAME;
  const byUpload = await keysByUpload(services, id, keys);
  const unfinished = new Map<string, Unfinished>();
  const leave = (key: string, why: Unfinished | undefined): void => {
    // Any one of an upload's keys brings it back, and a Zarr folder may have thousands.
    if (why) unfinished.set(byUpload.get(key)?.written[0] ?? key, why);
  };

  const found = await mapLimited(byUpload, 16, async ([key, { isFolder, written }]) => {
    if (isFolder) {
      const { status } = await readStatus(own, uploadStateKey(id, uploadName(id, key)));
      const known = await answerFromStatus(services, status, written);
      if (known) return void (known !== 'ingested' && leave(key, known));
    }
    return readUpload(services, id, { key, isFolder });
  });
  if (!found.some(Boolean) && !keys.includes(optionsKey)) return unfinished;
  const [inForce, deletion] = await Promise.all([readOptions(data, id), readDeletion(own, id)]);
  const uploads = found.filter((one): one is Upload => !!one && !wasDeleted(deletion, one.file));

  const reingest = async (waiting: readonly string[]): Promise<void> => {
    const why = await reingestOutdated(services, id, signal);
    for (const key of waiting) leave(key, why);
    if (!signal?.aborted) await retryWaiting(services, id, signal);
  };
  const isRedone = (upload: Upload): boolean =>
    isOutdated(upload, inForce) && isDue(upload, inForce, 'event');
  const redone = [
    ...keys.filter((key) => key === optionsKey),
    ...uploads.filter(isRedone).map(({ file }) => file.key),
  ];
  if (redone.length > 0) await reingest(redone);

  const rest = uploads.filter((upload) => !isRedone(upload));
  if (rest.some(({ status }) => status?.waitsFor === 'others')) {
    const names = new Set(doneWaiting((await listUploads(services, id)).uploads).map(({ name }) => name));
    for (const upload of rest)
      if (upload.status && names.has(upload.name)) upload.status = { ...upload.status, waitsFor: undefined };
  }
  const ended = await ingestDue(services, id, rest, inForce, signal);
  for (const [key, why] of ended.unfinished) leave(key, why);
  if (ended.outcomes.length === 0 || signal?.aborted) return unfinished;
  if ((await readOptions(data, id)).digest !== inForce.digest)
    await reingest(ended.outcomes.map(({ input }) => input.file.key));
  else if (ended.outcomes.some(bringsMesh)) await retryWaiting(services, id, signal);
  return unfinished;
}
