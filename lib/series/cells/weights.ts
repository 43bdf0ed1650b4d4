import type { Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { Fault, listNames } from '../../errors.ts';
import { wholeSpans } from '../../grid/coverage.ts';
import type { Coverage } from '../../grid/grid.ts';
import type { TimeAxis } from '../../time/axis.ts';
import { cellsIn } from './bricks/scans.ts';
import { SpanIndex } from './bricks/span-index.ts';
import type { WeightOf } from './bricks/stretches.ts';
import type { Reading, Weights } from './reading.ts';

/** The layer of the weights that goes with a layer of the variable: the same along each dimension that both have. */
function layerOf(weights: Variable, variable: Variable, layer: readonly Coordinate[]): Coordinate[] {
  return weights.dimensions.map(({ name, values }) => {
    const shared = variable.dimensions.findIndex((dimension) => dimension.name === name);
    if (shared < 0 ? values.length === 1 : values.includes(layer[shared])) return layer[shared] ?? values[0];
    throw new Fault(
      'bad-request',
      shared < 0
        ? `The weights "${weights.name}" vary along "${name}", which "${variable.name}" does not have.`
        : `The weights "${weights.name}" have no ${name} ${layer[shared]}. They have: ${listNames(values)}.`,
    );
  });
}

/** Every place of a query asks again, and an axis may be long. */
const matches = new WeakMap<TimeAxis, { axis: TimeAxis; steps: Int32Array }>();

function matchSteps(variable: Variable, weights: Variable): Int32Array {
  const known = matches.get(weights.time);
  if (known?.axis === variable.time) return known.steps;
  const stepOf = new Map<TimeAxis['values'][number], number>(
    weights.time.values.map((time, step) => [time, step]),
  );
  const steps = Int32Array.from(variable.time.values as number[], (time) => stepOf.get(time) ?? -1);
  if (steps.some((step) => step >= 0)) {
    matches.set(weights.time, { axis: variable.time, steps });
    return steps;
  }
  throw new Fault(
    'bad-request',
    `The weights "${weights.name}" share no time with "${variable.name}". Only a variable that had no time dimension in its file serves every step.`,
  );
}

export function weightsFor(
  variable: Variable,
  layers: readonly (readonly Coordinate[])[],
  weights: Variable,
): Weights {
  const [own, other] = [variable.gridSpec, weights.gridSpec];
  if (own.width !== other.width || own.height !== other.height)
    throw new Fault(
      'bad-request',
      `The weights "${weights.name}" and "${variable.name}" lie on different grids.`,
    );
  return {
    name: weights.name,
    cubes: layers.map((layer) => weights.cube(layerOf(weights, variable, layer))),
    steps: weights.traits?.timeless ? undefined : matchSteps(variable, weights),
  };
}

/** A cell's weight from the weights' value there. NaN drops the cell, as a weight of nothing does. */
export function checkedWeight(value: number, fraction: number, { name }: Weights): number {
  if (value < 0 || value === Infinity) {
    throw new Fault(
      'bad-request',
      `The weights "${name}" are ${value < 0 ? 'negative' : 'infinite'} (${value}) in a cell of the place. A weight must be 0 or more: weights=where(${name} >= 0, ${name}) leaves such cells out.`,
    );
  }
  return value > 0 ? value * fraction : Number.NaN;
}

/** The one step of timeless weights, for each cube, by slot. */
async function readWeights(
  { grid, signal }: Reading,
  weights: Weights,
  coverages: readonly Coverage[],
): Promise<Float64Array[]> {
  const own = coverages.map(({ spans }) => spans);
  const index = new SpanIndex(own, grid.width);
  const { entries } = index;
  const spans = wholeSpans(own.flat());
  const read = new Map<unknown, Float64Array>();
  for (const cube of new Set(weights.cubes)) {
    const bySlot = new Float64Array(cellsIn(own.flat())).fill(Number.NaN);
    await cube.read({ spans, steps: { start: 0, end: 1 }, signal }, ({ cell: left, cells, values }) => {
      for (let i = index.firstFor(left); i < entries.length && entries[i].start < left + cells; i++) {
        const { start, end, span, slot } = entries[i];
        for (let cell = Math.max(start, left); cell < Math.min(end, left + cells); cell++)
          bySlot[slot + cell - start] = checkedWeight(values[cell - left], span.fraction, weights);
      }
    });
    read.set(cube, bySlot);
  }
  return weights.cubes.map((cube) => read.get(cube) as Float64Array);
}

/**
 * For each cube, the part of its cells' weights that is the same at every step; nothing where all are 1. With
 * weights that change by step, that is the cells' fractions.
 */
export async function fixedWeights(
  reading: Reading,
  coverages: readonly Coverage[],
): Promise<(WeightOf | undefined)[]> {
  const { cubes, grid, weights } = reading;
  if (weights?.steps) return cubes.map(() => (_, span) => span.fraction);
  if (weights) {
    const read = await readWeights(reading, weights, coverages);
    return read.map((bySlot) => (_place, _span, _cell, slot) => bySlot[slot]);
  }
  if (coverages.every(({ weighting }) => weighting === 'equal')) return cubes.map(() => undefined);
  const areaOf = coverages.some(({ weighting }) => weighting === 'area') ? await grid.cellAreas() : () => 1;
  const weightOf: WeightOf = (place, span, cell) => {
    const { weighting } = coverages[place];
    return weighting === 'area'
      ? span.fraction * areaOf(cell)
      : weighting === 'given'
        ? (span.weight ?? 0)
        : 1;
  };
  weightOf.isSameAlongRows = grid.oneAreaForEachRow;
  return cubes.map(() => weightOf);
}
