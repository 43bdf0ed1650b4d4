import { pixelBytes } from './image/pixels.ts';
import type { Plan, Stack } from './plan.ts';

/** Consecutive images of one asset: as many as a worker's disk and time allow. */
export interface Part extends Stack, Omit<Plan, 'stacks'> {
  /** Of the whole download. The later of two wins the dates that they share. */
  run: { id: string; time: number };
}

const PART_BYTES = 2 ** 29;

/** The first part carries the plan's notes and warnings to the finish. */
export function partsOf(
  { stacks, notes, warnings, ...plan }: Plan,
  run: Part['run'],
  mostImages: number,
): Part[] {
  const parts = stacks.flatMap((stack) => {
    const { recipe, periods } = stack;
    const fitting = Math.floor(PART_BYTES / (plan.grid.width * plan.grid.height * pixelBytes(recipe)));
    const size = Math.max(1, Math.min(mostImages, fitting));
    return Array.from({ length: Math.ceil(periods.length / size) }, (_, i) => ({
      ...stack,
      periods: periods.slice(i * size, (i + 1) * size),
    }));
  });
  return parts.map((part, i) => ({
    ...plan,
    ...part,
    run,
    ...(i === 0 ? { notes, warnings } : { notes: [], warnings: [] }),
  }));
}
