import { pixelBytes } from './image/pixels.ts';
import type { Plan, Stack } from './plan.ts';

/** Consecutive images of one asset: as many as a worker's disk and time allow. */
export interface Part extends Stack, Pick<Plan, 'grid' | 'place' | 'period' | 'notes'> {
  /** What each band is called in a dataset. */
  names: string[];
  /** Of the whole download. The later of two wins the dates that they share. */
  run: { id: string; time: number };
}

const PART_BYTES = 2 ** 29;

/** The first part carries the plan's notes to the finish. */
export function partsOf(
  { grid, place, period, stacks, notes }: Plan,
  run: Part['run'],
  mostImages: number,
): Part[] {
  const parts = stacks.flatMap(({ recipe, periods }) => {
    const others = stacks
      .filter((other) => other.recipe.id !== recipe.id)
      .flatMap((other) => other.recipe.bands);
    const names = recipe.bands.map(({ name }) =>
      others.some((band) => band.name === name) ? `${recipe.id.replaceAll('/', '_')}_${name}` : name,
    );
    const fitting = Math.floor(PART_BYTES / (grid.width * grid.height * pixelBytes(recipe)));
    const size = Math.max(1, Math.min(mostImages, fitting));
    return Array.from({ length: Math.ceil(periods.length / size) }, (_, i) => {
      return { grid, place, period, recipe, names, run, periods: periods.slice(i * size, (i + 1) * size) };
    });
  });
  return parts.map((part, i) => ({ ...part, notes: i === 0 ? notes : [] }));
}
