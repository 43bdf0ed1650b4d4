// What the commands that take files share.
import { readFile, stat } from 'node:fs/promises';
import { isDynamicPattern } from 'tinyglobby';
import { Fault } from '../lib/errors.ts';
import { noSuchFile } from '../lib/ingest/inputs/file-names.ts';
import { parseOptions } from '../lib/ingest/inputs/options-file.ts';
import type { DatasetOptions } from '../lib/source/options.ts';

export async function checkExists(path: string): Promise<void> {
  if (!isDynamicPattern(path) && !(await stat(path).catch(() => undefined))) throw await noSuchFile(path);
}

export async function readOptionsFile(path: string): Promise<DatasetOptions> {
  if (path.trimStart().startsWith('{'))
    throw new Fault(
      'bad-request',
      '--options takes a file. Save these settings as dataset.json, and name that.',
    );
  await checkExists(path);
  return parseOptions(await readFile(path), path);
}
