import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import type { Origin } from '../../catalog/records/record.ts';
import { Fault } from '../../errors.ts';
import { checkAllowed, isUrl } from '../../remote/allow-list.ts';
import { isNotData } from '../../source/not-data.ts';
import { isSidecar, isSidecarOf } from '../../source/sidecars.ts';
import { FolderStore } from '../../store/folder.ts';
import { listObjects } from '../../store/store.ts';
import { dataFilesAmong, findZarr } from './data-files.ts';
import { isZarrName, noSuchFile, ZARR_MARKERS } from './file-names.ts';
import type { Input, InputOptions } from './input.ts';

export function localOrigin(key: string, { mtimeMs, size }: { mtimeMs: number; size: number }): Origin {
  return { key, version: `${mtimeMs}-${size}`, modified: mtimeMs };
}

function localInput(key: string): Input {
  return {
    address: key,
    key,
    name: basename(key),
    async fetch() {
      const stats = await stat(key);
      if (!stats.isDirectory()) return { path: key, origin: localOrigin(key, stats) };
      const { version = '', modified = 0 } = (await findZarr(new FolderStore(key), '')) ?? {};
      return { path: key, origin: { key, version, modified } };
    },
  };
}

/** A sidecar that is named stands for its raster: a shell expands `rain*` to both, and ENVI users name the `.hdr`. */
async function ownersOf(sidecar: string): Promise<Input[]> {
  const folder = dirname(sidecar);
  const owners = (await readdir(folder)).filter(
    (name) => isSidecarOf(basename(sidecar), name) && !isNotData(name),
  );
  return owners.sort().map((name) => localInput(join(folder, name)));
}

/** A file, a Zarr store, or the data files in a folder. */
async function inputsAt(path: string): Promise<Input[]> {
  const stats = await stat(path);
  if (stats.isFile()) return isSidecar(path) ? ownersOf(path) : [localInput(path)];
  if (!stats.isDirectory())
    throw new Fault('bad-file', `${basename(path)} is not a regular file. Save it to one first.`);
  if (isZarrName(path) || (await readdir(path)).some((name) => ZARR_MARKERS.includes(name)))
    return [localInput(path)];
  const objects = await listObjects(new FolderStore(path), '');
  const found = dataFilesAmong(
    './',
    objects.map((object) => ({ ...object, key: `./${object.key}` })),
  );
  return found
    .filter(({ key }) => !key.includes('/_rasterdrill/'))
    .map(({ key }) => localInput(join(path, key)));
}

async function localInputs(pattern: string): Promise<Input[]> {
  const exists = await stat(pattern).then(Boolean, () => false);
  if (exists) return inputsAt(resolve(pattern));
  if (!isDynamicPattern(pattern)) throw await noSuchFile(pattern);
  const matches = await glob(pattern, { absolute: true, onlyFiles: false, expandDirectories: false });
  const paths = new Set(matches.map((match) => resolve(match)).filter((path) => !isNotData(basename(path))));
  const outermost = [...paths].filter((path) => !paths.has(dirname(path))).sort();
  const inputs: Input[] = [];
  for (const path of outermost) inputs.push(...(await inputsAt(path)));
  return inputs;
}

/** A shell's `rain*` also names what tools left beside `rain.tif`, such as `rain.tif.ovr` and `rain.stx`. */
function withoutByProducts(inputs: readonly Input[]): Input[] {
  const stemOf = (key: string): string => key.replace(/\.[^./]*$/, '');
  const data = new Set(
    inputs.filter(({ name }) => !isNotData(name)).flatMap(({ key }) => [key, stemOf(key)]),
  );
  const isByProduct = ({ name, key }: Input): boolean =>
    isNotData(name) && (data.has(stemOf(key)) || data.has(stemOf(stemOf(key))));
  return inputs.filter((input) => !isByProduct(input));
}

/** What files, folders, patterns and URLs stand for, each once. */
export async function resolveInputs(named: readonly string[], options: InputOptions = {}): Promise<Input[]> {
  const remote = named.some(isUrl) ? (await import('./remote-inputs.ts')).remoteResolver(options) : undefined;
  const inputs = new Map<string, Input>();
  for (const text of named) {
    if (options.allowed) checkAllowed(text, options.allowed);
    const found = await (remote && isUrl(text) ? remote(text) : localInputs(text));
    if (found.length === 0 && !isSidecar(text)) throw new Fault('not-found', `No data file matches ${text}.`);
    for (const input of found) {
      // A pattern can lead elsewhere through a symbolic link.
      if (options.allowed) checkAllowed(input.address, options.allowed);
      inputs.set(input.address, input);
    }
  }
  if (inputs.size === 0)
    throw new Fault('not-found', `${named[0]} only describes a raster, and that raster is not beside it.`);
  return withoutByProducts([...inputs.values()]);
}
