import type { Variable } from '../../catalog/dataset.ts';
import { suspectedFillWarning } from '../../cube/suspected-fills.ts';
import { groupBy } from '../../lists.ts';
import type { StepRange } from '../../time/axis.ts';
import type { Warning } from '../../warnings.ts';
import { type PlaceResult, runQuery } from '../cells/query.ts';
import { inputsOf } from '../derived/derived.ts';
import { trackOn } from '../periods/timeline.ts';
import { coverageOfCells } from '../places/places.ts';
import type { Target } from '../places/targets.ts';
import type { Reading } from './cells.ts';

/** Looks at the stored cells themselves, since a formula or an interpolation hides what they held. */
async function lookAgain(
  { variable, signal }: Reading,
  input: Variable,
  targets: readonly Target[],
  range: StepRange,
): Promise<PlaceResult[]> {
  const { steps } = input.traits?.timeless
    ? { steps: { start: 0, end: 1 } }
    : trackOn({ axis: variable.time, range }, input.time);
  const results: PlaceResult[][] = [];
  for (const [shared, group] of groupBy(targets, (target) => target.layers)) {
    const layers = shared.map((layer) =>
      input.dimensions.map(({ name, values }) =>
        values.length === 1
          ? values[0]
          : layer[variable.dimensions.findIndex((dimension) => dimension.name === name)],
      ),
    );
    const places = group.map(({ place, stencil }) =>
      stencil ? { coverage: coverageOfCells(stencil.cells) } : place,
    );
    results.push(
      await runQuery({ variable: input, places, layers, steps, cells: 'exact', statistics: [], signal }),
    );
  }
  return results.flat();
}

/**
 * Warns where the targets' cells held values that look like undeclared codes for "missing". `results` are those of
 * reading them over all of `steps`, if that was done.
 */
export async function fillWarnings(
  reading: Reading,
  targets: readonly Target[],
  steps: StepRange,
  results?: readonly PlaceResult[],
): Promise<Warning[]> {
  const { variable, weights } = reading;
  const warnings: Warning[] = [];
  for (const input of new Set([...inputsOf(variable), ...(weights ? inputsOf(weights) : [])])) {
    if (!input.traits?.suspectedFills?.length || steps.end <= steps.start) continue;
    const seen = results && input === variable && !targets.some(({ stencil }) => stencil);
    const met = (seen ? results : await lookAgain(reading, input, targets, steps)).flatMap(
      (result) => result.suspectedFills ?? [],
    );
    if (met.length > 0)
      warnings.push(
        suspectedFillWarning(
          input.name,
          [...new Set(met)].sort((a, b) => a - b),
        ),
      );
  }
  return warnings;
}
