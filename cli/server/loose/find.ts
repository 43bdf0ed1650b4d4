import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { isZarrName } from '../../../lib/ingest/inputs/file-names.ts';
import { isHidden } from '../../../lib/source/not-data.ts';
import { sidecarNames } from '../../../lib/source/sidecars.ts';
import { describeFile, type LocalObject } from './store.ts';

const SKIPPED_FOLDERS = /^(node_modules|site-packages|_rasterdrill|__pycache__)$|\.app$/;

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

async function* filesUnder(
  path: string,
  ancestors: readonly string[],
  inZarr: boolean,
): AsyncIterable<string> {
  if (!(await isFolder(path))) return yield path;
  const real = await realpath(path);
  if (ancestors.includes(real)) return;
  // One folder that may not be read must not hide the others.
  const names = await readdir(path).catch((): string[] => []);
  const isZarr = inZarr || isZarrName(path) || names.includes('.zgroup') || names.includes('.zarray');
  for (const name of names.sort())
    if (isZarr || !(isHidden(name) || SKIPPED_FOLDERS.test(name)))
      yield* filesUnder(join(path, name), [...ancestors, real], isZarr);
}

function commonFolder(folders: readonly string[]): string {
  let common = folders[0];
  const holdsAll = (): boolean => folders.every((folder) => `${folder}${sep}`.startsWith(join(common, sep)));
  while (!holdsAll() && dirname(common) !== common) common = dirname(common);
  return common;
}

/**
 * Every file at or under the paths, under a key that is its place from their common folder. `named` are the keys
 * of the files that the user named one by one.
 */
export async function findLooseFiles(
  patterns: readonly string[],
): Promise<{ objects: Map<string, LocalObject>; named: Set<string> }> {
  const paths: string[] = [];
  for (const pattern of patterns) {
    const isGlob = isDynamicPattern(pattern) && !(await stat(pattern).catch(() => undefined));
    const options = { absolute: true, onlyFiles: false, expandDirectories: false };
    paths.push(
      ...(isGlob ? (await glob(pattern, options)).map((path) => path.replace(/\/$/, '')) : [pattern]),
    );
  }
  const objects = new Map<string, LocalObject>();
  const named = new Set<string>();
  if (paths.length === 0) return { objects, named };
  // A Zarr store is one file, and keeps its name.
  const isWhole = await Promise.all(
    paths.map(async (path) => {
      const names = await readdir(path).catch(() => undefined);
      return (
        !names || isZarrName(path) || names.some((name) => /^(\.zgroup|\.zarray|zarr\.json)$/.test(name))
      );
    }),
  );
  const top = commonFolder(paths.map((path, index) => (isWhole[index] ? dirname(path) : path)));
  // A hidden folder on the way to a path that was named is not to hide it.
  const keyOf = (path: string, from: string): string =>
    [relative(top, dirname(from)).replace(/(^|[/\\])\.+/g, '$1'), relative(dirname(from), path)]
      .join('/')
      .split(/[/\\]/)
      .filter(Boolean)
      .join('/');
  for (const [index, from] of paths.entries()) {
    const beside = isWhole[index] ? [...sidecarNames(basename(from)), 'dataset.json'] : [];
    const key = (path: string): string =>
      from === top ? relative(top, path).split(sep).join('/') : keyOf(path, from);
    if (isWhole[index]) named.add(key(from));
    for (const start of [from, ...beside.map((name) => join(dirname(from), name))]) {
      for await (const path of filesUnder(start, [], false)) {
        const object = describeFile(key(path), path);
        if (object) objects.set(object.key, object);
      }
    }
  }
  return { objects, named };
}
