import * as z from 'zod';

/** Says that a number may mislead. The message names the cause, and the parameter or setting that settles it. */
export const warningSchema = z.object({
  code: z.string().describe('Lower-case words with hyphens, the same for every warning of its kind'),
  message: z.string(),
});
export type Warning = z.infer<typeof warningSchema>;

/** The warnings in their first order, each once. */
export function distinctWarnings(warnings: Iterable<Warning>): Warning[] {
  return [...new Map(Array.from(warnings, (one) => [`${one.code} ${one.message}`, one])).values()];
}
