import type { Cube } from '../../cube/cube.ts';
import type { StepIntervals } from '../../time/intervals.ts';
import { type Increments, incrementsOf, isTotal, REPEATS, WHOLE } from '../../time/step-times.ts';
import { type Combine, readCombined } from './blocks.ts';
import { type DerivedCube, type DerivedVariable, derivedFrom } from './derived.ts';

function incrementsCube(
  variable: DerivedVariable,
  cube: Cube,
  { starts, ends, methods }: StepIntervals,
  { earlier }: Increments,
): DerivedCube {
  return {
    inputs: [cube],
    async read(request, visit) {
      const { start, end } = request.steps;
      const first = earlier
        .subarray(start, end)
        .reduce((low, step) => (step < 0 ? low : Math.min(low, step)), start);
      const combine: Combine = ([stored], cells, out) => {
        for (let cell = 0, at = 0; cell < cells; cell++) {
          const zero = cell * (end - first) - first;
          for (let step = start; step < end; step++, at++) {
            const before = earlier[step];
            const value = stored[zero + step];
            if (before === WHOLE) out[at] = value;
            else if (before === REPEATS) out[at] = Number.NaN;
            else if (isTotal(methods[step])) out[at] = value - stored[zero + before];
            else {
              // A mean times its length is a total.
              const total = value * (ends[step] - starts[step]);
              const taken = stored[zero + before] * (ends[before] - starts[before]);
              out[at] = (total - taken) / (ends[step] - ends[before]);
            }
          }
        }
      };
      const { width } = await variable.grid();
      await readCombined(request, width, [{ cube, steps: { start: first, end } }], combine, visit);
    },
  };
}

/** Each step's own share of running or overlapping totals and means. Any other variable is its own increments. */
export function incrementsVariable(variable: DerivedVariable): DerivedVariable {
  const { intervals } = variable;
  const increments = intervals && incrementsOf(intervals);
  if (!increments) return variable;
  const warnings = [...(variable.warnings ?? [])];
  if (increments.earlier.includes(REPEATS)) {
    warnings.push({
      code: 'moving-totals',
      message: `The steps of "${variable.name}" are moving totals that overlap. So that no hour counts twice, those that repeat time already covered are left out. timeBounds=true shows what each step covers.`,
    });
  }
  return derivedFrom(variable, 'increments', {
    intervals: increments.intervals,
    warnings,
    cube: (layer) => incrementsCube(variable, variable.cube(layer), intervals, increments),
  });
}
