// What users are told of an ingest: what was stored, what it replaced, and any doubts.
import { basename } from 'node:path';
import { fewNames, fewWarnings } from '../../catalog/causes.ts';
import { originId, type Replacement } from '../../catalog/commits/replacements.ts';
import { ingestWarnings } from '../../catalog/records/meaning.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { ReplacedSteps } from '../../catalog/upload-states.ts';
import type { Source } from '../../source/source.ts';
import type { Warning } from '../../warnings.ts';
import type { Converted } from './convert-source.ts';

export interface IngestReport extends Pick<Source, 'format' | 'skipped'> {
  variables: string[];
  meshOnly?: boolean;
  /** Steps of other files, or of its own earlier version, that it now answers for. */
  replaced?: ReplacedSteps[];
  /** Steps of its own that a file modified later answers for. */
  replacedBy?: ReplacedSteps[];
  warnings?: Warning[];
}

/** The name under which users know a file. It never holds a path on the server. */
export type Namer = (origin: Origin) => string;

export const byBaseName: Namer = ({ key }) => basename(key);

const MOST_FILES_LISTED = 20;

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function stepsBy(
  replacements: readonly Replacement[],
  side: 'winner' | 'loser',
  nameOf: Namer,
): ReplacedSteps[] {
  const all = replacements.map((one) => ({
    file: one.winner.key === one.loser.key ? `${nameOf(one[side])} (another version)` : nameOf(one[side]),
    steps: one.times.size,
  }));
  if (all.length <= MOST_FILES_LISTED) return all;
  const rest = all.splice(MOST_FILES_LISTED - 1);
  const steps = rest.reduce((sum, one) => sum + one.steps, 0);
  return [...all, { file: `${rest.length} other files`, steps }];
}

export function reportOf(converted: Converted, nameOf: Namer = byBaseName): IngestReport {
  const { format, variables, skipped, meshOnly, origin, replacements = [] } = converted;
  const won = replacements.filter(({ winner }) => originId(winner) === originId(origin));
  const lost = replacements.filter((one) => !won.includes(one));
  const warnings = fewWarnings([...(converted.warnings ?? []), ...ingestWarnings(variables)]);
  return {
    format,
    variables: [...new Set(variables.map(({ name }) => name))],
    skipped,
    meshOnly,
    ...(won.length > 0 && { replaced: stepsBy(won, 'loser', nameOf) }),
    ...(lost.length > 0 && { replacedBy: stepsBy(lost, 'winner', nameOf) }),
    ...(warnings.length > 0 && { warnings }),
  };
}

/** A sentence on what a file replaced, or what replaced it. Nothing where it overlaps no other. */
export function replacementNotes(
  name: string,
  report: Pick<IngestReport, 'replaced' | 'replacedBy'>,
): string[] {
  const listed = (all: ReplacedSteps[], joint: string): string =>
    fewNames(all.map(({ file, steps }) => `${counted(steps, 'step')} ${joint} ${file}`));
  return [
    ...(report.replaced ? [`${name} replaced ${listed(report.replaced, 'from')}.`] : []),
    ...(report.replacedBy
      ? [`${name} had steps replaced, as the file modified last wins: ${listed(report.replacedBy, 'by')}.`]
      : []),
  ];
}

/** For steps that one input of a command took from another, which the user can hardly have meant. */
export function overlapWarning({ winner, loser, times, variables }: Replacement, nameOf: Namer): Warning {
  const what = `${counted(times.size, 'step')} of ${fewNames([...variables].map((name) => `"${name}"`))}`;
  return {
    code: 'replaced-steps',
    message:
      `${nameOf(winner)} replaced ${what} from ${nameOf(loser)}: both have the same times, and the file modified ` +
      'last wins. If they are of different times, set "fileNamePattern" in dataset.json (and "timeStep" for a ' +
      'stack of bands). If they are different things, ingest them as different variables or datasets.',
  };
}
