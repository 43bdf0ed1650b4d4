// The messages that say where a dataset's values are: fill value (IV.A.2.e and f), external files (h),
// layout (i) and filter pipeline (l).
import { damaged } from '../binary/byte-file.ts';
import type { Cursor } from '../binary/cursor.ts';
import type { Attribute } from '../binary/values.ts';
import { type Hdf5Type, parseShape, parseType, readAttributes } from './attributes.ts';
import type { Hdf5File } from './file.ts';
import { MESSAGE, type Messages } from './messages.ts';

/** The kinds of chunk index, by their number in a layout message, and the bytes of settings that follow it. */
const INDEXES = [
  ['version 1 tree', 0],
  ['single', 0],
  ['implicit', 0],
  ['fixed array', 1],
  ['extensible array', 5],
  ['version 2 tree', 6],
] as const;

export interface ChunkedLayout {
  kind: 'chunked';
  chunks: number[];
  index: (typeof INDEXES)[number][0];
  address?: number;
  /** Of a single chunk that went through filters. */
  filtered?: { size: number; skipped: number };
  /** Whether chunks that overhang the edge bypass the filters. */
  plainEdges?: boolean;
}

export type Layout =
  | { kind: 'compact'; bytes: Buffer }
  | { kind: 'contiguous'; address?: number }
  | ChunkedLayout
  | { kind: 'elsewhere' };

export interface Filter {
  id: number;
  parameters: number[];
}

export interface Dataset {
  path: string;
  address: number;
  type: Hdf5Type;
  shape: number[];
  /** Infinite for an unlimited dimension, and empty where none may grow. */
  limits: number[];
  layout: Layout;
  filters: Filter[];
  /** What unwritten values read as, where the writer chose it. */
  fill?: Buffer;
  attributes: Attribute[];
}

function parseLayout(file: Hdf5File, cursor: Cursor): Layout {
  const version = cursor.uint(1);
  const oldRank = version < 3 ? cursor.uint(1) : 0;
  const kind = cursor.uint(1);
  cursor.skip(version < 3 ? 5 : 0);
  // The last length of a chunk is the size of a value.
  const lengths = (rank: number, width: number): number[] =>
    cursor.list(rank, () => cursor.uint(width)).slice(0, -1);
  if (kind === 0)
    return { kind: 'compact', bytes: cursor.take(cursor.skip(4 * oldRank).uint(version < 3 ? 4 : 2)) };
  if (kind === 1) return { kind: 'contiguous', address: file.address(cursor) };
  if (kind !== 2) return { kind: 'elsewhere' };
  if (version <= 3) {
    const rank = version < 3 ? oldRank : cursor.uint(1);
    return {
      kind: 'chunked',
      index: 'version 1 tree',
      address: file.address(cursor),
      chunks: lengths(rank, 4),
    };
  }
  const flags = cursor.uint(1);
  const chunks = lengths(cursor.uint(1), cursor.uint(1));
  const [index, settingBytes] = INDEXES[cursor.uint(1)] ?? [];
  if (!index) throw damaged('its chunks have an unknown kind of index');
  const filtered =
    index === 'single' && flags & 2 ? { size: file.length(cursor), skipped: cursor.uint(4) } : undefined;
  const address = file.address(cursor.skip(settingBytes));
  return { kind: 'chunked', chunks, index, address, filtered, plainEdges: (flags & 1) > 0 };
}

function parseFilters(cursor: Cursor): Filter[] {
  const [version, count] = [cursor.uint(1), cursor.uint(1)];
  return cursor.skip(version === 1 ? 6 : 0).list(count, () => {
    const id = cursor.uint(2);
    const nameBytes = version === 1 || id >= 256 ? cursor.uint(2) : 0;
    const parameterCount = cursor.skip(2).uint(2);
    const parameters = cursor.skip(nameBytes).list(parameterCount, () => cursor.uint(4));
    cursor.skip(version === 1 && parameterCount % 2 ? 4 : 0);
    return { id, parameters };
  });
}

function parseFill(messages: Messages): Buffer | undefined {
  const [current] = messages(MESSAGE.fill);
  const isStated = current && (current.uint(1) < 3 ? current.skip(2).uint(1) : current.uint(1) & 32);
  const cursor = isStated ? current : messages(MESSAGE.oldFill)[0];
  const size = cursor?.uint(4);
  return size && size <= cursor.left ? cursor.take(size) : undefined;
}

/** The dataset that an object's messages describe, or nothing for a group or a named type. */
export function readDataset(
  file: Hdf5File,
  messages: Messages,
  path: string,
  address: number,
): Dataset | undefined {
  const layouts = messages(MESSAGE.layout).map((cursor) => parseLayout(file, cursor));
  if (layouts.length === 0) return undefined;
  const [[type], [space]] = [messages(MESSAGE.datatype), messages(MESSAGE.dataspace)];
  if (!type || !space || layouts.length > 1) throw damaged(`"${path}" is not a whole dataset`);
  const dataset: Dataset = {
    path,
    address,
    type: parseType(type),
    ...parseShape(file, space),
    layout: messages(MESSAGE.externalFiles).length > 0 ? { kind: 'elsewhere' } : layouts[0],
    filters: messages(MESSAGE.filters).flatMap(parseFilters),
    fill: parseFill(messages),
    attributes: readAttributes(file, messages),
  };
  const { layout, shape, fill } = dataset;
  const badChunks =
    layout.kind === 'chunked' && (layout.chunks.length !== shape.length || layout.chunks.includes(0));
  if (badChunks || shape.length > 32) throw damaged(`the shape of "${path}" is not valid`);
  return { ...dataset, fill: fill?.length === dataset.type.size ? fill : undefined };
}
