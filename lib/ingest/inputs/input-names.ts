import type { DatasetOptions } from '../../source/options.ts';
import { calendarNamed } from '../../time/calendar.ts';
import { findDate } from '../../time/strptime.ts';
import type { Input } from './input.ts';

function partsOf(key: string): string[] {
  return key
    .replace(/^[a-z0-9]+:\/\/[^/]*/i, '')
    .split(/[/\\]/)
    .filter(Boolean);
}

/** How many leading folders to leave out: those that all share, but for numbers, which may begin a date. */
function sharedFolders(paths: readonly string[][]): number {
  const [first] = paths;
  let shared = 0;
  while (paths.every((parts) => shared < parts.length - 1 && parts[shared] === first[shared])) shared++;
  while (shared > 0 && /^(\w+=)?\d+$/.test(first[shared - 1])) shared--;
  return shared;
}

/**
 * Gives inputs the folders that tell them apart or date them: where files share a name, as `2020/02/04/B04.tif` and
 * `2020/02/09/B04.tif` do, or where `fileNamePattern` fits only with folders. Other folders are left out, as a date
 * in one may be an accident. `datedKeys` are those of the files that gave the dataset its dates so far.
 */
export function withTellingNames(
  inputs: readonly Input[],
  { fileNamePattern, calendar }: DatasetOptions = {},
  datedKeys: Iterable<string> = [],
): Input[] {
  const baseNames = new Set(inputs.map(({ key }) => partsOf(key).at(-1)));
  const namesakes = [...datedKeys].filter((key) => baseNames.has(partsOf(key).at(-1)));
  const paths = [...new Set([...inputs.map(({ key }) => key), ...namesakes])].map(partsOf);
  const shared = baseNames.size < paths.length ? sharedFolders(paths) : Number.POSITIVE_INFINITY;
  const fits = (name: string): boolean =>
    !fileNamePattern || findDate(fileNamePattern, name, calendarNamed(calendar)) !== undefined;
  return inputs.map((input) => {
    const folders = partsOf(input.key).slice(0, -1);
    const nameFrom = (first: number): string => [...folders.slice(first), input.name].join('/');
    let first = Math.min(shared, folders.length);
    while (first >= 0 && !fits(nameFrom(first))) first--;
    return { ...input, name: nameFrom(first < 0 ? Math.min(shared, folders.length) : first) };
  });
}
