import { Fault } from '../errors.ts';
import type { Store } from '../store/store.ts';

/** Where users' files are, and where our own objects go. Usually one store. */
export interface Stores {
  data: Store;
  own: Store;
}

/** Everything that we write lives here, and events for it are ignored. */
export const OWN_PREFIX = '_rasterdrill/';
export const UPLOADS_PREFIX = 'uploads/';
export const DATASETS_PREFIX = `${OWN_PREFIX}datasets/`;
const CONVERTED_PREFIX = `${OWN_PREFIX}converted/`;
/** The state of each conversion. */
export const CONVERSIONS_PREFIX = `${OWN_PREFIX}conversions/`;
/** Notes that a conversion has been asked for. */
export const CLAIMS_PREFIX = `${OWN_PREFIX}claims/`;
export const DELETED_PREFIX = `${OWN_PREFIX}deleted/`;
export const OPTIONS_NAME = 'dataset.json';

const DATASET_ID = /^(?!\.)[^/\\\p{Cc}]{1,128}$/u;

export function isDatasetId(id: string): boolean {
  return DATASET_ID.test(id);
}

function checkDatasetId(id: string): string {
  if (!isDatasetId(id)) {
    const rule = 'Use up to 128 characters, with no slash and no leading dot.';
    throw new Fault('bad-request', `${JSON.stringify(id)} is not a usable dataset name. ${rule}`);
  }
  return id;
}

/** The folder of an uploaded dataset's manifest. */
export function datasetPrefix(id: string): string {
  return `${DATASETS_PREFIX}${checkDatasetId(id)}/`;
}

/** Copies of the files that brought a dataset a mesh and no data. */
export function keptMeshesPrefix(id: string): string {
  return `${datasetPrefix(id)}meshes/`;
}

/** The folder of the manifest of a file that was converted where it lies. */
export function convertedPrefix(sourceKey: string): string {
  return `${CONVERTED_PREFIX}${sourceKey}/`;
}

export function parseUploadKey(key: string): { datasetId: string; name: string } | undefined {
  const match = /^uploads\/([^/]+)\/(.*[^/])$/s.exec(key);
  return match && isDatasetId(match[1]) ? { datasetId: match[1], name: match[2] } : undefined;
}

/** Where users put a dataset's files. */
export function uploadsPrefix(id: string): string {
  return `${UPLOADS_PREFIX}${checkDatasetId(id)}/`;
}
