import type { Variable } from '../../catalog/dataset.ts';
import type { Point, RequestCrs } from '../../grid/grid.ts';
import { groupBy } from '../../lists.ts';
import type { StepPlan } from '../periods/step-plan.ts';
import type { Target } from '../places/targets.ts';
import { nearestValid } from './nearest-valid.ts';
import { stencilsOf } from './stencils.ts';

export { checkInterpolable } from './stencils.ts';

export interface Sampling {
  variable: Variable;
  crs: RequestCrs;
  plan: StepPlan;
  /** Is told how many values are about to be read, and may throw to stop. */
  onRead(count: number): void;
  signal?: AbortSignal;
}

function pointOf({ asked }: Target): Point {
  return (asked as { place: { point: Point } }).place.point;
}

/** Gives each target that is a point the cells that its way of sampling takes. */
export async function samplePoints(
  sample: 'linear' | 'nearest-valid',
  targets: readonly Target[],
  { variable, crs, plan, onRead, signal }: Sampling,
): Promise<void> {
  const points = targets.filter(({ asked }) => asked && 'point' in asked.place);
  if (sample === 'linear') {
    const stencils = await stencilsOf(variable, points.map(pointOf), crs, signal);
    for (const [index, target] of points.entries()) target.stencil = stencils[index];
    return;
  }
  const grid = await variable.grid();
  for (const [layers, group] of groupBy(points, (target) => target.layers)) {
    const cubes = layers.map((layer) => variable.cube(layer));
    const found = await nearestValid(group.map(pointOf), { grid, crs, cubes, plan, onRead, signal });
    group.forEach((target, index) => {
      const nearest = found[index];
      if (nearest) Object.assign(target, { nearest, place: { cell: nearest.cell }, outside: false });
    });
  }
}
