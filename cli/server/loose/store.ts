import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { FolderStore } from '../../../lib/store/folder.ts';
import { isObject, type Listed, type ObjectInfo, type Store } from '../../../lib/store/store.ts';

export interface LocalObject extends ObjectInfo {
  path: string;
}

/** A file as it is now, or nothing if it is gone or may not be looked at. */
export function describeFile(key: string, path: string): LocalObject | undefined {
  try {
    const stats = statSync(path);
    const etag = `${stats.mtimeMs}-${stats.size}`;
    return stats.isFile() ? { key, path, size: stats.size, etag, modified: stats.mtimeMs } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A store that also shows files from elsewhere on this machine, under keys of our choosing. So they go the way of
 * any upload, without being copied. `paths` holds each key's file or folder, and nothing is ever written there.
 */
export function withLinkedFiles(base: Store, paths: ReadonlyMap<string, string>): Store {
  const linked = (key: string): LocalObject | undefined => {
    const path = paths.get(key);
    return path === undefined ? undefined : describeFile(key, path);
  };
  return {
    root: base.root,
    remote: base.remote,
    write: (key, body, options) => base.write(key, body, options),
    delete: (key) => base.delete(key),
    stat: async (key) => linked(key) ?? base.stat(key),
    localPath(key) {
      const path = paths.get(key);
      return path !== undefined && existsSync(path) ? path : base.localPath?.(key);
    },
    async read(key, options) {
      const object = linked(key);
      if (!object) return base.read(key, options);
      const real = realpathSync(object.path);
      const read = await new FolderStore(dirname(real)).read(basename(real), { range: options?.range });
      return read && { ...object, bytes: read.bytes };
    },
    async *list(prefix, options = {}) {
      const all = new Map<string, Listed>();
      for await (const listed of base.list(prefix, options))
        all.set(isObject(listed) ? listed.key : listed.folder, listed);
      for (const key of paths.keys()) {
        if (!key.startsWith(prefix) || key <= (options.startAfter ?? '')) continue;
        const folder = options.shallow ? key.slice(0, key.indexOf('/', prefix.length) + 1) : '';
        const listed = folder ? { folder } : linked(key);
        if (listed) all.set(folder || key, listed);
      }
      for (const key of [...all.keys()].sort()) yield all.get(key) as Listed;
    },
  };
}
