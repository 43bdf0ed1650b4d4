import { inPlaceSourceKey, isZarrKey } from '../../catalog/in-place/keys.ts';
import { sourceVersion } from '../../catalog/in-place/versions.ts';
import { OWN_PREFIX, parseUploadKey } from '../../catalog/keys.ts';
import { conversionStateKey, readStatus } from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import { checkKey } from '../../store/store.ts';
import { NO_OPTIONS } from '../inputs/options-file.ts';
import { answerFromStatus, ingestDue, SOON, type Unfinished } from './ingest-due.ts';
import { onUploadsWritten } from './on-upload.ts';

async function convertInPlace(
  services: Services,
  key: string,
  written: readonly string[],
  signal?: AbortSignal,
): Promise<Unfinished | undefined> {
  const stateKey = conversionStateKey(key);
  const stored = await readStatus(services.stores.own, stateKey);
  const known = isZarrKey(key) && (await answerFromStatus(services, stored.status, written));
  if (known) return known === 'ingested' ? undefined : known;
  const file = await sourceVersion(services.stores.data, key);
  const uploads = file ? [{ file, name: key, stateKey, ...stored }] : [];
  return (await ingestDue(services, undefined, uploads, NO_OPTIONS, signal)).unfinished.get(key);
}

function isUsable(key: string): boolean {
  try {
    return !checkKey(key).startsWith(OWN_PREFIX);
  } catch {
    return false;
  }
}

function addTo(groups: Map<string, string[]>, group: string | undefined, key: string): void {
  if (group !== undefined && !groups.get(group)?.push(key)) groups.set(group, [key]);
}

/**
 * Does what new or changed keys of the data store call for, and gives those that are not dealt with yet. Events
 * come late, twice and out of order, so it looks at each key as it is now. A bad file is recorded in its status.
 */
export async function onObjectsWritten(
  services: Services,
  keys: Iterable<string>,
  signal?: AbortSignal,
): Promise<Map<string, Unfinished>> {
  const byDataset = new Map<string, string[]>();
  const byFileInPlace = new Map<string, string[]>();
  for (const key of [...new Set(keys)].filter(isUsable)) {
    const upload = parseUploadKey(key);
    if (upload) addTo(byDataset, upload.datasetId, key);
    else addTo(byFileInPlace, inPlaceSourceKey(services.settings.templates, key), key);
  }
  const unfinished = new Map<string, Unfinished>();
  // One group's failure must not cost the others their turn.
  const attempt = async (written: string[], work: () => Promise<Unfinished | undefined>): Promise<void> => {
    const why = signal?.aborted ? SOON : await work().catch((error) => (signal?.aborted ? SOON : { error }));
    if (why) for (const key of written) unfinished.set(key, why);
  };
  for (const [key, written] of byFileInPlace)
    await attempt(written.slice(0, 1), () => convertInPlace(services, key, written, signal));
  for (const [id, written] of byDataset) {
    await attempt(written, async () => {
      for (const [key, why] of await onUploadsWritten(services, id, written, signal))
        unfinished.set(key, why);
      return undefined;
    });
  }
  return unfinished;
}

/** For a caller that retries as a whole: throws the first error, and else tells when to come back, if at all. */
export function summarise(unfinished: Map<string, Unfinished>): { retryInMs: number } | undefined {
  const all = [...unfinished.values()];
  for (const { error } of all) if (error) throw error;
  return all.length > 0 ? { retryInMs: Math.max(...all.map(({ retryInMs = 0 }) => retryInMs)) } : undefined;
}

export async function onObjectWritten(
  services: Services,
  key: string,
  signal?: AbortSignal,
): Promise<{ retryInMs: number } | undefined> {
  return summarise(await onObjectsWritten(services, [key], signal));
}
