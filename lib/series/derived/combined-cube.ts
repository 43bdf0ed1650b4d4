import type { Variable } from '../../catalog/dataset.ts';
import type { Cube } from '../../cube/cube.ts';
import type { Evaluate } from '../../formula/evaluate.ts';
import type { StepRange, TimeAxis } from '../../time/axis.ts';
import { sameValues, type Track, trackOn } from '../periods/timeline.ts';
import { type Combine, readCombined } from './blocks.ts';
import type { DerivedCube } from './derived.ts';
import { valuesAt } from './values-at.ts';

/** Gives each cell's series on the formula's steps, from its series on an input's own. */
function aligner({ steps, sources }: Track): (values: Float64Array, cells: number) => Float64Array {
  if (!sources) return (values) => values;
  const depth = steps.end - steps.start;
  let buffer = new Float64Array();
  return (values, cells) => {
    if (buffer.length < cells * sources.length) buffer = new Float64Array(cells * sources.length);
    for (let cell = 0, at = 0; cell < cells; cell++)
      for (const step of sources) buffer[at++] = step < 0 ? Number.NaN : values[cell * depth + step];
    return buffer;
  };
}

/** A formula over a cube of each of several variables, whose steps are matched by time to those of `axis`. */
export function combinedCube(
  inputs: readonly Variable[],
  cubes: readonly Cube[],
  axis: TimeAxis,
  evaluate: Evaluate,
): DerivedCube {
  const trackOf = ({ time, traits }: Variable, range: StepRange): Track =>
    traits?.timeless
      ? { steps: { start: 0, end: 1 }, sources: new Int32Array(range.end - range.start) }
      : trackOn({ axis, range }, time);
  /** Each input's own step, if all have one. */
  const ownSteps = (step: number): number[] | undefined => {
    const tracks = inputs.map((input) => trackOf(input, { start: step, end: step + 1 }));
    return tracks.every(({ steps }) => steps.end > steps.start)
      ? tracks.map(({ steps }) => steps.start)
      : undefined;
  };
  const overviewFactors = (step: number): number[] =>
    ownSteps(step)
      ?.map((own, i) => cubes[i].overviewFactors?.(own) ?? [])
      .reduce((shared, factors) => shared.filter((factor) => factors.includes(factor))) ?? [];
  return {
    overviewFactors,
    async overview(request) {
      const coarsest = overviewFactors(request.step).findLast((factor) => factor <= (request.coarsest ?? 1));
      const steps = coarsest === undefined ? [] : (ownSteps(request.step) ?? []);
      const windows = await Promise.all(
        steps.map((step, i) => cubes[i].overview?.({ ...request, step, coarsest })),
      );
      const [first] = windows;
      if (!first || !windows.every((window) => window?.factor === first.factor)) return undefined;
      const values = new Float64Array(first.values.length);
      evaluate(
        windows.map((window) => window?.values as Float64Array),
        values,
      );
      return { ...first, values };
    },
    inputs: cubes.filter((_, i) => sameValues(inputs[i].time.values, axis.values)),
    async readAt(cells, steps, { signal } = {}) {
      const columns = inputs.map(async (input, i) => {
        const { steps: own, sources } = trackOf(input, { start: 0, end: axis.values.length });
        const present = Array.from(cells, (_, index) => index).filter(
          (index) => sources?.[steps[index]] !== -1,
        );
        const wanted = present.map((index) => (sources ? own.start + sources[steps[index]] : steps[index]));
        const values = await valuesAt(
          cubes[i],
          present.map((index) => cells[index]),
          wanted,
          signal,
        );
        const column = new Float64Array(cells.length).fill(Number.NaN);
        for (const [at, index] of present.entries()) column[index] = values[at];
        return column;
      });
      const out = new Float64Array(cells.length);
      evaluate(await Promise.all(columns), out);
      return out;
    },
    async read(request, visit) {
      const tracks = inputs.map((input) => trackOf(input, request.steps));
      const aligners = tracks.map(aligner);
      const combine: Combine = (series, cells, out) =>
        evaluate(
          series.map((values, i) => aligners[i](values, cells)),
          out,
        );
      const reads = tracks.map(({ steps }, i) => ({ cube: cubes[i], steps }));
      await readCombined(request, (await inputs[0].grid()).width, reads, combine, visit);
    },
  };
}
