import { existsSync } from 'node:fs';
import { Fault, isFault } from '../../lib/errors.ts';
import { listOf } from '../../lib/lists.ts';
import type { Services } from '../../lib/services.ts';
import type { Warning } from '../../lib/warnings.ts';
import { commandServices } from './services.ts';

export interface SubjectFlags {
  data?: string;
  cache?: string;
  options?: string;
  expression?: string | readonly string[];
  weights?: string;
}

/** `warnings` are about files that were read on the spot, whose ingest nobody has seen. */
type Work = (
  services: Services,
  id: string,
  variables: string[],
  signal?: AbortSignal,
  warnings?: Warning[],
) => Promise<void>;

const UNKNOWN_VARIABLE = /\bno variable "|none of the "variables"/;
const PATH_OR_URL = /[/\\]/;
const GLOB_OR_FILE_NAME = /[*?[{]|\.(nc4?|h5|hdf5?|he5|gri?b2?|tiff?|zarr|zip)$/i;

/** A dataset of that name comes before a file of that name, which `./name` still reaches. */
async function namesFiles(dataset: string, flags: SubjectFlags): Promise<boolean> {
  if (PATH_OR_URL.test(dataset)) return true;
  if (!existsSync(dataset) && !GLOB_OR_FILE_NAME.test(dataset)) return false;
  return !(await (await commandServices(flags)).catalog.find(dataset));
}

/** The names that the formulas and weights use, or nothing if they cannot be told before the files are open. */
async function namesInFormulas({ expression, weights }: SubjectFlags): Promise<string[] | undefined> {
  const { parseFormula } = await import('../../lib/formula/parse.ts');
  const namesIn = (text: string): string[] => parseFormula(text).variables.map(({ name }) => name);
  const names = listOf(expression).flatMap(namesIn);
  // Weights may be a name that is no formula, and `area` may or may not be in the files.
  if (weights !== undefined && !/^[a-z_]\w*$/i.test(weights.replace(/^area$/, '?'))) return undefined;
  return [...names, ...listOf(weights)];
}

/** Opens what a command's first word names: a stored dataset, or files to read on the spot. */
export async function withSubject(
  first: string,
  words: readonly string[],
  flags: SubjectFlags,
  work: Work,
): Promise<void> {
  if (!(await namesFiles(first, flags))) {
    if (flags.options)
      throw new Fault(
        'bad-request',
        `--options is for a file that is read on the spot, and "${first}" is none.`,
      );
    const services = await commandServices(flags);
    (await import('../server/threads.ts')).useQueryThreads(services.settings, 'command');
    return work(services, first, [...words]);
  }
  // The shell may have expanded a glob into several words.
  const files = words.filter((word) => word.includes('.') && existsSync(word));
  const variables = words.filter((word) => !files.includes(word));
  const { withFiles } = await import('./on-the-spot.ts');
  const open = (wanted: readonly string[]): Promise<void> =>
    withFiles([first, ...files], wanted, flags.options, async (services, id, signal) => {
      const { catalog } = services;
      const warnings = await catalog.fileWarnings(id, (await catalog.dataset(id)).variableNames);
      return work(services, id, variables, signal, warnings);
    });
  const { expression, weights } = flags;
  const used = expression === undefined && weights === undefined ? [] : await namesInFormulas(flags);
  if (!used || (variables.length === 0 && expression === undefined)) return open([]);
  try {
    await open([...new Set([...variables, ...used])]);
  } catch (error) {
    // With every variable open, the error for a wrong name can list the others and say which is closest.
    if (!isFault(error) || !UNKNOWN_VARIABLE.test(error.message)) throw error;
    await open([]);
  }
}
