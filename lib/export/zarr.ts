import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { ARRAY_TYPES, bytesOf, bytesPerValue, isFloat, type StoredArray } from '../codec/numbers.ts';
import { forEachLimited } from '../concurrency.ts';
import { split } from '../cube/block.ts';
import { listObjects } from '../store/store.ts';
import type { Destination } from './cog.ts';
import { type Attributes, asStored, type NetCdfSchema, shapeOf } from './netcdf-header.ts';
import { type Planes, readPlane, wholeOf } from './planes.ts';

const compress = promisify(deflate);
const CHUNK_SIDE = 512;
const WRITES_AT_ONCE = 8;

/** The one array of a store that is written piece by piece: steps, then other dimensions, then rows and columns. */
export interface ZarrArray {
  name: string;
  stepsPerChunk: number;
  /** The lengths of the other dimensions. */
  layers: readonly number[];
  nodata?: number;
}

function plain({ _FillValue, _Encoding, ...attributes }: Attributes = {}): object {
  const entries = Object.entries(attributes).map(([name, value]) => {
    if (!ArrayBuffer.isView(value)) return [name, value];
    const numbers = Array.from(value as Float64Array, Number);
    return [name, numbers.length === 1 ? numbers[0] : numbers];
  });
  return Object.fromEntries(entries);
}

/** zarr-python 2 reads its metadata as ASCII, and units and CRSs hold degree signs. */
function asciiJson(document: object): string {
  return JSON.stringify(document, null, 1).replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Strings of a fixed number of UTF-8 bytes as numpy's `U` type: as many code points each. */
function codePoints(bytes: Uint8Array, length: number): Uint32Array {
  const points = new Uint32Array(bytes.length);
  for (let at = 0; at < bytes.length; at += length) {
    const text = Buffer.from(bytes.subarray(at, at + length)).toString();
    points.set(
      Array.from(text, (character) => character.codePointAt(0) as number),
      at,
    );
  }
  return points;
}

async function writeChunk({ store, prefix }: Destination, key: string, values: StoredArray): Promise<string> {
  await store.write(prefix + key, await compress(bytesOf(values), { level: 4 }));
  return key;
}

/** New chunks under an old description would read as wrong numbers, so a store that is replaced goes first. */
export async function removeZarr({ store, prefix }: Destination): Promise<void> {
  await forEachLimited(await listObjects(store, prefix), WRITES_AT_ONCE, ({ key }) => store.delete(key));
}

/** Writes all but the chunks of `array` as Zarr version 2, the way xarray does, and gives the keys. */
export async function writeZarrMetadata(
  destination: Destination,
  schema: NetCdfSchema,
  array: ZarrArray,
): Promise<string[]> {
  const keys: string[] = [];
  const metadata: Record<string, object> = {
    '.zgroup': { zarr_format: 2 },
    '.zattrs': plain(schema.attributes),
  };
  for (const variable of schema.variables) {
    const { name, type, attributes, values } = variable;
    const shape = shapeOf(schema, variable);
    const length = type === 'char' ? (shape.pop() as number) : 0;
    const size = type === 'char' ? 0 : bytesPerValue(type);
    const fill = attributes?._FillValue as number | undefined;
    const image = shape.slice(-2).map((side) => Math.min(side, CHUNK_SIDE));
    metadata[`${name}/.zarray`] = {
      zarr_format: 2,
      shape,
      chunks: values ? shape : [array.stepsPerChunk, ...array.layers.map(() => 1), ...image],
      dtype: type === 'char' ? `<U${length}` : `${size === 1 ? '|' : '<'}${type[0]}${size}`,
      compressor: { id: 'zlib', level: 4 },
      fill_value: Number.isNaN(fill) ? 'NaN' : (fill ?? null),
      filters: null,
      order: 'C',
    };
    const names = variable.dimensions.slice(0, shape.length);
    metadata[`${name}/.zattrs`] = { ...plain(attributes), _ARRAY_DIMENSIONS: names };
    if (!values) continue;
    const stored = type === 'char' ? codePoints(values as Uint8Array, length) : asStored(type, values);
    keys.push(await writeChunk(destination, `${name}/${shape.map(() => 0).join('.') || 0}`, stored));
  }
  const documents = { ...metadata, '.zmetadata': { zarr_consolidated_format: 1, metadata } };
  for (const [key, document] of Object.entries(documents)) {
    const text = Buffer.from(asciiJson(document));
    await destination.store.write(destination.prefix + key, text, { contentType: 'application/json' });
    keys.push(key);
  }
  return keys;
}

/** Writes steps that start at a chunk's edge, from planes ordered by step and then layer. Gives the keys. */
export async function writeZarrChunks(
  destination: Destination,
  { name, stepsPerChunk, layers, nodata }: ZarrArray,
  planes: Planes,
  { first, count }: { first: number; count: number },
): Promise<string[]> {
  const [columns, rows] = [planes.width, planes.height].map((side) => Math.min(side, CHUNK_SIDE));
  const layerIndices = layers.reduce<number[][]>(
    (all, length) => all.flatMap((indices) => Array.from({ length }, (_, index) => [...indices, index])),
    [[]],
  );
  const keys: string[] = [];
  for (let step = 0; step < count; step += stepsPerChunk) {
    for (const [layer, indices] of layerIndices.entries()) {
      await forEachLimited(split(wholeOf(planes), columns, rows), WRITES_AT_ONCE, async (area) => {
        const chunk = new ARRAY_TYPES[planes.type](stepsPerChunk * rows * columns);
        chunk.fill(nodata ?? (isFloat(planes.type) ? Number.NaN : 0));
        for (let s = 0; s < Math.min(stepsPerChunk, count - step); s++) {
          const values = readPlane(planes, (step + s) * layerIndices.length + layer, area);
          for (let row = 0; row < area.rows; row++)
            chunk.set(
              values.subarray(row * area.columns, (row + 1) * area.columns),
              (s * rows + row) * columns,
            );
        }
        const position = [(first + step) / stepsPerChunk, ...indices, area.row / rows, area.column / columns];
        keys.push(await writeChunk(destination, `${name}/${position.join('.')}`, chunk));
      });
    }
  }
  return keys.sort();
}
