import * as z from 'zod';
import { type Format1Files, format1FilesSchema } from './format1/layout.ts';
import { mapBandsSchema } from './maps/layout.ts';
import { layoutSchema, segmentSchema } from './series/layout.ts';

/** Steps of one layer over the whole grid. The series index holds all of them, and the maps some or all. */
export const format2FilesSchema = z.object({
  layout: layoutSchema,
  segments: z.array(segmentSchema),
  /** In the order of their bands. */
  maps: z.array(mapBandsSchema),
  /** The lowest and highest finite value, where there is any. */
  range: z.tuple([z.number(), z.number()]).optional(),
});
export type Format2Files = z.infer<typeof format2FilesSchema>;

export type RunFiles = Format1Files | Format2Files;

/** The schema of a run in either format, with further fields. */
export function runSchemaWith<Fields extends z.ZodRawShape>(
  fields: Fields,
): z.ZodType<RunFiles & z.infer<z.ZodObject<Fields>>> {
  return z.union([format2FilesSchema.extend(fields), format1FilesSchema.extend(fields)]) as never;
}

export function isFormat2<Run extends RunFiles>(run: Run): run is Run & Format2Files {
  return 'maps' in run;
}

/** Relative to the folder of the manifest. */
export function keysOf(run: RunFiles): string[] {
  return [...run.segments, ...(isFormat2(run) ? run.maps : [])].map(({ key }) => key);
}

export type ValueRange = [low: number, high: number];

export function joinRanges(
  ranges: readonly (readonly [number, number] | undefined)[],
): ValueRange | undefined {
  const known = ranges.filter((range) => range !== undefined);
  if (known.length === 0) return undefined;
  return known.reduce<ValueRange>(
    ([low, high], range) => [Math.min(low, range[0]), Math.max(high, range[1])],
    [...known[0]],
  );
}
