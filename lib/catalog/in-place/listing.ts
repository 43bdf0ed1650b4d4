import * as z from 'zod';
import { Fault } from '../../errors.ts';
import { isObject, type Listed, type Store } from '../../store/store.ts';
import { candidateKeys, isZarrKey, stemOf } from './keys.ts';
import { datasetPrefixOf, fixedPrefix, isReserved, type Names, splits, type Templates } from './templates.ts';

const DECLARATIONS_KEY = 'datasets.json';

/** Lists one level of the data store. */
interface Lister {
  list(prefix: string): Promise<Listed[]>;
}

const declarationsSchema = z.array(
  z.union([
    z.string().transform((id) => ({ id, title: undefined })),
    z.object({ id: z.string(), title: z.string().optional() }),
  ]),
);

/** The datasets that `datasets.json` names, with their titles. */
export async function readDeclarations(store: Store): Promise<Map<string, string | undefined>> {
  const read = await store.read(DECLARATIONS_KEY);
  if (!read) return new Map();
  try {
    const document = JSON.parse(new TextDecoder().decode(read.bytes));
    return new Map(
      declarationsSchema.parse(document.datasets ?? document).map(({ id, title }) => [id, title]),
    );
  } catch (cause) {
    const shape = '{"datasets": [{"id": "paleocar_2", "title": "PaleoCAR"}]}';
    throw new Fault(
      'bad-file',
      `${DECLARATIONS_KEY} in the data root cannot be read. Write it as ${shape}.`,
      { cause },
    );
  }
}

/** Files and Zarr folders under a prefix, as deep as the template goes. */
async function* sourceKeys(lister: Lister, template: string, prefix: string): AsyncIterable<string> {
  const last = prefix.split('/').length === template.split('/').length;
  for (const listed of await lister.list(prefix)) {
    if (isObject(listed)) {
      if (last) yield listed.key;
    } else if (last) {
      if (isZarrKey(listed.folder.slice(0, -1))) yield listed.folder.slice(0, -1);
    } else if (!isReserved(template, listed.folder)) yield* sourceKeys(lister, template, listed.folder);
  }
}

/** For each data file, every pair of names that it answers to. With an `id`, only that dataset's are looked for. */
export async function listInPlace(lister: Lister, templates: Templates, id?: string): Promise<Names[][]> {
  const { data, uncertainty } = templates;
  const prefix = id === undefined ? fixedPrefix(data) : datasetPrefixOf(data, id);
  // A key that fits both templates belongs to the one that says more.
  const hides = uncertainty.length >= data.length && uncertainty !== data;
  const files: Names[][] = [];
  for await (const key of sourceKeys(lister, data, prefix)) {
    // The template may itself end in an extension.
    const stem = [stemOf(templates, key), key].find(
      (one) => candidateKeys(templates, one).includes(key) && splits(data, one).length > 0,
    );
    if (stem !== undefined && !(hides && splits(uncertainty, stem).length > 0))
      files.push(splits(data, stem));
  }
  return files;
}

/** Each file under the declared datasets that fit it, or else split at its last separator. */
export function listedIds(files: readonly Names[][], declared: ReadonlyMap<string, unknown>): string[] {
  return files.flatMap((names) => {
    const ids = names.map(({ datasetId }) => datasetId);
    return ids.some((id) => declared.has(id)) ? ids.filter((id) => declared.has(id)) : ids[0];
  });
}
