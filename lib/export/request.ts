import * as z from 'zod';
import { Fault } from '../errors.ts';
import { PERIODS as TIME_PERIODS } from '../time/periods.ts';
import { isReducerName, REDUCER_NAMES } from '../time/reducers/reducers.ts';

/** `raw` is an older name for `all`. */
export const PERIODS = [...TIME_PERIODS, 'raw'] as const;
export type Period = (typeof PERIODS)[number];
/** A name that `reducerNamed` knows. */
export type Reducer = string;

export interface Hooks {
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/** Numbers as an array, or as text with commas. An empty place in the text is no number. */
export function numbersFrom(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return value.split(',').map((part) => (part.trim() ? Number(part) : Number.NaN));
}

const coordinate = z.number('Write four numbers: west,south,east,north');
export const boxSchema = z.preprocess(
  numbersFrom,
  z
    .tuple([coordinate, coordinate, coordinate, coordinate], 'Write four numbers: west,south,east,north')
    .readonly()
    .refine(([west, south, east, north]) => south < north && west !== east, {
      error: 'The box has no area: write west,south,east,north, with south below north',
    }),
);

export const timeFields = {
  start: z.union([z.string(), z.number().transform(String)]).optional(),
  end: z.union([z.string(), z.number().transform(String)]).optional(),
};

export const reducerSchema = z
  .string()
  .refine(isReducerName, `Choose one of ${REDUCER_NAMES.join(', ')}, or a percentile such as p90`);

/** How steps or scenes are combined, with the names that a series has for it. */
export const periodFields = {
  period: z.enum(PERIODS).optional(),
  /** `mean` by default. */
  reducer: reducerSchema.optional(),
  yearStart: z.coerce.number<number | string>().int().min(1).max(12).optional(),
  months: z.union([z.string(), z.number(), z.array(z.number())]).optional(),
  timeZone: z.string().optional(),
};

const selected = z.union([z.string(), z.number()]);

export const exportRequestSchema = z
  .strictObject({
    dataset: z.string(),
    /** Optional where the dataset has only one, or there is a formula. */
    variable: z.string().optional(),
    expression: z.string().optional(),
    units: z.string().optional(),
    increments: z.boolean().optional(),
    bbox: boxSchema.optional(),
    /** GeoJSON or WKT. */
    geometry: z.union([z.string(), z.looseObject({})]).optional(),
    /** The CRS of `bbox` or `geometry`. */
    crs: z.string().optional(),
    cells: z.enum(['exact', 'touched', 'center']).default('exact'),
    ...timeFields,
    /** Values of other dimensions to keep. By default, all. */
    select: z.record(z.string(), z.union([selected, z.array(selected)])).optional(),
    ...periodFields,
    format: z.enum(['cog', 'netcdf', 'netcdf4', 'zarr']).default('cog'),
  })
  .refine(({ period, reducer }) => !reducer || period !== undefined, {
    error: `A reducer needs a period: ${TIME_PERIODS.join(', ')}`,
    path: ['period'],
  })
  .refine(
    ({ variable, expression }) => !variable || !expression,
    'Give a variable or an expression, not both',
  )
  .refine(({ bbox, geometry }) => !bbox || !geometry, 'Give a box or a shape, not both');

export type ExportRequest = z.input<typeof exportRequestSchema>;
export type ExportSettings = z.output<typeof exportRequestSchema>;

export function parseRequest<T>(schema: z.ZodType<T>, request: unknown): T {
  const parsed = schema.safeParse(request);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${String(path[0])}: ${message}` : message,
  );
  throw new Fault('bad-request', `${[...new Set(problems)].join('. ')}.`);
}
