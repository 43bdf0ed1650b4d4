import { readFile } from 'node:fs/promises';
import { dirname, posix } from 'node:path';
import type { DataFile } from '../../../lib/catalog/data-file.ts';
import { OPTIONS_NAME } from '../../../lib/catalog/keys.ts';
import { digestOf } from '../../../lib/catalog/upload-states.ts';
import { type FileOutline, outlineOfFile } from '../../../lib/ingest/grouping/file-group.ts';
import { dataFilesAmong } from '../../../lib/ingest/inputs/data-files.ts';
import { parseOptions } from '../../../lib/ingest/inputs/options-file.ts';
import { checkSource } from '../../../lib/ingest/pipeline/check-source.ts';
import { withScratch } from '../../../lib/scratch.ts';
import { openSource } from '../../../lib/source/open.ts';
import { findLooseFiles } from './find.ts';
import { describeFile, type LocalObject } from './store.ts';

export interface LooseRequest {
  /** Files, folders and patterns, as absolute paths. */
  paths: string[];
  /** A `dataset.json` for all of them. Without it, each file takes the nearest in its folder or above. */
  options?: string;
}

/** A file or Zarr folder that may hold data. Its `name` is its place under the folder that is served. */
export interface Candidate {
  name: string;
  path: string;
  file: DataFile;
  /** Changes with the file, its sidecars and its settings. */
  version: string;
  /** The path of everything that is needed to read it, by name. */
  parts: Map<string, string>;
  options?: string;
  isNamed: boolean;
}

function nearestOptions(objects: ReadonlyMap<string, LocalObject>, name: string): LocalObject | undefined {
  for (let folder = posix.dirname(name); ; folder = posix.dirname(folder)) {
    const found = objects.get(posix.join(folder, OPTIONS_NAME));
    if (found || folder === '.') return found;
  }
}

export async function findCandidates(request: LooseRequest): Promise<Candidate[]> {
  const { objects, named } = await findLooseFiles(request.paths);
  const all = [...objects.values()];
  const files = dataFilesAmong(
    './',
    all.map((object) => ({ ...object, key: `./${object.key}` })),
  );
  const given = request.options && describeFile(OPTIONS_NAME, request.options);
  return files
    .filter(({ key }) => key !== '.' && posix.basename(key) !== OPTIONS_NAME)
    .sort((a, b) => a.key.localeCompare(b.key, 'en', { numeric: true }))
    .map((file) => {
      const name = file.key.slice(2);
      const held = file.isFolder
        ? all.filter(({ key }) => key.startsWith(`${name}/`))
        : [file, ...(file.sidecars ?? [])].flatMap(({ key }) => objects.get(key.slice(2)) ?? []);
      const path = held[0].path.slice(0, held[0].path.length - (held[0].key.length - name.length));
      const options = given || nearestOptions(objects, name);
      return {
        name,
        path,
        file,
        version: digestOf([path, file.version, file.sidecars, options?.etag]),
        parts: new Map([[name, path], ...held.map((one) => [one.key, one.path] as const)]),
        options: options?.path,
        isNamed: named.has(name),
      };
    });
}

/** Opens a file to see what it holds: nothing, if it is only a mesh. `mesh` names the other file that has its mesh. */
export function inspect(
  candidate: Candidate,
  others: readonly Candidate[],
  signal?: AbortSignal,
): Promise<{ outline?: FileOutline; mesh?: string }> {
  return withScratch(async (scratch) => {
    const { name, path } = candidate;
    const options = candidate.options ? parseOptions(await readFile(candidate.options)) : {};
    let mesh: string | undefined;
    // A reader stops asking for siblings at the one that it needs.
    const siblings = async function* (): AsyncIterable<Candidate> {
      const rank = (other: Candidate): number => Number(!/mesh|grid|net\b/i.test(other.name));
      const beside = others.filter((other) => other !== candidate && dirname(other.path) === dirname(path));
      for (const other of beside.sort((a, b) => rank(a) - rank(b))) {
        mesh = other.name;
        yield other;
      }
      mesh = undefined;
    };
    const source = await openSource({ path, name, options, scratch, siblings, signal });
    checkSource(source, new Map(), () => false);
    return source.meshOnly ? {} : { outline: outlineOfFile(name, source), mesh };
  });
}
