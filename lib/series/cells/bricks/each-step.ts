// The values and weights of each place at each step, for the statistics that need them all at once.
import { type Workspace, withWorkspace } from '../../../codec/simd/cells/workspace.ts';
import type { Coverage } from '../../../grid/grid.ts';
import { Pacer } from '../../../grid/pacer.ts';
import { lengthOf, type Reading, type Weights } from '../reading.ts';
import { checkedWeight, fixedWeights } from '../weights.ts';
import { type Matrix, readMatrix } from './matrix.ts';
import { cellsIn } from './scans.ts';
import type { WeightOf } from './stretches.ts';

/** The cells of one place at one step, in all layers. It is valid only during the visit. */
export interface StepCells {
  /** A number for each of the quantiles that were asked for. */
  quantiles(): Float64Array;
  /** Those with a value and a weight above 0. */
  counted(): { values: Float64Array; weights: Float64Array };
}

/** The matrices of weights that change by step, which take the steps of the cubes that they weigh. */
async function readChangingWeights(
  space: Workspace,
  coverages: readonly Coverage[],
  { grid, steps, signal }: Reading,
  weights: Weights,
): Promise<Matrix['unpack'][]> {
  const own = weights.steps?.subarray(steps.start, steps.end) ?? new Int32Array();
  const end = own.reduce((last, step) => Math.max(last, step + 1), 0);
  const start = own.reduce((first, step) => (step < 0 ? first : Math.min(first, step)), end);
  const matrices: Matrix['unpack'][] = [];
  for (const cube of weights.cubes) {
    const matrix = await readMatrix(space, cube, coverages, { grid, steps: { start, end }, signal });
    matrices.push((step, slot, cells, to) => matrix.unpack(own[step] - start, slot, cells, to));
  }
  return matrices;
}

function writeWeights(
  into: Float64Array,
  { place, slot, width }: { place: number; slot: number; width: number },
  { spans }: Coverage,
  weightOf: WeightOf,
): void {
  let at = 0;
  for (const span of spans) {
    for (let cell = span.start, end = cell + span.length; cell < end; ) {
      const cells = weightOf.isSameAlongRows ? Math.min(end - cell, width - (cell % width)) : 1;
      const weight = weightOf(place, span, cell, slot + at);
      for (let i = 0; i < cells; i++) into[at++] = weight;
      cell += cells;
    }
  }
}

/** Decodes the places' cells once, and visits each place at each step. The caller sees that they fit in memory. */
export function eachStep(
  reading: Reading,
  coverages: readonly Coverage[],
  quantiles: readonly number[],
  visit: (place: number, step: number, cells: StepCells) => void,
): Promise<void> {
  const { cubes, grid, steps, weights, signal } = reading;
  return withWorkspace(async (space) => {
    const weightsOf = await fixedWeights(reading, coverages);
    const matrices: Matrix[] = [];
    for (const cube of cubes) matrices.push(await readMatrix(space, cube, coverages, reading));
    const changing = weights?.steps ? await readChangingWeights(space, coverages, reading, weights) : [];
    const sizes = coverages.map(({ spans }) => cellsIn(spans));
    const most = cubes.length * sizes.reduce((a, b) => Math.max(a, b), 0);
    const [valuesAt, fixedAt, changedAt] = [0, 1, 2].map(() => space.allocate(8 * most));
    const weightsAt = changing.length > 0 ? changedAt : fixedAt;
    const [sharesAt, resultsAt] = [0, 1].map(() => space.allocate(8 * quantiles.length));
    const room = space.allocate(Math.max(space.kernels.roomForQuantiles(most), 16 * most));
    // Nothing is allocated from here on, so views last.
    const { numbers, kernels } = space;
    const view = (at: number, length: number): Float64Array => numbers.subarray(at / 8, at / 8 + length);
    numbers.set(quantiles, sharesAt / 8);
    const results = view(resultsAt, quantiles.length);
    let [step, slot, size, count] = [0, 0, 0, 0];
    let onesWritten = false;
    const unpack = (): void => {
      if (!weightsOf[0] && !onesWritten) view(fixedAt, most).fill(1);
      onesWritten = true;
      for (let layer = 0; layer < matrices.length; layer++)
        matrices[layer].unpack(step, slot, size, valuesAt + 8 * layer * size);
    };
    const wanted = {
      weights: weightsOf[0] ? weightsAt : 0,
      shares: sharesAt,
      count: quantiles.length,
      results: resultsAt,
    };
    const cells: StepCells = {
      quantiles() {
        if (matrices.length === 1 && matrices[0].countQuantiles(step, slot, size, wanted)) return results;
        unpack();
        kernels.quantiles(valuesAt, weightsAt, count, sharesAt, quantiles.length, resultsAt, room);
        return results;
      },
      counted() {
        unpack();
        const [from, by, to] = [valuesAt / 8, weightsAt / 8, room / 8];
        let kept = 0;
        for (let i = 0; i < count; i++) {
          if (Number.isNaN(numbers[from + i]) || !(numbers[by + i] > 0)) continue;
          numbers[to + kept] = numbers[from + i];
          numbers[to + most + kept++] = numbers[by + i];
        }
        return { values: view(room, kept), weights: view(room + 8 * most, kept) };
      },
    };
    const pacer = new Pacer(signal);
    for (const place of sizes.keys()) {
      [size, count] = [sizes[place], sizes[place] * cubes.length];
      weightsOf.forEach((weightOf, layer) => {
        const into = view(fixedAt + 8 * layer * size, size);
        if (weightOf) writeWeights(into, { place, slot, width: grid.width }, coverages[place], weightOf);
      });
      for (step = 0; step < lengthOf(steps); step++) {
        for (let layer = 0; layer < changing.length; layer++)
          changing[layer](step, slot, size, changedAt + 8 * layer * size);
        for (let i = 0; weights?.steps && i < count; i++) {
          const at = changedAt / 8 + i;
          numbers[at] = checkedWeight(numbers[at], numbers[fixedAt / 8 + i], weights);
        }
        visit(place, step, cells);
        if (pacer.due(count)) await pacer.pause();
      }
      slot += size;
    }
  });
}
