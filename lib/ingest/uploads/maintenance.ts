import * as z from 'zod';
import { cleanUp } from '../../catalog/commits/clean-up.ts';
import { emptyManifest } from '../../catalog/commits/delete-dataset.ts';
import { deletionKey, foldersUnder, readDeletion } from '../../catalog/commits/deletions.ts';
import { inPlacePrefixes, inPlaceSourceKey } from '../../catalog/in-place/keys.ts';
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
import type { CubeFolder } from '../../cube/writer.ts';
import { isFault } from '../../errors.ts';
import { refreshPreviews } from '../../preview/stored.ts';
import type { Services } from '../../services.ts';
import { readJson, writeJson } from '../../store/json.ts';
import { isHeld } from '../../store/lease.ts';
import { isObject, listObjects, type ObjectInfo } from '../../store/store.ts';
import { fileOf } from '../inputs/data-files.ts';
import { NO_OPTIONS, readOptions } from '../inputs/options-file.ts';
import { isDue, type Upload } from './claims.ts';
import { doneWaiting, isOutdated, listUploads } from './list-uploads.ts';
import { findInPlace, onObjectWritten } from './on-object.ts';
import { eventKey } from './on-upload.ts';

/** A file this new may still be growing, and its own event is on the way. */
const FRESH_MS = 10_000;
/** Converted folders hold only what a replaced source leaves behind, so they are swept seldom. */
const SWEEP_CONVERTED_MS = 3_600_000;
const CHECKED_NAME = 'checked.json';

/** What a dataset's objects were when nothing was left to do, and until when that holds. */
const checkedSchema = z.object({ listing: z.string(), until: z.number().nullable() });

interface Round {
  services: Services;
  signal?: AbortSignal;
  now: number;
}

function isFresh({ file }: Upload, now: number): boolean {
  return !file.isFolder && Math.abs(now - file.modified) < FRESH_MS;
}

async function queue({ services, signal }: Round, key: string): Promise<void> {
  signal?.throwIfAborted();
  await (services.background ? services.background.queueIngest(key) : onObjectWritten(services, key, signal));
}

/** Queues the uploads that no event has seen to. Tells whether all have come to rest. */
async function catchUp(round: Round, id: string): Promise<boolean> {
  const { data, own } = round.services.stores;
  const [{ uploads, orphans }, inForce] = await Promise.all([
    listUploads(round.services, id),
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
  const ready = due.filter((upload) => !isFresh(upload, round.now));
  const together = ready.filter(
    (upload) => isOutdated(upload, inForce) && upload.status?.waitsFor !== 'others',
  );
  if (together.length > 0) await queue(round, keys.uploadsPrefix(id) + keys.OPTIONS_NAME);
  for (const upload of ready) if (!together.includes(upload)) await queue(round, eventKey(id, upload.file));
  return (
    due.length === 0 &&
    !uploads.some(({ status }) => status?.state === 'ingesting' || (status && willBeRetried(status)))
  );
}

/** Once an upload has been removed, the same file put back is a new upload. */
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

async function maintainDataset(round: Round, id: string): Promise<void> {
  const { services, signal, now } = round;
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
  const atRest = await catchUp(round, id);
  if (stored.length === 0) return;
  const merged = await mergeRuns(folder, { signal });
  await refreshPreviews(folder).catch(() => undefined);
  const until = await cleanUp(folder, now);
  // JSON writes Infinity as null.
  if (atRest && merged) await writeJson(own, checkedKey, { listing, until });
}

async function maintainConversions(
  round: Round,
  attempt: (work: () => Promise<unknown>) => Promise<void>,
): Promise<void> {
  const { services, now } = round;
  const { data, own } = services.stores;
  const { templates } = services.settings;
  const states = new Map(
    (await listStatuses(own, keys.CONVERSIONS_PREFIX)).map((state) => [state.name, state]),
  );
  const sources = new Map<string, ObjectInfo>();
  for (const prefix of inPlacePrefixes(templates)) {
    for await (const listed of data.list(prefix)) {
      if (!isObject(listed) || listed.key.startsWith(keys.OWN_PREFIX) || keys.parseUploadKey(listed.key))
        continue;
      const source = inPlaceSourceKey(templates, listed.key);
      if (source !== undefined) sources.set(source, listed);
    }
  }
  for (const [key, object] of sources) {
    await attempt(async () => {
      const file = object.key === key ? fileOf(object) : await findInPlace(services, key);
      const upload = file && {
        file,
        name: key,
        stateKey: conversionStateKey(key),
        status: states.get(key),
      };
      if (upload && isDue(upload, NO_OPTIONS, 'scan') && !isFresh(upload, now)) await queue(round, key);
    });
  }
  const sweptKey = `${keys.OWN_PREFIX}swept.json`;
  if (states.size === 0 || now - ((await own.stat(sweptKey))?.modified ?? 0) < SWEEP_CONVERTED_MS) return;
  for (const key of states.keys()) {
    await attempt(async () => {
      const folder = { store: own, prefix: keys.convertedPrefix(key) };
      const gone = !sources.has(key) && !(await findInPlace(services, key));
      if (gone && (await readManifest(folder))?.manifest.variables.length) {
        // The state must stop saying "done" first, in case the source comes back unchanged.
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
 * The safety net under events: queues whatever is not ingested yet, merges what is left to merge, and
 * removes what nobody can need. One dataset's failure is thrown only after the others have had their turn.
 */
export async function maintain(
  services: Services,
  signal?: AbortSignal,
  now: number = Date.now(),
): Promise<void> {
  const round = { services, signal, now };
  const failures: unknown[] = [];
  const attempt = async (work: () => Promise<unknown>): Promise<void> => {
    if (!signal?.aborted) await work().catch((error) => failures.push(error));
  };
  await attempt(() => maintainConversions(round, attempt));
  const { data, own } = services.stores;
  const folders = await Promise.all([
    foldersUnder(data, keys.UPLOADS_PREFIX),
    foldersUnder(own, keys.DATASETS_PREFIX),
  ]);
  const ids = [...new Set(folders.flat())].filter(keys.isDatasetId);
  // A round may run out of time, so each starts somewhere else.
  const first = Math.floor(Math.random() * ids.length);
  for (const id of [...ids.slice(first), ...ids.slice(0, first)])
    await attempt(() => maintainDataset(round, id));
  if (failures.length > 0 && !signal?.aborted) throw failures[0];
}
