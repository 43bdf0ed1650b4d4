import type { Variable } from '../../catalog/dataset.ts';
import { forEachLimited } from '../../concurrency.ts';
import { groupBy } from '../../lists.ts';
import type { StepRange } from '../../time/axis.ts';
import { type PlaceResult, type Query, runQuery } from '../cells/query.ts';
import { momentOf } from '../cells/statistics.ts';
import type { DerivedVariable } from '../derived/derived.ts';
import { baseStatistics, linearBase, throughLine } from '../derived/linear.ts';
import { valuesAt } from '../derived/values-at.ts';
import { isValue, type Target } from '../places/targets.ts';
import type { SeriesPlan } from '../plan.ts';
import type { Stencil } from '../sampling/stencils.ts';

// From targets to their statistics over cells, before anything is done over time.

export interface Reading {
  plan: SeriesPlan;
  variable: DerivedVariable;
  weights?: Variable;
  signal?: AbortSignal;
}

const LAYERS_AT_ONCE = 8;

function nothing(): PlaceResult {
  return { cells: 0, statistics: {} };
}

/** The targets share their layers, and either all or none are interpolated. */
async function readAlike(
  { plan, variable, weights, signal }: Reading,
  targets: Target[],
  steps: StepRange,
): Promise<PlaceResult[]> {
  const { dataset, parameters, statistics } = plan;
  const [{ layers, stencil }] = targets;
  const places = targets.map(({ place }) => place);
  const query: Query = {
    variable,
    places,
    layers,
    steps,
    cells: parameters.cells ?? 'exact',
    statistics,
    signal,
  };
  if (stencil) {
    const { interpolatedVariable } = await import('../derived/interpolated.ts');
    const stencils = targets.map((target) => target.stencil as Stencil);
    const atPoints = interpolatedVariable(variable, stencils);
    const results = await runQuery({
      ...query,
      variable: atPoints,
      places: places.map((_, cell) => ({ cell })),
    });
    return results.map((result, index) => ({ ...result, cells: stencils[index].cells.length }));
  }
  const shared = { ...query, weights, origin: { dataset, parameters } };
  const [base, line] = [linearBase(variable, statistics), variable.linear];
  if (!base || !line || targets.every(isValue)) return runQuery(shared);
  const results = await runQuery({ ...shared, variable: base, statistics: baseStatistics(statistics, line) });
  return results.map((result) => ({
    ...result,
    statistics: throughLine(result.statistics, statistics, line),
  }));
}

/** One query for each set of layers, so that places which share tiles share reads. */
export async function readTargets(
  reading: Reading,
  targets: readonly Target[],
  steps: StepRange,
): Promise<PlaceResult[]> {
  const results = targets.map(nothing);
  if (steps.end <= steps.start) return results;
  const groups = [...groupBy(targets.keys(), (index) => targets[index].layers).values()].flatMap(
    (members) => [...groupBy(members, (index) => targets[index].stencil === undefined).values()],
  );
  const light =
    targets.every(({ place }) => 'cell' in place) || reading.plan.statistics.every((name) => momentOf(name));
  await forEachLimited(groups, light ? Math.min(LAYERS_AT_ONCE, groups.length) : 1, async (members) => {
    const alike = members.map((index) => targets[index]);
    for (const [i, result] of (await readAlike(reading, alike, steps)).entries())
      results[members[i]] = result;
  });
  return results;
}

/** The values of points in one layer, each at its own step, in one read. */
async function readPointsAt(
  { variable, signal }: Reading,
  targets: Target[],
  steps: number[],
): Promise<PlaceResult[]> {
  const cells = targets.map(({ place, stencil }) => stencil?.cells ?? [(place as { cell: number }).cell]);
  const cube = variable.cube(targets[0].layers[0]);
  const values = await valuesAt(
    cube,
    cells.flat(),
    cells.flatMap((own, index) => own.map(() => steps[index])),
    signal,
  );
  const blend = targets.some(({ stencil }) => stencil)
    ? (await import('../derived/interpolated.ts')).blend
    : undefined;
  let first = 0;
  return targets.map(({ stencil }, index) => {
    const value = values.subarray(first, first + cells[index].length);
    first += value.length;
    if (!stencil || !blend) return { cells: 1, statistics: { value } };
    const blended = blend(stencil, (corner) => value[corner], Boolean(variable.traits?.direction));
    return { cells: value.length, statistics: { value: Float64Array.of(blended) } };
  });
}

/** Each target at its own step. One whose step is -1 gets nothing. */
export async function readTargetsAt(
  reading: Reading,
  targets: readonly Target[],
  steps: readonly number[],
): Promise<PlaceResult[]> {
  const results = targets.map(nothing);
  const wanted = [...targets.keys()].filter((index) => steps[index] >= 0 && !targets[index].outside);
  const groups = groupBy(wanted, (index) => (isValue(targets[index]) ? targets[index].layers : steps[index]));
  await forEachLimited(groups, LAYERS_AT_ONCE, async ([key, members]) => {
    const own = members.map((index) => targets[index]);
    const found = await (typeof key === 'number'
      ? readTargets(reading, own, { start: key, end: key + 1 })
      : readPointsAt(
          reading,
          own,
          members.map((index) => steps[index]),
        ));
    for (const [i, result] of found.entries()) results[members[i]] = result;
  });
  return results;
}
