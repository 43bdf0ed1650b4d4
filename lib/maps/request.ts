import * as z from 'zod';
import { didYouMean, Fault, listNames } from '../errors.ts';
import { boxSchema, numbersFrom, parseRequest, reducerSchema } from '../export/request.ts';

const WIDEST_PICTURE = 4096;

const RANGE = 'Write two different numbers: low,high';
const rangeSchema = z.preprocess(
  numbersFrom,
  z.tuple([z.number(RANGE), z.number(RANGE)], RANGE).refine(([low, high]) => low !== high, RANGE),
);

/** Which numbers are mapped. */
const quantityFields = {
  variable: z.string().optional().describe('Optional where the dataset has only one'),
  expression: z.string().optional().describe('A formula over variables, in place of `variable`'),
  units: z.string().optional().describe('Converts to these'),
  select: z.array(z.string()).optional().describe('`dimension:value`, for each dimension of several values'),
};

const spanFields = {
  start: z.string().optional().describe('Inclusive'),
  end: z.string().optional().describe('Inclusive'),
};

export const tileParametersSchema = z.object({
  ...quantityFields,
  time: z
    .string()
    .optional()
    .describe(
      'The first step within this date, or else the one whose interval holds it. By default, the last step',
    ),
  range: rangeSchema.optional().meta({
    description: '`low,high`: the values of the first and last colour. By default, one range for all steps',
  }),
  colormap: z.string().optional().describe("One of matplotlib's names. The default is viridis"),
});
export type TileParameters = z.infer<typeof tileParametersSchema>;

export const mapParametersSchema = tileParametersSchema.extend({
  ...spanFields,
  reducer: reducerSchema.optional().describe('Combines the steps from `start` to `end`. The default is mean'),
  months: z.string().optional().describe('With a reducer, keeps these months: `6,7,8`'),
  bbox: boxSchema.optional().meta({ description: '`west,south,east,north`. By default, the whole grid' }),
  crs: z.string().optional().describe("Of `bbox`; `native` is the dataset's own"),
  format: z.enum(['tif', 'png']).optional().describe('A COG of values (the default), or a picture'),
  width: z.coerce
    .number()
    .int()
    .min(1)
    .max(WIDEST_PICTURE)
    .optional()
    .describe(
      'Draws the picture this wide, in longitude and latitude. By default an even grid has a pixel a cell',
    ),
});
export type MapParameters = z.infer<typeof mapParametersSchema>;

export const timesParametersSchema = z.object({ ...quantityFields, ...spanFields });

/** Checks a query string. An empty value stands for absent, as a form sends it. */
export function parseQuery<Schema extends z.ZodObject>(
  schema: Schema,
  query: URLSearchParams,
): z.infer<Schema> {
  const given: Record<string, string | string[]> = {};
  for (const name of new Set(query.keys())) {
    const values = query.getAll(name).filter(Boolean);
    if (!Object.hasOwn(schema.shape, name))
      throw new Fault(
        'bad-request',
        `There is no parameter "${name}".${didYouMean(name, Object.keys(schema.shape))} There are: ${listNames(Object.keys(schema.shape))}.`,
      );
    if (values.length > 1 && name !== 'select')
      throw new Fault('bad-request', `${name} is given more than once.`);
    if (values.length > 0) given[name] = name === 'select' ? values : values[0];
  }
  if (given.variable && given.expression)
    throw new Fault('bad-request', 'A map is of one variable or one expression. Give one of the two.');
  return parseRequest(schema, given) as z.infer<Schema>;
}
