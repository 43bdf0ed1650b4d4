import * as z from 'zod';

/** Stretches of `[value, count]`. */
export type Repeats<T> = [value: T, count: number][];

export function repeatsSchema<T>(value: z.ZodType<T>): z.ZodType<Repeats<T>> {
  return z.array(z.tuple([value, z.number().int().positive()]));
}

export function toRepeats<T>(values: readonly T[]): Repeats<T> {
  const repeats: Repeats<T> = [];
  for (const value of values) {
    const last = repeats.at(-1);
    if (last && (last[0] === value || JSON.stringify(last[0]) === JSON.stringify(value))) last[1]++;
    else repeats.push([value, 1]);
  }
  return repeats;
}

export function fromRepeats<T>(repeats: Repeats<T>): T[] {
  const values: T[] = [];
  for (const [value, count] of repeats) for (let i = 0; i < count; i++) values.push(value);
  return values;
}

/** Lone values, and evenly spaced stretches as `[first, step, count]`. */
export const progressionsSchema = z.array(
  z.union([z.number(), z.string(), z.tuple([z.number(), z.number(), z.number().int().positive()])]),
);
export type Progressions = z.infer<typeof progressionsSchema>;

export function toProgressions(values: readonly (number | string)[]): Progressions {
  const progressions: Progressions = [];
  for (let at = 0; at < values.length; ) {
    const first = values[at];
    const step = typeof first === 'number' ? Number(values[at + 1]) - first : Number.NaN;
    let count = 1;
    // The very sum that reading will do, so that no value changes.
    while (at + count < values.length && values[at + count] === Number(first) + count * step) count++;
    progressions.push(count > 2 ? [Number(first), step, count] : first);
    at += count > 2 ? count : 1;
  }
  return progressions;
}

export function fromProgressions(progressions: Progressions): (number | string)[] {
  const values: (number | string)[] = [];
  for (const entry of progressions) {
    if (!Array.isArray(entry)) values.push(entry);
    else for (let i = 0; i < entry[2]; i++) values.push(entry[0] + i * entry[1]);
  }
  return values;
}
