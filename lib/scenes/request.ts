import * as z from 'zod';
import { didYouMean } from '../errors.ts';
import { boxSchema, numbersFrom, periodFields, timeFields } from '../export/request.ts';
import { isReducerName, REDUCER_NAMES } from '../time/reducers/reducers.ts';

const BAND_NAMINGS = ['description', 'color', 'filename'] as const;
const PIXEL_TYPES = ['uint8', 'int16', 'uint16', 'int32', 'uint32', 'float32', 'float64'] as const;
/** Those that copy a source cell's number come first. */
export const COPYING_RESAMPLINGS = ['nearest', 'mode', 'min', 'max'] as const;
const RESAMPLINGS = [
  ...COPYING_RESAMPLINGS,
  'bilinear',
  'cubic',
  'cubicspline',
  'lanczos',
  'average',
  'rms',
  'med',
  'q1',
  'q3',
  'sum',
] as const;

/** GDAL would take any other text for a file or URL to read. */
export const CRS_FORM = /^([A-Za-z]\w*:\d+$|\+proj=|[A-Za-z_]+\[)/;
/** Some PROJ and WKT parameters name files, which GDAL would read. */
const NAMES_A_FILE = /\b(init|file|model|\w*grids)\s*=(?!@null)|PARAMETERFILE|PROJ4_GRIDS|:\/\//i;

const list = (value: unknown): unknown => (typeof value === 'number' ? [value] : numbersFrom(value));

/** A list, or text with commas between its members. */
function namesSchema(member: z.ZodType<string, string> = z.string()) {
  return z
    .union([z.string().transform((text) => text.split(',').map((name) => name.trim())), z.array(z.string())])
    .pipe(z.array(member).min(1).max(1024))
    .refine((names) => new Set(names).size === names.length, 'One is named twice');
}

const reducerSchema = z.string().refine(isReducerName, {
  error: ({ input }) =>
    `There is no "${String(input).slice(0, 40)}".${didYouMean(String(input), REDUCER_NAMES)} Choose from ${REDUCER_NAMES.join(', ')}, and percentiles such as p90`,
});

/** One text, or several. */
export const textsSchema = z.union([
  z.string().transform((text) => [text]),
  z.array(z.string()).min(1).max(100),
]);

const discoverFields = {
  /** A pattern of paths or `s3://` keys. */
  source: z.string().min(1).max(1024).optional(),
  /** In place of a pattern: a STAC API, a static catalog, an item or an item collection. */
  stac: z.string().min(1).max(4096).optional(),
  collection: namesSchema().optional(),
  /** Comparisons of the items' properties, all of which must hold: `eo:cloud_cover < 20`. */
  query: textsSchema.optional(),
  /** Polygons, as GeoJSON or WKT. They limit the search, and clip a mosaic. */
  geometry: z.union([z.string(), z.looseObject({})]).optional(),
  /** The CRS of `geometry`, if that is not longitude and latitude and it names none. */
  shapeCrs: z.string().optional(),
  bands: namesSchema().optional(),
  ...timeFields,
  bbox: boxSchema
    .refine((box) => box[1] >= -90 && box[3] <= 90, {
      error: 'Latitudes run from -90 to 90. Are longitude and latitude swapped?',
    })
    .optional(),
  /** GeoJSON: the tiles of the archive, whose attributes give the placeholders' values. */
  grid: z.looseObject({}).optional(),
  /** Takes the values out of one attribute: `Name=h:{h} v:{v}`. */
  gridValues: z.string().max(200).optional(),
  bandNames: z.enum(BAND_NAMINGS).optional(),
  skipUnreadable: z.boolean().optional(),
  anonymous: z.boolean().optional(),
  requesterPays: z.boolean().optional(),
};

type Checked = Partial<Record<keyof typeof mosaicFields, unknown>>;

/** Refuses options that make no sense together. */
export function checkTogether(settings: Checked, context: z.RefinementCtx): void {
  const { source, stac, collection, query, grid, geometry, shapeCrs, period, reducer, yearStart } = settings;
  const problems = [
    !source === !stac && 'Give either --source PATTERN or --stac URL',
    !stac && (collection || query) && '--collection and --query search a catalog, so they need --stac',
    stac && grid && 'A catalog knows where its items lie, so --stac takes no --grid',
    shapeCrs && !geometry && '--shape-crs needs --shape',
    reducer && !period && 'A reducer needs a period. Add --period month, or --period all for one image',
    yearStart !== undefined && period !== 'year' && '--year-start needs --period year',
  ];
  for (const message of problems)
    if (typeof message === 'string') context.addIssue({ code: 'custom', message });
}

export const discoverRequestSchema = z.strictObject(discoverFields).superRefine(checkTogether);

export const mosaicFields = {
  ...discoverFields,
  /** Formulas over each scene's bands, as `name=formula`. Their results come before any `bands`. */
  expression: textsSchema.optional(),
  ...periodFields,
  /** Several give a band for each. */
  reducer: namesSchema(reducerSchema).optional(),
  /** Which cells a shape keeps: all that it covers any of, those that GDAL's all-touched gives, or by their centres. */
  cells: z.enum(['exact', 'touched', 'center']).default('exact'),
  crs: z
    .string()
    .trim()
    .refine((crs) => CRS_FORM.test(crs) && !NAMES_A_FILE.test(crs), {
      error: 'Write a code such as EPSG:32633, a PROJ string or WKT, which names no file',
    })
    .optional(),
  /** In the CRS's units: one number, or x and y. */
  resolution: z.preprocess(list, z.array(z.number('Write a number').positive()).min(1).max(2)).optional(),
  resampling: z.enum(RESAMPLINGS).default('nearest'),
  dataType: z.enum(PIXEL_TYPES).optional(),
  /** The output's. */
  nodata: z.number('Write a number').optional(),
  /** Replaces the scenes' own: one number, or one for each band. */
  sourceNodata: z.preprocess(list, z.array(z.number('Write a number')).min(1)).optional(),
  format: z.enum(['cog', 'vrt', 'zarr']).default('cog'),
  overwrite: z.boolean().optional(),
};

export const mosaicRequestSchema = z.strictObject(mosaicFields).superRefine(checkTogether);

export type DiscoverRequest = z.input<typeof discoverRequestSchema>;
export type DiscoverSettings = z.output<typeof discoverRequestSchema>;
export type MosaicRequest = z.input<typeof mosaicRequestSchema>;
export type MosaicSettings = z.output<typeof mosaicRequestSchema>;
/** What a search takes. A mosaic's also says which times it is after. */
export type SearchSettings = DiscoverSettings &
  Partial<Pick<MosaicSettings, 'period' | 'months' | 'timeZone'>>;
