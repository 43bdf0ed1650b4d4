import { commit } from '../../catalog/commits/commit.ts';
import { readDeletion } from '../../catalog/commits/deletions.ts';
import { fileOf } from '../../catalog/data-file.ts';
import { datasetPrefix, OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { readStatus, recordUploadState, uploadStateKey } from '../../catalog/upload-states.ts';
import { mapLimited } from '../../concurrency.ts';
import type { Services } from '../../services.ts';
import { withLease } from '../../store/lease.ts';
import { type OptionsInForce, readOptions } from '../inputs/options-file.ts';
import { limitsOf } from '../pipeline/limits.ts';
import { isDue, isOutdated, quietWait, type Upload } from './claims.ts';
import { LATER, SOON, type Unfinished, unfinishedAfter } from './ingest-due.ts';
import { listUploads, readUpload, wasDeleted } from './list-uploads.ts';
import { runBatch } from './run-batch.ts';

/** Shows a wrong `dataset.json` among the failed uploads, and takes the title from a right one. */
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

/**
 * Ingests again every upload that was last tried under another `dataset.json`, or stored before a sidecar came.
 * That is one commit, as a new CRS or unit fits only if all the files take it at once.
 */
export async function reingestOutdated(
  services: Services,
  id: string,
  signal?: AbortSignal,
): Promise<Unfinished | undefined> {
  const { data, own } = services.stores;
  const inForce = await readOptions(data, id);
  await noteOptions(services, id, inForce);
  // An upload with no status yet has an event of its own on the way.
  const isAffected = (upload: Upload): boolean =>
    upload.status !== undefined &&
    (isOutdated(upload, inForce) || upload.status.options !== inForce.digest) &&
    isDue(upload, inForce, 'event');
  if (inForce.wrong || !(await listUploads(services, id)).uploads.some(isAffected)) return undefined;
  // Those that were refused before come along: their old steps may be in the others' way, or they may fit now.
  const joins = (upload: Upload): boolean =>
    isAffected(upload) ||
    upload.status?.disagrees === true ||
    (isOutdated(upload, inForce) && upload.status?.state !== 'ingesting');
  let unfinished: Unfinished | undefined;
  // Two of these side by side would each claim some uploads, and neither could change a grid or a unit.
  const ran = await withLease(own, `${datasetPrefix(id)}applying-options.json`, async () => {
    const joining = (await listUploads(services, id)).uploads.filter(joins);
    const ready: Upload[] = [];
    for (const upload of await mapLimited(joining, 16, ({ file }) => readUpload(services, id, file))) {
      if (!upload || !joins(upload)) continue;
      const wait = await quietWait(data, own, upload, limitsOf(services).quietMs);
      if (wait > 0) unfinished = { retryInMs: wait };
      else ready.push(upload);
    }
    const outcomes = await runBatch(services, id, ready, inForce, signal);
    unfinished = outcomes.map(unfinishedAfter).find(Boolean) ?? unfinished;
  });
  if (!ran) return LATER;
  if (signal?.aborted) return SOON;
  const changedAgain = !unfinished?.error && (await readOptions(data, id)).digest !== inForce.digest;
  return changedAgain ? reingestOutdated(services, id, signal) : unfinished;
}
