import * as z from 'zod';

export const REDUCERS = ['mean', 'median', 'min', 'max', 'sum', 'mode', 'mosaic'] as const;

const bandSchema = z.strictObject({
  name: z.string(),
  units: z.string().optional(),
  /** A value is `stored × scale + offset`. */
  scale: z.number().positive().optional(),
  offset: z.number().optional(),
  /** The centre, in micrometres. */
  wavelength: z.number().optional(),
  /** Of stored numbers. Often an estimate, so nothing is masked by it. */
  range: z.tuple([z.number(), z.number()]).optional(),
  /** Its pixel size, where that is not the asset's. */
  metres: z.number().optional(),
  /** Classes or bit flags, which cannot be averaged. */
  coded: z.boolean().optional(),
});
export type Band = z.infer<typeof bandSchema>;

export const entrySchema = z.strictObject({
  id: z.string(),
  title: z.string(),
  type: z.enum(['image', 'image_collection', 'table']),
  cadence: z.string().optional(),
  reducer: z.enum(REDUCERS),
  /** The native pixel size. */
  metres: z.number().optional(),
  bands: z.array(bandSchema),
});
export type CatalogEntry = z.infer<typeof entrySchema>;

/** An entry of the public catalog's index, with what a search by word needs. */
export type IndexEntry = CatalogEntry & { keywords: string[]; deprecated?: boolean };
