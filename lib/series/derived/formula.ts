import type { Dimension, Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { Fault, listNames } from '../../errors.ts';
import { compileFormula, constantOf } from '../../formula/evaluate.ts';
import { composeLinear, linearOf } from '../../formula/linear.ts';
import type { Formula, FormulaNode } from '../../formula/tree.ts';
import { formulaUnits } from '../../formula/units.ts';
import type { TimeAxis } from '../../time/axis.ts';
import type { StepIntervals } from '../../time/intervals.ts';
import { incrementsOfTotals, isTotal } from '../../time/step-times.ts';
import { distinctWarnings } from '../../warnings.ts';
import { sameValues, sharedAxis } from '../periods/timeline.ts';
import { combinedCube } from './combined-cube.ts';
import { type DerivedVariable, derivedFrom, inputsOf, mappedCube } from './derived.ts';

/** Refuses, by name, a variable whose cells are not those of the first. */
export async function checkSameGrid([first, ...others]: readonly Variable[]): Promise<void> {
  for (const other of others) {
    if (JSON.stringify(other.gridSpec) === JSON.stringify(first.gridSpec)) continue;
    const { gridDifference } = await import('../../grid/difference.ts');
    const difference = gridDifference(first.gridSpec, other.gridSpec);
    if (!difference) continue;
    throw new Fault(
      'bad-request',
      `"${other.name}" is not on the grid of "${first.name}": ${difference}. Nothing is resampled, so they cannot be combined cell by cell.`,
    );
  }
}

/** The values of each dimension that all the variables with it have. */
function sharedDimensions(inputs: readonly Variable[]): Dimension[] {
  const all = inputs.flatMap(({ dimensions }) => dimensions);
  return [...new Set(all.map(({ name }) => name))].flatMap((name) => {
    const inCommon = ([first, ...others]: Dimension[]): Dimension | undefined => {
      const values = first?.values.filter((value) => others.every((other) => other.values.includes(value)));
      return values?.length > 0 ? { ...first, values } : undefined;
    };
    const named = all.filter((dimension) => dimension.name === name);
    // A lone value may only say where its variable is: a temperature at 2 m goes with a wind at 10 m.
    const wide = named.filter(({ values }) => values.length > 1);
    const shared = inCommon(named) ?? inCommon(wide);
    if (shared || wide.length === 0) return shared ?? [];
    const names = listNames(inputs.map((input) => `"${input.name}"`));
    throw new Fault('bad-request', `${names} have no value of the dimension "${name}" in common.`);
  });
}

function layerOf(
  input: Variable,
  dimensions: readonly Dimension[],
  layer: readonly Coordinate[],
): Coordinate[] {
  return input.dimensions.map(({ name, values }) =>
    values.length === 1 ? values[0] : layer[dimensions.findIndex((dimension) => dimension.name === name)],
  );
}

/** The intervals of the first input that has any, on the formula's own steps. */
function intervalsOn(
  time: TimeAxis,
  timed: readonly Variable[],
  keepsTotals: boolean,
): StepIntervals | undefined {
  const input =
    timed.find(({ intervals }) => intervals?.methods.some(isTotal)) ?? timed.find((one) => one.intervals);
  let intervals = input?.intervals;
  if (!input || !intervals) return undefined;
  if (!sameValues(input.time.values, time.values)) {
    const { starts, ends, methods } = intervals;
    const stepOf = new Map(input.time.values.map((value, step) => [value, step]));
    const onAxis = <T>(list: readonly T[], otherwise: (instant: number) => T): T[] =>
      time.values.map((value) => list[stepOf.get(value) ?? -1] ?? otherwise(value as number));
    intervals = {
      starts: onAxis(starts, Number),
      ends: onAxis(ends, Number),
      methods: onAxis(methods, () => 'instant'),
    };
  }
  // A test of a total, such as `rain > 1`, is no total. Overlapping ones stay marked, to lie at their increments.
  if (keepsTotals || incrementsOfTotals(intervals)) return intervals;
  return {
    ...intervals,
    methods: intervals.methods.map((method) => (isTotal(method) ? 'unstated' : method)),
  };
}

/** The variables whose own values the formula may give, as `where` does, or nothing if it makes new values. */
function passedOn(node: FormulaNode): string[] | undefined {
  if (node.kind === 'variable') return [node.name];
  if (constantOf(node) !== undefined) return [];
  if (node.kind !== 'operation' || node.operation !== 'where') return undefined;
  const [value, otherwise] = node.operands.slice(1).map(passedOn);
  return value && otherwise && [...value, ...otherwise];
}

/** Whether the result is an `atan2`, give or take a change of its unit or its zero. */
function isAngle(node: FormulaNode): boolean {
  if (node.kind !== 'operation') return false;
  if (node.operation === 'where') return node.operands.slice(1).some(isAngle);
  const keepsAngle = ['+', '-', '*', '/', 'negate'].includes(node.operation);
  return node.operation === 'atan2' || (keepsAngle && node.operands.some(isAngle));
}

function timeOf(timed: readonly Variable[]): TimeAxis {
  if (timed.length === 1) return timed[0].time;
  const time = sharedAxis(timed);
  const steps = timed.reduce((count, variable) => count + variable.time.values.length, 0);
  if (time.values.length < steps) return time;
  throw new Fault(
    'bad-request',
    `${listNames(timed.map(({ name }) => `"${name}"`))} have no step in common, so the formula has no value.`,
  );
}

/** A formula as a variable. `inputs` are its variables, in the order of `formula.variables`. */
export async function formulaVariable(
  { name, text, tree, variables }: Formula,
  inputs: readonly DerivedVariable[],
): Promise<DerivedVariable> {
  await checkSameGrid(inputs);
  const names = variables.map((variable) => variable.name);
  const inputNamed = (wanted: string): DerivedVariable => inputs[names.indexOf(wanted)];
  if (tree.kind === 'variable') return { ...inputs[0], name, inputs: inputsOf(inputs[0]) };
  const timed = inputs.filter(({ traits }) => !traits?.timeless);
  const [first = inputs[0]] = timed;
  const time = timed.length > 0 ? timeOf(timed) : first.time;
  const dimensions = sharedDimensions(inputs);
  const quantity = formulaUnits(tree, (used) => inputNamed(used).units);
  const passed = passedOn(tree)?.map(inputNamed) ?? [];
  const allPassed = (holds: (input: Variable) => unknown): true | undefined =>
    (passed.length > 0 && passed.every(holds)) || undefined;
  const line = inputs.length === 1 && !first.traits?.direction ? linearOf(tree) : undefined;
  const { base, ...before } = first.linear ?? { base: first, scale: 1, offset: 0 };
  const evaluate = compileFormula(tree, names);
  return derivedFrom(first, text, {
    name,
    version: `${text}(${inputs.map(({ version }) => version).join()})`,
    units: quantity?.units,
    difference: quantity?.weight === 0,
    angle: isAngle(tree),
    longName: undefined,
    standardName: undefined,
    attributes: undefined,
    time,
    intervals: intervalsOn(time, timed, !quantity || timed.some(({ units }) => units === quantity.units)),
    dimensions,
    traits: {
      timeless: timed.length === 0 || undefined,
      direction: allPassed(({ traits }) => traits?.direction),
      classes: allPassed(({ traits }) => traits?.classes),
      mayAccumulate: inputs.some(({ traits }) => traits?.mayAccumulate) || undefined,
    },
    warnings: distinctWarnings(inputs.flatMap(({ warnings }) => warnings ?? [])),
    inputs: inputs.flatMap(inputsOf),
    linear: line && { base, ...composeLinear(before, line) },
    cube(layer) {
      const cubes = inputs.map((input) => input.cube(layerOf(input, dimensions, layer)));
      return inputs.length === 1
        ? mappedCube(cubes[0], evaluate)
        : combinedCube(inputs, cubes, time, evaluate);
    },
  });
}
