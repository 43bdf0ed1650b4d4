import { commit } from '../../catalog/commits/commit.ts';
import { readDeletion } from '../../catalog/commits/deletions.ts';
import { datasetPrefix, OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { readStatus, recordUploadState, uploadStateKey } from '../../catalog/upload-states.ts';
import { mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import { withLease } from '../../store/lease.ts';
import { type DataFile, fileOf, findDataFile, zarrFolderOf } from '../inputs/data-files.ts';
import { isNotData } from '../inputs/file-names.ts';
import { type OptionsInForce, readOptions } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { isDue, quietWait, type Upload } from './claims.ts';
import {
  ingestWhenReady,
  isAlreadyIngested,
  LATER,
  type Retry,
  SOON,
  wasInterrupted,
} from './ingest-when-ready.ts';
import { doneWaiting, isOutdated, listUploads, uploadName, wasDeleted } from './list-uploads.ts';
import type { UploadOutcome } from './record-outcomes.ts';
import { runBatch } from './run-batch.ts';

/** An upload as it is now, fit to be claimed. */
async function track(
  services: Services,
  id: string,
  source: Pick<DataFile, 'key' | 'isFolder'>,
): Promise<Upload | undefined> {
  const name = uploadName(id, source.key);
  const stateKey = uploadStateKey(id, name);
  const state = await readStatus(services.stores.own, stateKey);
  const file = await findDataFile(services.stores.data, source);
  return file && { file, name, stateKey, ...state };
}

/** Tries again the uploads that were waiting for a mesh, or for a new `dataset.json` to be applied. */
export async function retryWaiting(services: Services, id: string, signal?: AbortSignal): Promise<void> {
  for (const { file } of doneWaiting((await listUploads(services, id)).uploads)) {
    if (services.background) await services.background.queueIngest(eventKey(id, file));
    else await onUploadWritten(services, id, eventKey(id, file), signal);
  }
}

/** The key of an event that stands for this upload. For a Zarr store that is the whole folder, any key in it does. */
export function eventKey(id: string, { key }: DataFile): string {
  return key.startsWith(uploadsPrefix(id)) ? key : `${key}/.any`;
}

async function noteOptions(
  services: Services,
  id: string,
  { wrong, options }: OptionsInForce,
): Promise<void> {
  const { data, own } = services.stores;
  const stateKey = uploadStateKey(id, OPTIONS_NAME);
  const { status } = await readStatus(own, stateKey);
  if (wrong) {
    const [object, deletion] = await Promise.all([
      data.stat(uploadsPrefix(id) + OPTIONS_NAME),
      readDeletion(own, id),
    ]);
    if (status?.cause !== wrong && object && !wasDeleted(deletion, fileOf(object)))
      await recordUploadState(own, id, { name: OPTIONS_NAME, state: 'failed', cause: wrong });
    return;
  }
  if (status) await own.delete(stateKey);
  await commit({ store: own, prefix: datasetPrefix(id) }, (draft) => {
    if (draft.variables.size > 0) draft.title = options.title ?? draft.title;
  });
}

/** Ingests again, in one commit, every upload that was last tried under another `dataset.json`. */
async function applyOptions(services: Services, id: string, signal?: AbortSignal): Promise<Retry> {
  const { data, own } = services.stores;
  const inForce = await readOptions(data, id);
  await noteOptions(services, id, inForce);
  // An upload with no state yet has an event of its own on the way.
  const isAffected = (upload: Upload): boolean =>
    upload.status !== undefined &&
    (isOutdated(upload, inForce) || upload.status.options !== inForce.digest) &&
    isDue(upload, inForce, 'event');
  if (inForce.wrong || !(await listUploads(services, id)).uploads.some(isAffected)) return undefined;
  // One that was refused by itself comes along again, as its old steps would stand in the others' way.
  const joins = (upload: Upload): boolean =>
    isAffected(upload) || (isOutdated(upload, inForce) && upload.status?.state !== 'ingesting');
  let outcomes: UploadOutcome[] = [];
  let again: Retry;
  // Two of these side by side would each claim some uploads, and neither could change a grid or a unit.
  const ran = await withLease(own, `${datasetPrefix(id)}applying-options.json`, async () => {
    const joining = (await listUploads(services, id)).uploads.filter(joins);
    const sources: Upload[] = [];
    for (const upload of await mapLimited(joining, 16, ({ file }) => track(services, id, file))) {
      if (!upload || !joins(upload)) continue;
      const wait = await quietWait(data, own, upload, limitsOf(services).quietMs);
      if (wait > 0) again = { retryInMs: wait };
      else sources.push(upload);
    }
    outcomes = await runBatch(services, id, sources, inForce, signal);
  });
  if (!ran) return LATER;
  if (signal?.aborted) return SOON;
  if ((await readOptions(data, id)).digest !== inForce.digest) return applyOptions(services, id, signal);
  await retryWaiting(services, id, signal);
  return wasInterrupted(outcomes) ? SOON : again;
}

function bringsMesh(outcome: UploadOutcome): boolean {
  if (!('converted' in outcome)) return false;
  return outcome.converted.meshOnly ?? outcome.converted.variables.some(({ attributes }) => attributes?.mesh);
}

export async function onUploadWritten(
  services: Services,
  id: string,
  key: string,
  signal?: AbortSignal,
): Promise<Retry> {
  const { data, own } = services.stores;
  const top = uploadsPrefix(id);
  if (key === top + OPTIONS_NAME) return applyOptions(services, id, signal);
  const folder = await zarrFolderOf(data, top, key);
  if (isNotData((folder ?? key).slice(top.length))) return undefined;
  if (folder !== undefined) {
    const { status } = await readStatus(own, uploadStateKey(id, uploadName(id, folder)));
    const known = await isAlreadyIngested(services, status, key);
    if (known) return known.again;
  }
  const upload = await track(services, id, { key: folder ?? key, isFolder: folder !== undefined });
  if (!upload) return undefined;
  const [inForce, deletion] = await Promise.all([readOptions(data, id), readDeletion(own, id)]);
  if (wasDeleted(deletion, upload.file)) return undefined;
  if (isOutdated(upload, inForce) && isDue(upload, inForce, 'event'))
    return applyOptions(services, id, signal);
  if (upload.status?.waitsFor === 'others') {
    const due = doneWaiting((await listUploads(services, id)).uploads).some(
      ({ name }) => name === upload.name,
    );
    if (due) upload.status = { ...upload.status, waitsFor: undefined };
  }
  const { again, outcomes } = await ingestWhenReady(services, id, upload, inForce, signal);
  if (outcomes.length === 0 || signal?.aborted) return again;
  if ((await readOptions(data, id)).digest !== inForce.digest) return applyOptions(services, id, signal);
  if (outcomes.some(bringsMesh)) await retryWaiting(services, id, signal);
  return again;
}
