import * as z from 'zod';
import { warningSchema } from '../../warnings.ts';

export const legendSchema = z.object({
  time: z.union([z.string(), z.number()]).describe('Of the step that is shown'),
  units: z.string().optional(),
  range: z.array(z.number()).length(2).describe('The values of the first and the last colour'),
  colours: z.array(z.string()).describe('As `#rrggbb`, evenly spaced over the range'),
  warnings: z.array(warningSchema).optional(),
});
export type Legend = z.infer<typeof legendSchema>;

/** TileJSON 3.0.0, with the legend's members added. */
export const tileJsonSchema = z.object({
  tilejson: z.literal('3.0.0'),
  name: z.string(),
  scheme: z.literal('xyz'),
  tiles: z.array(z.string()).describe('The address of the tiles, with their time and range fixed'),
  bounds: z.array(z.number()).length(4),
  center: z.array(z.number()).length(3),
  minzoom: z.int(),
  maxzoom: z.int(),
  ...legendSchema.shape,
});
export type TileJson = z.infer<typeof tileJsonSchema>;
