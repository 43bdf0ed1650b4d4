import { withoutSecrets } from '../../remote/allow-list.ts';
import { type Credentials, WebClient } from '../../remote/web.ts';
import { isSidecarOf, sidecarNames } from '../../source/sidecars.ts';
import { openStore } from '../../store/open.ts';
import { isObject, type ObjectInfo, type Store } from '../../store/store.ts';
import type { SearchSettings } from '../request.ts';
import { AddressStore } from '../stac/address-store.ts';
import { parsePattern } from './pattern.ts';

/** Where scenes lie. */
export interface Archive {
  store: Store;
  /** What comes before a key in a scene's path or URL. */
  base: string;
  /** The key prefix that the pattern starts from. */
  folder: string;
}

export interface ArchiveAccess {
  /** For a job: the operator's allow-list. */
  allowed?: readonly string[];
  /** For the web addresses of a STAC catalog. */
  credentials?: Credentials;
  signal?: AbortSignal;
}

/** A file's path or URL, without any signature. */
export function pathOf({ base }: Archive, { key }: { key: string }): string {
  return withoutSecrets(base + key);
}

/** Under an allow-list, as in a job, it reaches nothing outside the pattern's plain folder, even by a link. */
export async function openArchive(
  { source, anonymous, requesterPays }: SearchSettings,
  access: ArchiveAccess = {},
): Promise<Archive> {
  const { allowed } = access;
  if (source === undefined)
    return {
      store: new AddressStore(new WebClient(access), { anonymous, requesterPays, allowed }),
      base: '',
      folder: '',
    };
  const { folder } = parsePattern(source);
  const base = allowed ? folder : (/^s3:\/\/[^/]+\//.exec(folder)?.[0] ?? '/');
  const store = await openStore(base, { anonymous, requesterPays });
  return { store, base, folder: folder.slice(base.length) };
}

/** The files beside a scene that serve it, such as its `.aux.xml`. On S3, one listing finds them all. A STAC asset has none. */
export async function findSidecars({ store }: Archive, key: string): Promise<ObjectInfo[]> {
  if (store instanceof AddressStore) return [];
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
