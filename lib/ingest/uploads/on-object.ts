import { inPlaceSourceKey, isZarrKey, sourceVersion } from '../../catalog/in-place/keys.ts';
import { OWN_PREFIX, parseUploadKey } from '../../catalog/keys.ts';
import { conversionStateKey, readStatus } from '../../catalog/upload-states.ts';
import type { Services } from '../../services.ts';
import { checkKey } from '../../store/store.ts';
import { type DataFile, findDataFile } from '../inputs/data-files.ts';
import { NO_OPTIONS } from '../inputs/options-file.ts';
import { ingestWhenReady, isAlreadyIngested, type Retry } from './ingest-when-ready.ts';
import { onUploadWritten } from './on-upload.ts';

/** A source at a template's key, under the version by which the catalog knows it. */
export async function findInPlace({ stores }: Services, key: string): Promise<DataFile | undefined> {
  const file = await findDataFile(stores.data, { key, isFolder: false });
  if (file || !isZarrKey(key)) return file;
  const [folder, origin] = await Promise.all([
    findDataFile(stores.data, { key, isFolder: true }),
    sourceVersion(stores.data, key),
  ]);
  return folder && origin && { ...folder, version: origin.version };
}

async function convertInPlace(
  services: Services,
  key: string,
  written: string,
  signal?: AbortSignal,
): Promise<Retry> {
  const stateKey = conversionStateKey(key);
  const state = await readStatus(services.stores.own, stateKey);
  const known = isZarrKey(key) && (await isAlreadyIngested(services, state.status, written));
  if (known) return known.again;
  const file = await findInPlace(services, key);
  if (!file) return undefined;
  const upload = { file, name: key, stateKey, ...state };
  return (await ingestWhenReady(services, undefined, upload, NO_OPTIONS, signal)).again;
}

function isUsable(key: string): boolean {
  try {
    return !checkKey(key).startsWith(OWN_PREFIX);
  } catch {
    return false;
  }
}

/**
 * Does what a new or changed key of the data store calls for. Events come late, twice and out of order,
 * so it looks at the key as it is now. A bad file is recorded; only what a retry could mend is thrown.
 */
export async function onObjectWritten(services: Services, key: string, signal?: AbortSignal): Promise<Retry> {
  if (!isUsable(key)) return undefined;
  const upload = parseUploadKey(key);
  if (upload) return onUploadWritten(services, upload.datasetId, key, signal);
  const source = inPlaceSourceKey(services.settings.templates, key);
  return source === undefined ? undefined : convertInPlace(services, source, key, signal);
}
