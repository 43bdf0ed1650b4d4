import * as z from 'zod';
import { cleanUp } from '../../catalog/commits/clean-up.ts';
import { emptyManifest } from '../../catalog/commits/delete-dataset.ts';
import { deletionKey, foldersUnder, readDeletion } from '../../catalog/commits/deletions.ts';
import { byKey } from '../../catalog/data-file.ts';
import { inPlacePrefixes, inPlaceSourceKey } from '../../catalog/in-place/keys.ts';
import { fileVersion, sourceVersion, zarrVersion } from '../../catalog/in-place/versions.ts';
import * as keys from '../../catalog/keys.ts';
import { mergeRuns } from '../../catalog/merging/merge.ts';
import { readManifest } from '../../catalog/records/manifest.ts';
import {
  conversionStateKey,
  digestOf,
  listStatuses,
  uploadStateKey,
  willBeRetried,
} from '../../catalog/upload-states.ts';
import { forEachLimited } from '../../concurrency.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { isFault } from '../../errors.ts';
import { refreshPreviews } from '../../preview/stored.ts';
import type { Services } from '../../services.ts';
import { readJson, writeJson } from '../../store/json.ts';
import { isHeld } from '../../store/lease.ts';
import { listObjects, type ObjectInfo } from '../../store/store.ts';
import { NO_OPTIONS, readOptions } from '../inputs/options-file.ts';
import { mergeLimitsOf } from '../pipeline/limits.ts';
import { isDue, isOutdated, type Upload } from './claims.ts';
import { doneWaiting, eventKey, listUploads } from './list-uploads.ts';
import { onObjectsWritten, summarise } from './on-object.ts';

/** A file this new may still be growing, and its own event is on the way. */
const FRESH_MS = 10_000;
/** Converted folders hold only what a replaced source leaves behind, so they are swept seldom. */
const SWEEP_CONVERTED_MS = 3_600_000;
const CHECKED_NAME = 'checked.json';

/** What a dataset's objects were when nothing was left to do, and until when that holds. */
const checkedSchema = z.object({ listing: z.string(), until: z.number().nullable() });

interface Scan {
  services: Services;
  signal?: AbortSignal;
  now: number;
}

function isFresh({ file }: Upload, now: number): boolean {
  return !file.isFolder && Math.abs(now - file.modified) < FRESH_MS;
}

async function queue({ services, signal }: Scan, written: readonly string[]): Promise<void> {
  signal?.throwIfAborted();
  const { background } = services;
  if (background) await forEachLimited(written, 16, (key) => background.queueIngest(key));
  else summarise(await onObjectsWritten(services, written, signal));
}

/** Queues the uploads whose events were lost or failed. Tells whether none needs any more work. */
async function queueMissed(scan: Scan, id: string, listed: readonly ObjectInfo[]): Promise<boolean> {
  const { data, own } = scan.services.stores;
  const [{ uploads, orphans }, inForce] = await Promise.all([
    listUploads(scan.services, id, listed),
    readOptions(data, id),
  ]);
  // A removed upload is still listed if it was ingested, as its steps stay.
  for (const { name, state, holder } of orphans) {
    const kept = name === keys.OPTIONS_NAME ? inForce.wrong : state === 'done' || isHeld(holder);
    if (!kept) await own.delete(uploadStateKey(id, name));
  }
  const due = [
    ...new Set([...uploads.filter((upload) => isDue(upload, inForce, 'scan')), ...doneWaiting(uploads)]),
  ];
  const ready = due.filter((upload) => !isFresh(upload, scan.now));
  // The event of `dataset.json` stands for all uploads that are to be ingested again together.
  const keyOf = (upload: Upload): string =>
    isOutdated(upload, inForce) && upload.status?.waitsFor !== 'others'
      ? keys.uploadsPrefix(id) + keys.OPTIONS_NAME
      : eventKey(upload.file);
  await queue(scan, [...new Set(ready.map(keyOf))]);
  return (
    due.length === 0 &&
    !uploads.some(({ status }) => status?.state === 'ingesting' || (status && willBeRetried(status)))
  );
}

/** A deleted dataset ignores the uploads that it had. One that is removed and put back counts as new. */
async function forgetRemoved(
  { stores: { own } }: Services,
  id: string,
  present: readonly ObjectInfo[],
): Promise<void> {
  const deletion = await readDeletion(own, id);
  if (!deletion) return;
  const kept = present.filter(({ key }) => key in deletion.uploads);
  if (kept.length === Object.keys(deletion.uploads).length) return;
  const uploads = Object.fromEntries(kept.map(({ key }) => [key, deletion.uploads[key]]));
  await writeJson(own, deletionKey(id), { at: deletion.at, uploads }, { ifMatch: deletion.etag });
}

async function maintainDataset(scan: Scan, id: string): Promise<void> {
  const { services, signal, now } = scan;
  const { data, own } = services.stores;
  const folder: CubeFolder = { store: own, prefix: keys.datasetPrefix(id) };
  const checkedKey = folder.prefix + CHECKED_NAME;
  const [uploads, stored, checked] = await Promise.all([
    listObjects(data, keys.uploadsPrefix(id)),
    listObjects(own, folder.prefix),
    readJson(own, checkedKey).catch((error) =>
      isFault(error, 'damaged') ? undefined : Promise.reject(error),
    ),
  ]);
  const objects = [...uploads, ...stored.filter(({ key }) => key !== checkedKey)];
  const listing = digestOf(objects.map(({ key, etag, modified }) => [key, etag, modified]));
  const last = checkedSchema.safeParse(checked?.value).data;
  if (last?.listing === listing && now < (last.until ?? Number.POSITIVE_INFINITY)) return;

  await forgetRemoved(services, id, uploads);
  const allSettled = await queueMissed(scan, id, uploads);
  if (stored.length === 0) return;
  const merged = await mergeRuns(folder, { ...mergeLimitsOf(services), signal });
  await refreshPreviews(folder).catch(() => undefined);
  const until = await cleanUp(folder, now);
  // JSON writes Infinity as null.
  if (allSettled && merged) await writeJson(own, checkedKey, { listing, until });
}

async function maintainConversions(
  scan: Scan,
  attempt: (work: () => Promise<unknown>) => Promise<void>,
): Promise<void> {
  const { services, now } = scan;
  const { data, own } = services.stores;
  const { templates } = services.settings;
  const statuses = new Map(
    (await listStatuses(own, keys.CONVERSIONS_PREFIX)).map((state) => [state.name, state]),
  );
  const listings = await Promise.all(inPlacePrefixes(templates).map((prefix) => listObjects(data, prefix)));
  const objects = listings
    .flat()
    .filter(({ key }) => !key.startsWith(keys.OWN_PREFIX) && !keys.parseUploadKey(key));
  const sources = new Map<string, ObjectInfo[]>();
  for (const object of objects) {
    const key = inPlaceSourceKey(templates, object.key);
    if (key !== undefined && !sources.get(key)?.push(object)) sources.set(key, [object]);
  }
  const beside = byKey(objects);
  const due = [...sources].flatMap(([key, held]) => {
    const file = held[0].key === key ? fileVersion(held[0], beside) : zarrVersion(key, held);
    const upload = { file, name: key, stateKey: conversionStateKey(key), status: statuses.get(key) };
    return isDue(upload, NO_OPTIONS, 'scan') && !isFresh(upload, now) ? key : [];
  });
  await attempt(() => queue(scan, due));
  const sweptKey = `${keys.OWN_PREFIX}swept.json`;
  if (statuses.size === 0 || now - ((await own.stat(sweptKey))?.modified ?? 0) < SWEEP_CONVERTED_MS) return;
  for (const key of statuses.keys()) {
    await attempt(async () => {
      const folder = { store: own, prefix: keys.convertedPrefix(key) };
      const gone = !sources.has(key) && !(await sourceVersion(data, key));
      if (gone && (await readManifest(folder))?.manifest.variables.length) {
        // The status must stop saying "done" first, in case the source comes back unchanged.
        await writeJson(own, conversionStateKey(key), {
          name: key,
          state: 'waiting',
          updated: new Date().toISOString(),
        });
        await emptyManifest(folder);
      }
      const next = await cleanUp(folder, now);
      if (gone && next === Number.POSITIVE_INFINITY) await own.delete(conversionStateKey(key));
    });
  }
  await writeJson(own, sweptKey, {});
}

/**
 * The scan, which makes up for lost events: queues whatever is not ingested yet, merges what is left to merge, and
 * removes what nobody can need. One dataset's failure is thrown only after the others have had their turn.
 */
export async function maintain(
  services: Services,
  signal?: AbortSignal,
  now: number = Date.now(),
): Promise<void> {
  const scan = { services, signal, now };
  const failures: unknown[] = [];
  const attempt = async (work: () => Promise<unknown>): Promise<void> => {
    if (!signal?.aborted) await work().catch((error) => failures.push(error));
  };
  await attempt(() => maintainConversions(scan, attempt));
  const { data, own } = services.stores;
  const folders = await Promise.all([
    foldersUnder(data, keys.UPLOADS_PREFIX),
    foldersUnder(own, keys.DATASETS_PREFIX),
  ]);
  const ids = [...new Set(folders.flat())].filter(keys.isDatasetId);
  // A scan may run out of time, so each starts somewhere else.
  const first = Math.floor(Math.random() * ids.length);
  for (const id of [...ids.slice(first), ...ids.slice(0, first)])
    await attempt(() => maintainDataset(scan, id));
  if (failures.length > 0 && !signal?.aborted) throw failures[0];
}
