import type { Variable } from '../../catalog/dataset.ts';
import { isClassCodes, isDirection } from '../../source/traits.ts';
import { memoised } from '../../time/step-times.ts';

/** The variable, with the traits that its names and units tell. Format 1 stored those, but no traits. */
export const withMeaning = memoised((variable: Variable): Variable => {
  const { traits } = variable;
  if (traits?.direction || traits?.classes) return variable;
  if (isDirection(variable)) return { ...variable, traits: { ...traits, direction: true } };
  return isClassCodes(variable) ? { ...variable, traits: { ...traits, classes: true } } : variable;
});
