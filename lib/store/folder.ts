import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { copyFile, mkdir, open, readdir, rm, rmdir } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { promisify } from 'node:util';
import { LRUCache } from 'lru-cache';
import { Fault } from '../errors.ts';
import { withFileLock } from './file-lock.ts';
import {
  type Body,
  changedMeanwhile,
  checkKey,
  type Listed,
  type ListOptions,
  type ObjectInfo,
  type ReadOptions,
  type ReadResult,
  type Store,
  type WriteOptions,
} from './store.ts';

/** Half-written files and locks carry this prefix, and listings leave them out. */
const WORKING_PREFIX = '.rasterdrill-';
/** Below this, a trip through the thread pool costs more than the read itself. */
const LARGEST_BLOCKING_READ = 512 * 1024;
const LARGEST_SINGLE_READ = 2 ** 30;
const readAsync = promisify(fs.read);

function isAbsence(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes((error as NodeJS.ErrnoException).code ?? '');
}

function isLink(path: string): boolean {
  try {
    return fs.lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

function describe(key: string, stats: fs.Stats): ObjectInfo {
  const etag = `${Math.round(stats.mtimeMs * 1000).toString(36)}-${stats.size.toString(36)}`;
  return { key, size: stats.size, etag, modified: stats.mtimeMs };
}

export class FolderStore implements Store {
  readonly root: string;
  readonly remote = false;
  #realRoot: string | undefined;
  /** Files that were found to lie in the folder. Checking a path for links takes longer than a small read. */
  readonly #checked = new LRUCache<string, { path: string; identity: string }>({ max: 1000 });

  constructor(root: string) {
    this.root = resolve(root);
  }

  localPath(key: string): string | undefined {
    return this.#existing(join(this.root, checkKey(key)));
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    return this.#stat(key);
  }

  async read(key: string, { range, ifMatch, signal }: ReadOptions = {}): Promise<ReadResult | undefined> {
    signal?.throwIfAborted();
    const known = this.#checked.get(key);
    const path = known?.path ?? this.localPath(key);
    if (!path) return undefined;
    let file: number;
    try {
      // Without O_NONBLOCK, opening a named pipe would hang the process.
      file = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw error;
    }
    try {
      const stats = fs.fstatSync(file);
      const identity = `${stats.dev} ${stats.ino} ${stats.ctimeMs}`;
      // Another file has taken its place, perhaps through a link.
      if (known && known.identity !== identity)
        return await this.#readAfresh(key, { range, ifMatch, signal });
      if (!stats.isFile()) return undefined;
      if (!known && path === join(this.#realRoot ?? '', key)) this.#checked.set(key, { path, identity });
      const info = describe(key, stats);
      if (ifMatch !== undefined && ifMatch !== info.etag) throw changedMeanwhile(key);
      const offset = range?.offset ?? 0;
      const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(range?.length ?? info.size, info.size - offset)));
      for (let done = 0; done < bytes.length; ) {
        const wanted = Math.min(bytes.length - done, LARGEST_SINGLE_READ);
        const count =
          wanted <= LARGEST_BLOCKING_READ
            ? fs.readSync(file, bytes, done, wanted, offset + done)
            : (await readAsync(file, bytes, done, wanted, offset + done)).bytesRead;
        if (count === 0) throw changedMeanwhile(key);
        done += count;
      }
      return { ...info, bytes };
    } finally {
      fs.closeSync(file);
    }
  }

  #readAfresh(key: string, options: ReadOptions): Promise<ReadResult | undefined> {
    this.#checked.delete(key);
    return this.read(key, options);
  }

  async *list(prefix: string, options: ListOptions = {}): AsyncIterable<Listed> {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    const path = folder ? this.localPath(folder.slice(0, -1)) : this.#existing(this.root);
    if (path) yield* this.#walk(path, folder, prefix, options, [path]);
  }

  async write(key: string, body: Body, options: WriteOptions = {}): Promise<{ etag: string }> {
    const path = join(this.root, checkKey(key));
    const draft = join(dirname(path), `${WORKING_PREFIX}${randomUUID()}`);
    try {
      await this.#writeDraft(key, draft, body);
      return await withFileLock(join(dirname(path), `${WORKING_PREFIX}lock`), () => {
        const current = this.#stat(key);
        if (options.ifAbsent && current) throw changedMeanwhile(key);
        if (options.ifMatch !== undefined && current?.etag !== options.ifMatch) throw changedMeanwhile(key);
        // File clocks tick slowly: without this, two quick writes could share an ETag.
        const seconds = Math.max(Date.now(), Math.ceil(current?.modified ?? 0) + 1) / 1000;
        fs.utimesSync(draft, seconds, seconds);
        const { etag } = describe(key, fs.statSync(draft));
        fs.renameSync(draft, path);
        return { etag };
      });
    } finally {
      await rm(draft, { force: true }).catch(() => undefined);
    }
  }

  async delete(key: string): Promise<void> {
    if (!this.#stat(key)) return;
    const path = join(this.root, key);
    await rm(path, { force: true });
    // As in a bucket, a folder goes with its last object.
    for (let folder = dirname(path); folder !== this.root; folder = dirname(folder)) {
      try {
        await rmdir(folder);
      } catch {
        return;
      }
    }
  }

  async #writeDraft(key: string, draft: string, body: Body): Promise<void> {
    await mkdir(this.root, { recursive: true });
    let ancestor = dirname(draft);
    // A link to nowhere counts as there, or the folder would be made wherever it points.
    while (!fs.existsSync(ancestor) && !isLink(ancestor)) ancestor = dirname(ancestor);
    if (!this.#existing(ancestor)) throw new Fault('forbidden', `${key} leads outside the data folder.`);
    const create = async (): Promise<fs.promises.FileHandle> => {
      await mkdir(dirname(draft), { recursive: true });
      return open(draft, 'w');
    };
    // A delete may remove the empty folder between the two calls.
    const file = await create().catch((error) => (isAbsence(error) ? create() : Promise.reject(error)));
    try {
      if (body instanceof Uint8Array) await file.writeFile(body);
      else {
        await copyFile(body.file, draft, fs.constants.COPYFILE_FICLONE);
        await file.chmod(0o644);
      }
      await file.sync();
    } finally {
      await file.close();
    }
  }

  #stat(key: string): ObjectInfo | undefined {
    const path = this.localPath(key);
    const stats = path ? fs.statSync(path, { throwIfNoEntry: false }) : undefined;
    return stats?.isFile() ? describe(key, stats) : undefined;
  }

  /** The real path, or nothing if it is absent or a symbolic link leads outside the root. */
  #existing(path: string): string | undefined {
    if (!fs.existsSync(path)) return undefined;
    try {
      this.#realRoot ??= fs.realpathSync.native(this.root);
      const real = fs.realpathSync.native(path);
      const inside = this.#realRoot.endsWith(sep) ? this.#realRoot : this.#realRoot + sep;
      return real === this.#realRoot || real.startsWith(inside) ? real : undefined;
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw error;
    }
  }

  async *#walk(
    path: string,
    folder: string,
    prefix: string,
    options: ListOptions,
    ancestors: string[],
  ): AsyncIterable<Listed> {
    const names = await readdir(path).catch((error) => (isAbsence(error) ? [] : Promise.reject(error)));
    const entries: { key: string; real: string; stats: fs.Stats }[] = [];
    for (const name of names) {
      if (name.startsWith(WORKING_PREFIX) || !(folder + name).startsWith(prefix)) continue;
      const real = this.#existing(join(path, name));
      const stats = real ? fs.statSync(real, { throwIfNoEntry: false }) : undefined;
      if (real && stats) entries.push({ key: folder + name + (stats.isDirectory() ? '/' : ''), real, stats });
    }
    entries.sort((a, b) => (a.key < b.key ? -1 : 1));
    const after = options.startAfter ?? '';
    for (const { key, real, stats } of entries) {
      if (stats.isFile()) {
        if (key > after) yield describe(key, stats);
      } else if (!stats.isDirectory() || ancestors.includes(real)) continue;
      else if (key <= after && !after.startsWith(key)) continue;
      else if (options.shallow) yield { folder: key };
      else yield* this.#walk(real, key, prefix, options, [...ancestors, real]);
    }
  }
}
