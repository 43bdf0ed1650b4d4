// Groups and attributes: "Hierarchies" in the Zarr version 2 specification, and "Group metadata" in version 3.
import { mapLimited } from '../../concurrency.ts';
import { badZarr, leadsOutside, type ZarrObjects } from './objects.ts';

export type Json = Record<string, unknown>;

/** An array's documents, not yet validated. `path` has no leading slash, and is empty for an array at the root. */
export interface ArrayNode {
  path: string;
  metadata: Json;
  attributes: Json;
}

export interface Hierarchy {
  version: 2 | 3;
  attributes: Json;
  arrays: ArrayNode[];
}

const LARGEST_DOCUMENT = 64 * 1024 * 1024;
const DEEPEST_GROUP = 16;
const MOST_NODES = 20_000;

function asJson(value: unknown): Json | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Json) : undefined;
}

/** Python writes NaN and Infinity bare, which JSON does not allow. They become the strings that Zarr uses. */
export function parseZarrJson(text: string): unknown {
  let quoted = false;
  const strict = text.replace(/\\.|"|-?Infinity|NaN/gs, (token) => {
    if (token === '"') quoted = !quoted;
    return quoted || token === '"' || token[0] === '\\' ? token : `"${token}"`;
  });
  return JSON.parse(strict);
}

async function readDocument(objects: ZarrObjects, key: string): Promise<Json | undefined> {
  const bytes = await objects.get(key, LARGEST_DOCUMENT);
  if (!bytes) return undefined;
  let document: Json | undefined;
  try {
    document = asJson(parseZarrJson(new TextDecoder().decode(bytes)));
  } catch (cause) {
    throw badZarr(objects, `${key} is not JSON`, { cause });
  }
  if (!document) throw badZarr(objects, `${key} is not a JSON object`);
  return document;
}

function nodeOfVersion3(path: string, metadata: Json | undefined): ArrayNode[] {
  return metadata?.node_type === 'array'
    ? [{ path, metadata, attributes: asJson(metadata.attributes) ?? {} }]
    : [];
}

async function walk(objects: ZarrObjects, version: 2 | 3): Promise<ArrayNode[]> {
  const arrays: ArrayNode[] = [];
  let groups = [''];
  for (let depth = 0, seen = 0; groups.length > 0; depth++) {
    const listings = await mapLimited(groups, 16, async (group) =>
      (await objects.folders(group)).map((name) => group + name),
    );
    const paths = listings.flat();
    seen += paths.length;
    if (depth > DEEPEST_GROUP || seen > MOST_NODES) throw badZarr(objects, 'it has too many groups');
    groups = [];
    await mapLimited(paths, 32, async (path) => {
      const names = version === 3 ? ['zarr.json'] : ['.zarray', '.zattrs', '.zgroup'];
      const [metadata, attributes = {}, group] = await Promise.all(
        names.map((name) => readDocument(objects, `${path}/${name}`)),
      );
      if (version === 3) arrays.push(...nodeOfVersion3(path, metadata));
      else if (metadata) arrays.push({ path, metadata, attributes });
      if (version === 3 ? metadata?.node_type === 'group' : group && !metadata) groups.push(`${path}/`);
    });
  }
  return arrays;
}

async function readUnsorted(objects: ZarrObjects): Promise<Hierarchy> {
  const [root, consolidated, group, array, attributes = {}] = await Promise.all(
    ['zarr.json', '.zmetadata', '.zgroup', '.zarray', '.zattrs'].map((key) => readDocument(objects, key)),
  );
  if (root) {
    if (root.zarr_format !== 3)
      throw badZarr(objects, 'it is in a draft of version 3 that was never released. Write it as version 2');
    if (root.node_type === 'array') return { version: 3, attributes: {}, arrays: nodeOfVersion3('', root) };
    const listed = asJson(asJson(root.consolidated_metadata)?.metadata);
    const arrays = listed
      ? Object.entries(listed).flatMap(([path, node]) => nodeOfVersion3(path, asJson(node)))
      : await walk(objects, 3);
    return { version: 3, attributes: asJson(root.attributes) ?? {}, arrays };
  }
  if (array) return { version: 2, attributes: {}, arrays: [{ path: '', metadata: array, attributes }] };
  const listed = asJson(consolidated?.metadata);
  if (!listed && !group) throw badZarr(objects, 'it has no zarr.json, .zgroup or .zarray at its top');
  if (!listed) return { version: 2, attributes, arrays: await walk(objects, 2) };
  const arrays = Object.keys(listed)
    .filter((key) => key.endsWith('/.zarray'))
    .map((key) => {
      const path = key.slice(0, -'/.zarray'.length);
      return {
        path,
        metadata: asJson(listed[key]) ?? {},
        attributes: asJson(listed[`${path}/.zattrs`]) ?? {},
      };
    });
  return { version: 2, attributes: asJson(listed['.zattrs']) ?? attributes, arrays };
}

/** Finds every array: from consolidated metadata where there is some, as xarray does, or else by listing. */
export async function readHierarchy(objects: ZarrObjects): Promise<Hierarchy> {
  const hierarchy = await readUnsorted(objects);
  const stray = hierarchy.arrays.find(({ path }) => path && leadsOutside(path));
  if (stray) throw badZarr(objects, `it names ${JSON.stringify(stray.path)}, which is outside it`);
  hierarchy.arrays.sort((a, b) => (a.path < b.path ? -1 : 1));
  return hierarchy;
}
