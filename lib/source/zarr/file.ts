import { ARRAY_TYPES, type DataType } from '../../codec/numbers.ts';
import { Fault, isFault } from '../../errors.ts';
import {
  type ArrayFile,
  type ArrayInfo,
  type AttributeValue,
  groupOf,
  type Slab,
  sizeOf,
} from '../arrays.ts';
import { chunkBytes, chunkReader } from './chunks.ts';
import { fillingOf } from './fill.ts';
import { type ArrayNode, type Json, readHierarchy } from './hierarchy.ts';
import { layoutOf } from './layout.ts';
import type { ZarrObjects } from './objects.ts';
import { type ChunkedArray, readSlab } from './slab.ts';
import { GDAL_CODECS } from './through-gdal.ts';

export interface ZarrFile extends ArrayFile {
  chunked(array: ArrayInfo): ChunkedArray;
}

const LARGEST_CHUNK_BYTES = 2 ** 30;
const MOST_VALUES_AT_ONCE = 2 ** 28;

function plainAttributes(attributes: Json): ArrayInfo['attributes'] {
  const plain = (value: unknown): AttributeValue | undefined => {
    if (typeof value === 'string' || typeof value === 'number') return value;
    if (typeof value === 'boolean') return String(value);
    if (!Array.isArray(value)) return undefined;
    return value.every((one) => typeof one === 'number') ? value : value.map(String);
  };
  const own = Object.entries(attributes).filter(
    ([name]) => !/^(_ARRAY_DIMENSIONS|_nczarr|_CRS$)/i.test(name),
  );
  return Object.fromEntries(own.map(([name, value]) => [name, plain(value)]));
}

/** An array at the top of its store has no name of its own. */
function pathOf(node: ArrayNode): string {
  return `/${node.path || 'value'}`;
}

function shapeOf({ metadata }: ArrayNode): number[] {
  return Array.isArray(metadata.shape) ? metadata.shape.map(Number) : [];
}

/** A dimension belongs to the nearest group, going up, that has a coordinate of its name and length. */
function dimensionsOf(node: ArrayNode, shapes: ReadonlyMap<string, number[]>): string[] {
  const { metadata, attributes } = node;
  const netcdf = (attributes._nczarr_array ?? metadata._nczarr_array ?? metadata._NCZARR_ARRAY) as
    | Json
    | undefined;
  const names =
    metadata.dimension_names ??
    attributes._ARRAY_DIMENSIONS ??
    netcdf?.dimension_references ??
    netcdf?.dimrefs;
  const home = groupOf(pathOf(node));
  return shapeOf(node).map((length, d) => {
    const name = Array.isArray(names) ? names[d] : undefined;
    if (typeof name !== 'string') return `${home}/dim_${d}_${length}`;
    if (name.startsWith('/')) return name;
    for (let group = home; ; group = groupOf(group)) {
      if (String(shapes.get(`${group}/${name}`)) === String(length)) return `${group}/${name}`;
      if (!group) return `${home}/${name}`;
    }
  });
}

/** GDAL keeps the CRS in an attribute of its own. CF wants a grid mapping variable. */
function gridMappingOf(node: ArrayNode, array: ArrayInfo): ArrayInfo[] {
  const wkt = (node.attributes._CRS as Json | undefined)?.wkt;
  if (typeof wkt !== 'string' || array.attributes.grid_mapping) return [];
  const path = `${array.path}_CRS`;
  array.attributes.grid_mapping = path.slice(groupOf(path).length + 1);
  return [{ path, dimensions: [], shape: [], attributes: { crs_wkt: wkt }, attributeTypes: {} }];
}

/** A Zarr store of either version as plain arrays. */
export async function openZarrFile(objects: ZarrObjects, signal?: AbortSignal): Promise<ZarrFile> {
  const { version, attributes, arrays: nodes } = await readHierarchy(objects);
  const shapes = new Map(nodes.map((node) => [pathOf(node), shapeOf(node)]));
  const readable = new Map<string, ChunkedArray>();
  const arrays = nodes.flatMap((node): ArrayInfo[] => {
    const array: ArrayInfo = {
      path: pathOf(node),
      dimensions: dimensionsOf(node, shapes),
      shape: shapeOf(node),
      attributes: plainAttributes(node.attributes),
      attributeTypes: {},
    };
    try {
      const layout = layoutOf(node, version);
      if (chunkBytes(layout) > LARGEST_CHUNK_BYTES)
        throw new Fault(
          'bad-file',
          `Its chunks (${layout.chunks.join(' × ')}) are over 1 GB each. Write smaller ones.`,
        );
      const filling = fillingOf(node, layout.element, layout.shape.length, version);
      Object.assign(array, {
        dataType: filling.dataType,
        chunks: layout.chunks,
        attributes: { ...array.attributes, ...filling.attributes },
      });
      const readChunk = chunkReader(objects, node.path, layout, filling);
      readable.set(array.path, {
        chunks: layout.chunks,
        chunkBytes: chunkBytes(layout),
        readChunk,
        needsGdal: layout.filters.some(({ name }) => GDAL_CODECS.includes(name)),
        remote: objects.remote,
      });
    } catch (error) {
      if (!isFault(error, 'bad-file')) throw error;
      array.unreadable = error.message;
    }
    return [array, ...gridMappingOf(node, array)];
  });

  const chunked = ({ path, unreadable }: ArrayInfo): ChunkedArray => {
    const array = readable.get(path);
    if (array) return array;
    throw new Fault(
      'bad-file',
      `The array "${path.slice(1)}" is needed. ${unreadable ?? 'It has no values.'}`,
    );
  };
  const readInto = async <T extends Parameters<typeof readSlab>[2]>(
    array: ArrayInfo,
    part: Slab | undefined,
    make: (length: number) => T,
  ): Promise<T> => {
    const source = chunked(array);
    const slab = part ?? { offset: array.shape.map(() => 0), count: array.shape };
    if (sizeOf(slab.count) > MOST_VALUES_AT_ONCE)
      throw new Fault('bad-file', `The array "${array.path.slice(1)}" is too large to be real.`);
    const values = make(sizeOf(slab.count));
    await readSlab(source, slab, values, signal);
    return values;
  };
  return {
    format: `Zarr ${version}`,
    attributes: plainAttributes(attributes),
    arrays,
    chunked,
    read: (requests) =>
      Promise.all(
        requests.map(({ array, slab }) =>
          readInto(array, slab, (length) => new ARRAY_TYPES[array.dataType as DataType](length)),
        ),
      ),
    readText: (array) => readInto(array, undefined, (length) => new Array<string>(length)),
  };
}
