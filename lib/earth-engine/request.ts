import * as z from 'zod';
import { didYouMean, Fault } from '../errors.ts';
import { periodFields } from '../export/request.ts';
import { crsCode } from '../grid/crs.ts';
import { textsSchema } from '../scenes/request.ts';
import { PERIODS } from '../time/periods.ts';
import { quantileNamed } from '../time/reducers/reducers.ts';
import { entrySchema, REDUCERS } from './catalog/entry.ts';

export const assetIdSchema = z
  .string()
  .transform((id) =>
    id
      .trim()
      .replace(/^ee:\/\//, '')
      .replace(/^projects\/earthengine-public\/assets\//, ''),
  )
  .pipe(z.string().regex(/^[\w-][\w.-]*(\/[\w-][\w.-]*)*$/, 'An asset id looks like UCSB-CHG/CHIRPS/DAILY.'));

export const boxSchema = z
  .tuple([z.number(), z.number(), z.number(), z.number()], 'Give west, south, east, north.')
  .readonly()
  .refine(
    ([west, south, east, north]) =>
      south >= -90 &&
      south < north &&
      north <= 90 &&
      west !== east &&
      west >= -180 &&
      Math.max(west, east) <= 360 &&
      east >= -180 &&
      east - west <= 360,
    'Give west, south, east, north in degrees, with south below north.',
  );

/** Earth Engine weighs no image by its length of time, and counts no runs, so it lacks three of a series' reducers. */
const REDUCER_NAMES = [...REDUCERS, 'std', 'count'];

const reducerSchema = z
  .string()
  .refine((name) => REDUCER_NAMES.includes(name) || quantileNamed(name) !== undefined, {
    error: ({ input }) =>
      `Earth Engine has ${REDUCER_NAMES.join(', ')}, and percentiles such as p90.${didYouMean(String(input), REDUCER_NAMES)}`,
  });

/** Earth Engine takes a code or WKT 1, and no PROJ string. */
const outputCrsSchema = z
  .string()
  .transform((crs) => crsCode(crs) ?? crs.trim())
  .pipe(z.string().regex(/^(EPSG:\d+$|(PROJCS|GEOGCS)\[)/, 'Write a code such as EPSG:32633, or WKT 1.'));

const fields = z.strictObject({
  /** An asset without `bands` gives all of them. */
  assets: z
    .array(
      z.strictObject({
        id: assetIdSchema,
        bands: z
          .array(z.string().regex(/^[\w.-]+$/, 'That is not the name of a band.'))
          .min(1)
          .max(1024)
          .optional(),
        /** In place of the request's own. */
        expression: textsSchema.optional(),
      }),
    )
    .min(1)
    .max(100),
  /** Formulas over each image's scaled bands, as `name=formula`. Their results come before any `bands`. */
  expression: textsSchema.optional(),
  /** Both inclusive, in UTC or `timeZone`. `2020` and `2020-06` mean the whole period. */
  start: z.string().optional(),
  end: z.string().optional(),
  bbox: boxSchema.optional(),
  /** Polygons, as GeoJSON or WKT, in `crs`. Pixels outside them are nodata. */
  geometry: z.unknown().optional(),
  crs: z.string().optional(),
  /** A pixel's size at the equator, in metres. By default, the finest native one. */
  scale: z.number().positive().max(1e7).optional(),
  /** EPSG:4326 by default. */
  outputCrs: outputCrsSchema.optional(),
  resampling: z
    .enum(['nearest', 'bilinear', 'cubic', 'bicubic', 'average', 'mode'])
    .transform((method) => (method === 'cubic' ? 'bicubic' : method))
    .default('nearest'),
  ...periodFields,
  /** A dataset records `all` under its older name. */
  period: z
    .enum([...PERIODS, 'raw'])
    .transform((period) => (period === 'all' ? 'raw' : period))
    .default('raw'),
  reducer: reducerSchema.optional(),
  via: z.enum(['url', 'drive', 'gcs']).default('url'),
  /** Where exports go: a Drive folder, or a bucket with an optional prefix. */
  driveFolder: z.string().min(1).optional(),
  bucket: z
    .string()
    .regex(/^(gs:\/\/)?[a-z0-9][\w.-]{1,221}(\/.*)?$/, 'Give BUCKET or BUCKET/PREFIX.')
    .optional(),
  dataset: z.string().optional(),
  /** Entries to use before those of the built-in catalog. */
  catalog: z.array(entrySchema).optional(),
});

export const requestSchema = fields.superRefine(
  ({ via, bbox, geometry, crs, dataset, bucket, driveFolder, period, yearStart }, context) => {
    const problems = [
      !bbox && !geometry && 'Say where, with --bbox WEST,SOUTH,EAST,NORTH or --shape FILE.',
      bbox && crs && "A bbox is in degrees, and --crs is a shape's. For the output's CRS, use --output-crs.",
      yearStart !== undefined && period !== 'year' && '--year-start needs --period year.',
      bbox && geometry && 'Give a bbox or a shape, not both.',
      dataset !== undefined && via !== 'url' && 'An export stays at Google, so a dataset needs --via url.',
      (via === 'gcs') !== (bucket !== undefined) && '--via gcs and --bucket go together.',
      driveFolder !== undefined && via !== 'drive' && '--drive-folder needs --via drive.',
    ];
    for (const message of problems)
      if (typeof message === 'string') context.addIssue({ code: 'custom', message });
  },
);

export type EarthEngineRequest = z.input<typeof requestSchema>;
export type Request = z.output<typeof requestSchema>;

export function parsed<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const causes = result.error.issues.map(({ path, message }) =>
    path.length ? `${path.join('.')}: ${message}` : message,
  );
  throw new Fault('bad-request', causes.slice(0, 10).join('\n'));
}

/** The folder that exports go to, ending in a slash. */
export function exportFolder({ via, bucket = '', driveFolder }: Request): string {
  const folder = via === 'gcs' ? `gs://${bucket.replace(/^gs:\/\//, '')}` : `drive://${driveFolder ?? ''}`;
  return folder.endsWith('/') ? folder : `${folder}/`;
}
