import { isSidecarOf, sidecarNames } from '../../source/sidecars.ts';
import { openStore } from '../../store/open.ts';
import { isObject, type ObjectInfo, type Store } from '../../store/store.ts';
import type { DiscoverSettings } from '../request.ts';
import { parsePattern } from './pattern.ts';

/** Where scenes lie. */
export interface Archive {
  store: Store;
  /** What comes before a key in a scene's path or URL. */
  base: string;
  /** The key prefix that the pattern starts from. */
  folder: string;
}

/** Under an allow-list, as in a job, it reaches nothing outside the pattern's plain folder, even by a link. */
export async function openArchive(
  { source, anonymous, requesterPays }: DiscoverSettings,
  allowed?: readonly string[],
): Promise<Archive> {
  const { folder } = parsePattern(source);
  const base = allowed ? folder : (/^s3:\/\/[^/]+\//.exec(folder)?.[0] ?? '/');
  const store = await openStore(base, { anonymous, requesterPays });
  return { store, base, folder: folder.slice(base.length) };
}

/** The files beside a scene that serve it, such as its `.aux.xml`. On S3, one listing finds them all. */
export async function findSidecars({ store }: Archive, key: string): Promise<ObjectInfo[]> {
  const folder = key.slice(0, key.lastIndexOf('/') + 1);
  const names = sidecarNames(key);
  if (!store.remote || names.length === 0)
    return (await Promise.all(names.map((name) => store.stat(folder + name)))).filter(
      (found) => found !== undefined,
    );
  const found: ObjectInfo[] = [];
  for await (const listed of store.list(key.replace(/\.[^./]*$/, '.'), { shallow: true }))
    if (isObject(listed) && isSidecarOf(listed.key, key)) found.push(listed);
  return found;
}
