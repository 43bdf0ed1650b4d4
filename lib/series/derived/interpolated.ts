import { type Cube, readSeries } from '../../cube/cube.ts';
import { elementsGrid } from '../../grid/elements.ts';
import { openGrid } from '../../grid/open.ts';
import { directionOf, RADIANS_PER_DEGREE } from '../../time/reducers/circular.ts';
import { cellsOf } from '../places/places.ts';
import type { Stencil } from '../sampling/stencils.ts';
import { type DerivedVariable, derivedFrom } from './derived.ts';

/** Missing if any of the values is. */
export function blend({ weights }: Stencil, valueAt: (corner: number) => number, circular: boolean): number {
  let [first, second] = [0, 0];
  for (let corner = 0; corner < weights.length; corner++) {
    const value = valueAt(corner);
    first += weights[corner] * (circular ? Math.sin(value * RADIANS_PER_DEGREE) : value);
    if (circular) second += weights[corner] * Math.cos(value * RADIANS_PER_DEGREE);
  }
  return circular ? directionOf(first, second) : first;
}

function interpolatedCube(cube: Cube, stencils: readonly Stencil[], circular: boolean): Cube {
  return {
    async read({ spans, ...request }, visit) {
      const points = spans.flatMap((one, span) =>
        cellsOf({ spans: [one] }).map((cell) => ({ span, cell, stencil: stencils[cell] })),
      );
      const series = await readSeries(
        cube,
        points.flatMap(({ stencil }) => stencil.cells),
        request,
      );
      const positions = new Int32Array(request.steps.end - request.steps.start).map(
        (_, position) => position,
      );
      const values = new Float64Array(positions.length);
      let first = 0;
      for (const { span, cell, stencil } of points) {
        for (const step of positions)
          values[step] = blend(stencil, (corner) => series[first + corner][step], circular);
        visit({ span, cell, cells: 1, positions, values });
        first += stencil.cells.length;
      }
    },
  };
}

/** The variable at some points, as a list: its cell `i` has the values that `stencils[i]` interpolates. */
export function interpolatedVariable(
  variable: DerivedVariable,
  stencils: readonly Stencil[],
): DerivedVariable {
  const circular = Boolean(variable.traits?.direction);
  const { spec, files = {} } = elementsGrid({ name: 'point', values: [...stencils.keys()] });
  return derivedFrom(variable, 'interpolated', {
    gridSpec: spec,
    grid: () => openGrid(spec, async (name) => files[name]),
    cube: (layer) => interpolatedCube(variable.cube(layer), stencils, circular),
  });
}
