import type { VariableDescription } from '../lib/series/describe.ts';

/** What people mostly open a file for, the likeliest first. */
const WANTED = [
  /water.?(surface|level)|sea.surface.(height|elevation)|free.surface|\b(stage|zeta|s1|wse)\b/,
  /temperature|\b(t2m|tas|sst)\b/,
  /precipitation|rain|water.?depth|concentration/,
];
/** What a model writes about its own run, or a product about its quality. */
const BOOKKEEPING =
  /time.?step|courant|numlim|limiting|iteration|number of|\bcount|\bflags?\b|\bmask\b|quality|status|error|uncertainty|\bindex\b|\bdomain\b|previous|\bs0\b/;

export function hasMap(variable: VariableDescription): boolean {
  return Boolean(variable.extent ?? variable.grid.extent);
}

function interestOf(variable: VariableDescription): number {
  const { name, longName, standardName, units, time } = variable;
  const words = `${name} ${longName ?? ''} ${standardName ?? ''}`.toLowerCase().replaceAll('_', ' ');
  const rank = WANTED.findIndex((pattern) => pattern.test(words));
  return (
    (hasMap(variable) ? 64 : 0) +
    (BOOKKEEPING.test(words) ? 0 : 32) +
    (time.steps > 1 ? 16 : 0) +
    (rank < 0 ? 0 : 4 * (WANTED.length - rank)) +
    (units && units !== '1' ? 1 : 0) +
    // A model's 2-D mesh shows more than its network of channels.
    (/1d/.test(words) ? 0 : 2)
  );
}

/** The variable that a dataset opens on. Of equals, the first. */
export function mainVariable(variables: readonly VariableDescription[]): VariableDescription | undefined {
  return variables.toSorted((a, b) => interestOf(b) - interestOf(a))[0];
}
