import * as z from 'zod';
import { pageSchema } from '../paging.ts';
import type { Operation } from '../route.ts';
import { querySchemas } from './parameters.ts';
import type { QueryType } from './query-types.ts';
import { COVERAGE_TYPES } from './vocabulary.ts';

const error = z.looseObject({ code: z.string(), description: z.string() });
const format = z.object({ f: z.enum(['json']).optional() });
const links = z.array(
  z.looseObject({ href: z.string(), rel: z.string(), type: z.string(), title: z.string() }),
);
const collection = z.looseObject({
  id: z.string(),
  links,
  extent: z.looseObject({}),
  data_queries: z.looseObject({}),
  crs: z.array(z.string()),
  output_formats: z.array(z.string()),
  parameter_names: z.looseObject({}),
});

function page(summary: string, schema: z.ZodType, query: z.ZodObject = format): Operation {
  return { summary, query, responses: { 200: { description: summary, schema } }, error };
}

/** Lists that are written with commas, where other routes repeat a parameter. */
const COMMA_LISTS = {
  'parameter-name': z
    .array(z.string())
    .optional()
    .meta({ explode: false, description: 'Variables. By default all' }),
  bbox: z
    .array(z.number())
    .min(4)
    .max(6)
    .meta({ explode: false, description: querySchemas.cube.shape.bbox.description }),
};

export const pages = {
  landing: page('The EDR landing page', z.looseObject({ links })),
  conformance: page('The conformance classes that are met', z.object({ conformsTo: z.array(z.string()) })),
  collections: page(
    'The datasets, as EDR collections',
    z.object({ links, collections: z.array(collection) }),
    format.extend({
      ...pageSchema.shape,
      bbox: COMMA_LISTS.bbox.optional(),
      datetime: z.string().optional(),
    }),
  ),
  collection: page('One dataset, as an EDR collection', collection),
};

const SUMMARIES: Record<QueryType, string> = {
  position: 'The cells that hold points',
  radius: 'The cells within a distance of points',
  area: 'The cells in a polygon',
  cube: 'The cells in a box',
};

export function queryOperation(type: QueryType, method: 'GET' | 'POST'): Operation {
  const lists = type === 'cube' ? COMMA_LISTS : { 'parameter-name': COMMA_LISTS['parameter-name'] };
  return {
    summary: SUMMARIES[type],
    description:
      "Each `id` in the collection's `extent.custom` is a parameter too, and takes what `z` takes.",
    ...(method === 'GET'
      ? { query: (querySchemas[type] as z.ZodObject).extend(lists) }
      : { body: querySchemas[type] }),
    responses: {
      200: {
        description: 'The values',
        schema: z.looseObject({ type: z.enum(['Coverage', 'CoverageCollection']) }),
        types: [...COVERAGE_TYPES, 'application/json', 'text/csv'],
      },
      204: { description: 'No cell, step or level matches', types: [] },
      303: { description: 'The answer is too large to send, and lies at `Location` for an hour', types: [] },
    },
    error,
  };
}
