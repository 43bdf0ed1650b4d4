import { createHash } from 'node:crypto';
import { isObject, type ObjectInfo, type Store } from '../../store/store.ts';
import type { Origin } from '../records/record.ts';
import { fixedFolder, splits, type Templates } from './templates.ts';

/** What lies beside data files and is none: sidecars, notes, hidden files and unfinished copies. */
const NOT_DATA =
  /(^|\/)\.[^/]*$|(~|\.(xml|ovr|msk|tfw|wld|prj|idx|json|ya?ml|txt|md|csv|log|md5|sha\d+|lock|tmp|part|partial|crdownload))$/i;

/** One page of an S3 listing. */
const HEAD_OBJECTS = 1000;

export function isZarrKey(key: string): boolean {
  return key.endsWith('.zarr');
}

/** The key without the first listed extension that it has. */
export function stemOf({ extensions }: Templates, key: string): string {
  const extension = extensions.find((ending) => key.endsWith(ending));
  return extension ? key.slice(0, -extension.length) : key;
}

/** The keys that a stem may stand for, in order of precedence. */
export function candidateKeys({ extensions }: Templates, stem: string): string[] {
  return [...(NOT_DATA.test(stem) ? [] : [stem]), ...extensions.map((extension) => stem + extension)];
}

function isSourceKey(templates: Templates, key: string): boolean {
  const stems = [...new Set([stemOf(templates, key), key])].filter((stem) =>
    candidateKeys(templates, stem).includes(key),
  );
  return [templates.data, templates.uncertainty].some((template) =>
    stems.some((stem) => splits(template, stem).length > 0),
  );
}

/** The source that a written key belongs to: itself, or its `.zarr` folder (without a slash). */
export function inPlaceSourceKey(templates: Templates, key: string): string | undefined {
  for (let at = key.indexOf('.zarr/'); at >= 0; at = key.indexOf('.zarr/', at + 1)) {
    const folder = key.slice(0, at + '.zarr'.length);
    if (isSourceKey(templates, folder)) return folder;
  }
  return isSourceKey(templates, key) ? key : undefined;
}

/** The folders to watch and scan, none inside another. Each ends in a slash, or is empty for the whole root. */
export function inPlacePrefixes({ data, uncertainty }: Templates): string[] {
  const folders = [...new Set([data, uncertainty].filter(Boolean).map(fixedFolder))];
  return folders.filter((folder) => !folders.some((other) => other !== folder && folder.startsWith(other)));
}

/** A source as it is now: a file of some `size`, or a Zarr folder of which some `objects` were listed. */
export interface FoundSource extends Origin {
  size?: number;
  objects?: number;
}

function digest(objects: readonly (ObjectInfo | undefined)[]): string {
  const hash = createHash('sha256');
  for (const object of objects) if (object) hash.update(`${object.key}\n${object.etag}\n`);
  return hash.digest('base64url').slice(0, 22);
}

/**
 * A Zarr folder's version is `head:whole`. The head covers the root's metadata and the first page of a
 * listing, which a request can afford to check on S3; the whole covers every object.
 */
export async function zarrFolderVersion(
  store: Store,
  key: string,
  extent: 'head' | 'whole',
): Promise<FoundSource | undefined> {
  const objects: ObjectInfo[] = [];
  const list = async (): Promise<void> => {
    for await (const listed of store.list(`${key}/`)) {
      if (isObject(listed) && objects.push(listed) === HEAD_OBJECTS && extent === 'head') return;
    }
  };
  // Version 2's metadata sorts first, and version 3's last.
  const [root] = await Promise.all([store.stat(`${key}/zarr.json`), list()]);
  if (objects.length === 0) return undefined;
  const head = digest([root, ...objects.slice(0, HEAD_OBJECTS)]);
  const complete = extent === 'whole' || objects.length < HEAD_OBJECTS;
  const modified = objects.reduce((latest, object) => Math.max(latest, object.modified), 0);
  return { key, version: `${head}:${complete ? digest(objects) : ''}`, modified, objects: objects.length };
}

export function isPartialVersion({ version }: FoundSource): boolean {
  return version.endsWith(':');
}

/** Whether something recorded for `version` holds for the source as it was found. */
export function isVersionOf(source: FoundSource, version: string): boolean {
  return isPartialVersion(source) ? version.startsWith(source.version) : version === source.version;
}

/** The present version of a file, or of a Zarr folder, which changes with any of its objects. */
export async function sourceVersion(store: Store, sourceKey: string): Promise<Origin | undefined> {
  const file = await store.stat(sourceKey);
  if (file) return { key: sourceKey, version: file.etag, modified: file.modified };
  const folder = isZarrKey(sourceKey) ? await zarrFolderVersion(store, sourceKey, 'whole') : undefined;
  return folder && { key: sourceKey, version: folder.version, modified: folder.modified };
}
