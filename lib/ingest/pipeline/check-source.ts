import type { Draft } from '../../catalog/commits/commit.ts';
import { checkAgreement, type Outline, outlineOf } from '../../catalog/records/agreement.ts';
import type { Origin } from '../../catalog/records/record.ts';
import { Fault } from '../../errors.ts';
import type { Source, SourceVariable } from '../../source/source.ts';
import { refuseRepeats } from './convert.ts';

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
    const reasons = source.skipped.map(({ name, reason }) => ` ${name}: ${reason}`).join('');
    throw new Fault('bad-file', `The file has no variable that can be used.${reasons}`);
  }
  for (const variable of source.variables) {
    refuseRepeats(variable);
    const record = stored.get(variable.name);
    if (record && !record.origins.every(isReplaced)) checkAgreement(outlineOf(record), outline(variable));
  }
}
