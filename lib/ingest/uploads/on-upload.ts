import { commit } from '../../catalog/commits/commit.ts';
import { readDeletion } from '../../catalog/commits/deletions.ts';
import { datasetPrefix, OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { readProgress, recordUploadState, uploadStateKey } from '../../catalog/upload-states.ts';
import { mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import { withLease } from '../../store/lease.ts';
import { isNotData } from '../inputs/file-names.ts';
import { type OptionsInForce, readOptions } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import type { Outcome } from './batch.ts';
import { awaitQuiet, isDue, type Tracked } from './claims.ts';
import { type Found, find, foundFile, zarrFolderOf } from './found.ts';
import { type Again, ingestWhenReady, isOldNews, LATER, SOON, wasInterrupted } from './ingest-when-ready.ts';
import { runBatch } from './run-batch.ts';
import { isOutdated, survey, uploadName, wasDeleted, woken } from './survey.ts';

/** An upload as it is now, fit to be claimed. */
async function track(
  services: Services,
  id: string,
  source: Pick<Found, 'key' | 'isFolder'>,
): Promise<Tracked | undefined> {
  const name = uploadName(id, source.key);
  const stateKey = uploadStateKey(id, name);
  const state = await readProgress(services.stores.own, stateKey);
  const found = await find(services.stores.data, source);
  return found && { found, name, stateKey, ...state };
}

/** Tries again the uploads that were waiting for a mesh, or for a new `dataset.json` to be applied. */
export async function wakeWaiting(services: Services, id: string, signal?: AbortSignal): Promise<void> {
  for (const { found } of woken((await survey(services, id)).uploads)) {
    if (services.background) await services.background.queueIngest(eventKey(id, found));
    else await onUploadWritten(services, id, eventKey(id, found), signal);
  }
}

/** The key of an event that stands for this upload. For a Zarr store that is the whole folder, any key in it does. */
export function eventKey(id: string, { key }: Found): string {
  return key.startsWith(uploadsPrefix(id)) ? key : `${key}/.any`;
}

async function noteOptions(
  services: Services,
  id: string,
  { wrong, options }: OptionsInForce,
): Promise<void> {
  const { data, own } = services.stores;
  const stateKey = uploadStateKey(id, OPTIONS_NAME);
  const { progress } = await readProgress(own, stateKey);
  if (wrong) {
    const [object, deletion] = await Promise.all([
      data.stat(uploadsPrefix(id) + OPTIONS_NAME),
      readDeletion(own, id),
    ]);
    if (progress?.cause !== wrong && object && !wasDeleted(deletion, foundFile(object)))
      await recordUploadState(own, id, { name: OPTIONS_NAME, state: 'failed', cause: wrong });
    return;
  }
  if (progress) await own.delete(stateKey);
  await commit({ store: own, prefix: datasetPrefix(id) }, (draft) => {
    if (draft.variables.size > 0) draft.title = options.title ?? draft.title;
  });
}

/** Ingests again, in one commit, every upload that was last tried under another `dataset.json`. */
async function applyOptions(services: Services, id: string, signal?: AbortSignal): Promise<Again> {
  const { data, own } = services.stores;
  const inForce = await readOptions(data, id);
  await noteOptions(services, id, inForce);
  // An upload with no state yet has an event of its own on the way.
  const isAffected = (upload: Tracked): boolean =>
    upload.progress !== undefined &&
    (isOutdated(upload, inForce) || upload.progress.options !== inForce.digest) &&
    isDue(upload, inForce, 'event');
  if (inForce.wrong || !(await survey(services, id)).uploads.some(isAffected)) return undefined;
  // One that was refused by itself comes along again, as its old steps would stand in the others' way.
  const joins = (upload: Tracked): boolean =>
    isAffected(upload) || (isOutdated(upload, inForce) && upload.progress?.state !== 'ingesting');
  let outcomes: Outcome[] = [];
  let again: Again;
  // Two of these side by side would each claim some uploads, and neither could change a grid or a unit.
  const ran = await withLease(own, `${datasetPrefix(id)}applying-options.json`, async () => {
    const joining = (await survey(services, id)).uploads.filter(joins);
    const sources: Tracked[] = [];
    for (const tracked of await mapLimited(joining, 16, ({ found }) => track(services, id, found))) {
      if (!tracked || !joins(tracked)) continue;
      const wait = await awaitQuiet(data, own, tracked, limitsOf(services).quietMs);
      if (wait > 0) again = { retryInMs: wait };
      else sources.push(tracked);
    }
    outcomes = await runBatch(services, id, sources, inForce, signal);
  });
  if (!ran) return LATER;
  if (signal?.aborted) return SOON;
  if ((await readOptions(data, id)).digest !== inForce.digest) return applyOptions(services, id, signal);
  await wakeWaiting(services, id, signal);
  return wasInterrupted(outcomes) ? SOON : again;
}

function bringsMesh(outcome: Outcome): boolean {
  if (!('converted' in outcome)) return false;
  return outcome.converted.meshOnly ?? outcome.converted.variables.some(({ attributes }) => attributes?.mesh);
}

export async function onUploadWritten(
  services: Services,
  id: string,
  key: string,
  signal?: AbortSignal,
): Promise<Again> {
  const { data, own } = services.stores;
  const top = uploadsPrefix(id);
  if (key === top + OPTIONS_NAME) return applyOptions(services, id, signal);
  const folder = await zarrFolderOf(data, top, key);
  if (isNotData((folder ?? key).slice(top.length))) return undefined;
  if (folder !== undefined) {
    const { progress } = await readProgress(own, uploadStateKey(id, uploadName(id, folder)));
    const known = await isOldNews(services, progress, key);
    if (known) return known.again;
  }
  const tracked = await track(services, id, { key: folder ?? key, isFolder: folder !== undefined });
  if (!tracked) return undefined;
  const [inForce, deletion] = await Promise.all([readOptions(data, id), readDeletion(own, id)]);
  if (wasDeleted(deletion, tracked.found)) return undefined;
  if (isOutdated(tracked, inForce) && isDue(tracked, inForce, 'event'))
    return applyOptions(services, id, signal);
  if (tracked.progress?.waitsFor === 'others') {
    const due = woken((await survey(services, id)).uploads).some(({ name }) => name === tracked.name);
    if (due) tracked.progress = { ...tracked.progress, waitsFor: undefined };
  }
  const { again, outcomes } = await ingestWhenReady(services, id, tracked, inForce, signal);
  if (outcomes.length === 0 || signal?.aborted) return again;
  if ((await readOptions(data, id)).digest !== inForce.digest) return applyOptions(services, id, signal);
  if (outcomes.some(bringsMesh)) await wakeWaiting(services, id, signal);
  return again;
}
