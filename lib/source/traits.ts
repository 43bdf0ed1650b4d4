import * as z from 'zod';

/** What a variable's numbers mean, where only its file could tell. Names and units say the rest. */
export const traitsSchema = z.object({
  /** The numbers are class codes or flags, so their mean is no quantity. */
  classes: z.literal(true).optional(),
  /** The numbers are directions in degrees, so they take a circular mean. */
  direction: z.literal(true).optional(),
  /** The variable had no time dimension in its file, so it holds for every step. */
  timeless: z.literal(true).optional(),
  /** The file hints that the steps are running totals, and `accumulation` does not say. */
  mayAccumulate: z.literal(true).optional(),
  /** Values, after unpacking, that look like codes for "missing" and that the file does not declare. */
  suspectedFills: z.array(z.number()).optional(),
});
export type Traits = z.infer<typeof traitsSchema>;
