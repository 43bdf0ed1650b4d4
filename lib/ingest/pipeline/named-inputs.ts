import { readSnapshot } from '../../catalog/commits/commit.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { DatasetOptions } from '../../source/options.ts';
import type { Input } from '../inputs/input.ts';
import { withTellingNames } from '../inputs/input-names.ts';
import type { Ingestion } from './ingestion.ts';
import { byBaseName, type Namer, overlapWarning } from './report.ts';

/** A command's or an import's inputs under their final names, and whether any has steps in the dataset already. */
export async function nameInputs(
  folder: CubeFolder,
  resolved: readonly Input[],
  options?: DatasetOptions,
): Promise<{ inputs: Input[]; comeAgain: boolean }> {
  const records = [...(await readSnapshot(folder)).variables.values()];
  const keysIn = (some: typeof records): Set<string> =>
    new Set(some.flatMap(({ origins }) => origins.map(({ key }) => key)));
  const stored = keysIn(records);
  const dated = keysIn(records.filter(({ time }) => time.kind === 'dates'));
  const inputs = withTellingNames(resolved, options, dated);
  return { inputs, comeAgain: inputs.some(({ key }) => stored.has(key)) };
}

/** How to speak of files, given the names of all inputs by their keys, and to warn where two inputs overlap. */
export function overlapsAmong(
  names: ReadonlyMap<string, string>,
): { nameOf: Namer } & Pick<Ingestion<never, never>, 'warnOf'> {
  const nameOf: Namer = (origin) => names.get(origin.key) ?? byBaseName(origin);
  return {
    nameOf,
    warnOf(replacement) {
      const { winner, loser } = replacement;
      // Files of one name from different folders are as doubtful when they come in two commands.
      const isDoubtful =
        (names.has(winner.key) && names.has(loser.key)) || byBaseName(winner) === byBaseName(loser);
      return isDoubtful && winner.key !== loser.key ? overlapWarning(replacement, nameOf) : undefined;
    },
  };
}
