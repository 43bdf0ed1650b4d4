import { basename } from 'node:path';
import { causeLines } from '../../catalog/causes.ts';
import type { Draft } from '../../catalog/commits/commit.ts';
import { checkAgreement, type Outline, outlineOf } from '../../catalog/records/agreement.ts';
import type { Origin } from '../../catalog/records/record.ts';
import { Fault } from '../../errors.ts';
import type { Source, SourceVariable } from '../../source/source.ts';
import { refuseRepeats } from './convert.ts';
import type { KnownOfDataset } from './ingestion.ts';

function outline(variable: SourceVariable): Outline {
  return { ...variable, grid: variable.grid.spec, times: () => variable.time.values };
}

/**
 * Refuses, before any value is read, a source that the commit would refuse. A stored variable is no
 * obstacle if all its steps come from origins that are about to be replaced.
 */
export function checkSource(
  source: Source,
  stored: Draft['variables'],
  isReplaced: (origin: Origin) => boolean,
): void {
  if (source.variables.length === 0 && !source.meshOnly) {
    const lines = ['The file has no variable that can be used.', ...causeLines(source.skipped)];
    throw new Fault('bad-file', lines.join('\n'));
  }
  for (const variable of source.variables) {
    refuseRepeats(variable);
    const record = stored.get(variable.name);
    if (record && !record.origins.every(isReplaced)) checkAgreement(outlineOf(record), outline(variable));
  }
}

/** Readers now name and date some things otherwise than release 1. A file must still join what that release stored. */
export function knownOfDataset(stored: Draft['variables']): KnownOfDataset {
  const former = [...stored.values()]
    .filter(({ firstFormat }) => firstFormat === 1)
    .map(({ name, time, dimensions, origins }) => {
      const files = origins.map(({ key }) => basename(key));
      return [name, { ...time, dimensions: dimensions.map((dimension) => dimension.name), files }] as const;
    });
  return former.length > 0 ? { formerVariables: new Map(former) } : {};
}
