import * as z from 'zod';
import { datasetDescriptionSchema, datasetListSchema } from '../../series/describe.ts';
import { seriesAnswerSchema } from '../../series/output/answer.ts';
import { REPEATABLE, seriesParametersSchema } from '../../series/request/parameters.ts';
import { pageSchema } from '../paging.ts';
import type { Operation } from '../route.ts';

const { shape } = seriesParametersSchema;

/** On the query line everything is text, and a list is a repeated parameter. */
function asText(names: (keyof typeof shape)[], schema: z.ZodType): Record<string, z.ZodType> {
  return Object.fromEntries(
    names.map((name) => [name, schema.optional().describe(shape[name].description ?? '')]),
  );
}

const responses: Operation['responses'] = {
  200: {
    description: 'The series',
    schema: seriesAnswerSchema,
    types: ['application/json', 'text/csv', 'application/vnd.apache.parquet'],
  },
  303: { description: 'The answer is too large to send, and lies at `Location` for an hour', types: [] },
};

export const list: Operation = {
  summary: 'List the datasets',
  query: pageSchema,
  responses: { 200: { description: 'A page of datasets, by id', schema: datasetListSchema } },
};

export const one: Operation = {
  summary: 'Describe a dataset: its variables, and the state of each upload',
  responses: { 200: { description: 'The dataset', schema: datasetDescriptionSchema } },
};

export const getSeries: Operation = {
  summary: 'Time series for points, a box or a shape',
  query: seriesParametersSchema.extend({
    ...asText([...REPEATABLE], z.array(z.string())),
    ...asText(['points', 'bbox', 'geometry', 'start', 'end'], z.string()),
  }),
  responses: { ...responses, 304: { description: 'The answer with that ETag still holds', types: [] } },
};

export const postSeries: Operation = {
  summary: 'Time series for many points or a large shape',
  body: seriesParametersSchema,
  responses,
};
