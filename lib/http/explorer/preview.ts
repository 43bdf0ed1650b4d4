import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { datasetPrefix, isDatasetId } from '../../catalog/keys.ts';
import { layerKey } from '../../catalog/records/winners.ts';
import { cached } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import { makePreview, type Preview, previewSchema } from '../../preview/preview.ts';
import { firstLayer, storedPreview } from '../../preview/stored.ts';
import { parseSelect, singleLayer } from '../../series/request/select.ts';
import type { Services } from '../../services.ts';
import { type HttpRequest, type HttpResponse, json, type Operation } from '../route.ts';

const MOST_VALUES = 40e6;

const querySchema = z.object({
  variable: z.string(),
  select: z
    .array(z.string())
    .optional()
    .describe('`dimension:value`. The default is the first value of each.'),
});

export const previewOperation: Operation = {
  summary: "A small picture of a variable's mean over time",
  query: querySchema,
  responses: { 200: { description: 'The picture', schema: previewSchema } },
};

const previews = new LRUCache<string, Promise<Preview | undefined>>({ max: 32 });

export async function answerPreview(
  { params: { id }, query, signal }: HttpRequest,
  { catalog, stores }: Services,
): Promise<HttpResponse> {
  const name = query.get('variable');
  if (!name) throw new Fault('bad-request', 'Name the variable, as in ?variable=temperature.');
  const variable = await catalog.variable(id, name);
  const first = firstLayer(variable);
  const layer = query.has('select')
    ? singleLayer(variable.dimensions, parseSelect(query.getAll('select')))
    : first;
  const preview = await cached(
    previews,
    JSON.stringify([stores.own.root, id, name, variable.version, layer]),
    async () => {
      const madeAtIngest = isDatasetId(id) && layerKey(layer) === layerKey(first);
      const stored =
        madeAtIngest && (await storedPreview({ store: stores.own, prefix: datasetPrefix(id) }, variable));
      return stored || makePreview(variable, layer, { mostValues: MOST_VALUES, signal });
    },
  );
  if (!preview)
    throw new Fault('not-found', `"${variable.name}" has no map. Choose its elements with select.`);
  return json(preview);
}
