// Keeps refusals and warnings short, however many variables or files they are about.
import { distinctWarnings, type Warning } from '../warnings.ts';

const MOST_WARNINGS_OF_A_KIND = 3;
const MOST_CAUSES = 4;
const MOST_NAMES = 4;
const LONGEST_CAUSE = 600;

export interface Cause {
  /** Of the variable or file that it is about. */
  name: string;
  reason: string;
}

export function fewNames(names: readonly string[]): string {
  if (names.length <= MOST_NAMES) return names.join(', ');
  return `${names.slice(0, MOST_NAMES - 1).join(', ')} and ${names.length - MOST_NAMES + 1} more`;
}

/**
 * A line for each cause, with the names that share it, the commonest first. Two causes are one where they differ
 * only in the name that they quote.
 */
export function causeLines(causes: readonly Cause[], most: number = MOST_CAUSES): string[] {
  const groups = new Map<string, Cause[]>();
  for (const cause of causes) {
    const key = cause.reason.replaceAll(`"${cause.name}"`, '"…"');
    if (!groups.get(key)?.push(cause)) groups.set(key, [cause]);
  }
  const sorted = [...groups.values()].sort((a, b) => b.length - a.length);
  const namesIn = (group: readonly Cause[]): string[] => [...new Set(group.map(({ name }) => name))];
  const lines = sorted.slice(0, most).map((group) => {
    const { name, reason } = group[0];
    const names = namesIn(group);
    const text =
      reason.length > LONGEST_CAUSE && group.length < causes.length
        ? `${reason.slice(0, LONGEST_CAUSE)}…`
        : reason;
    if (!text.startsWith(`"${name}"`)) return `${fewNames(names)}: ${text}`;
    return names.length === 1 ? text : `${text} The same holds for ${fewNames(names.slice(1))}.`;
  });
  const rest = namesIn(sorted.slice(most).flat());
  return rest.length > 0 ? [...lines, `${fewNames(rest)}: for other causes.`] : lines;
}

/** A thousand files may each raise the same doubt under their own name, so only a few of each kind are kept. */
export function fewWarnings(warnings: Iterable<Warning>): Warning[] {
  const byCode = new Map<string, Warning[]>();
  for (const warning of distinctWarnings(warnings))
    if (!byCode.get(warning.code)?.push(warning)) byCode.set(warning.code, [warning]);
  return [...byCode].flatMap(([code, all]) => {
    const rest = all.splice(MOST_WARNINGS_OF_A_KIND);
    if (rest.length < 2) return [...all, ...rest];
    return [...all, { code, message: `There are ${rest.length} more warnings of this kind.` }];
  });
}
