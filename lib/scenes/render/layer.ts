import { LRUCache } from 'lru-cache';
import { ARRAY_TYPES, bytesPerValue, type NumberArray } from '../../codec/numbers.ts';
import { type Block, copyBlock, type Rectangle } from '../../cube/block.ts';
import { type Packing, Unpacker } from '../../cube/packing.ts';
import type { PixelType } from '../../export/encoding.ts';
import { type Planes, readPlane } from '../../export/planes.ts';

/** One band of one scene on some cells of the output: stored numbers, in memory or in a scratch file. */
export interface Layer {
  name: string;
  area: Rectangle;
  type: PixelType;
  packing: Packing;
  numbers: NumberArray | { planes: Planes; plane: number };
}

export function blockOver(area: Rectangle, values: NumberArray): Block {
  return { ...area, layer: 0, step: 0, steps: 1, values };
}

/** The same rules for what is missing, with no scale or offset. */
export function withoutScaling({ missing, validMin, validMax }: Packing): Packing {
  return { missing, validMin, validMax };
}

/** Fills the start of `into` with the values of stored numbers, NaN where they are missing. */
export type Unpack = (numbers: NumberArray, into: Float64Array) => void;

/** An archive's scenes share a few packings, and each table is half a megabyte. */
const tables = new LRUCache<string, Float64Array>({ max: 16 });

function lookUp(table: Float64Array, numbers: NumberArray, into: Float64Array): void {
  for (let i = 0; i < numbers.length; i++) into[i] = table[numbers[i]];
}

export function unpackerOf(type: PixelType, packing: Packing): Unpack {
  const unpacker = new Unpacker(type, [0], () => packing);
  const unpack: Unpack = (numbers, into) => unpacker.unpack(numbers, 0, numbers.length, 1, into);
  if (type !== 'uint8' && type !== 'uint16') return unpack;
  // Optical bands have so few possible numbers that it is quickest to unpack each of those once.
  const key = JSON.stringify([type, packing]);
  const table = tables.get(key) ?? new Float64Array(256 ** bytesPerValue(type));
  if (!tables.has(key))
    unpack(
      new ARRAY_TYPES[type](table.length).map((_, number) => number),
      table,
    );
  tables.set(key, table);
  return (numbers, into) => lookUp(table, numbers, into);
}

/** The stored numbers of a part of a layer's area, row by row. */
export function numbersIn({ area, type, numbers }: Layer, part: Rectangle): NumberArray {
  const [row, column] = [part.row - area.row, part.column - area.column];
  if ('planes' in numbers) return readPlane(numbers.planes, numbers.plane, { ...part, row, column });
  if (part.columns === area.columns)
    return numbers.subarray(row * area.columns, (row + part.rows) * area.columns);
  const values = new ARRAY_TYPES[type](part.rows * part.columns);
  copyBlock(blockOver(area, numbers), blockOver(part, values));
  return values;
}

/** Hands out arrays from one buffer, which serves window after window. New ones would keep the collector busy. */
export class LayerMemory {
  readonly #buffer: ArrayBuffer;
  #used = 0;

  constructor(bytes: number) {
    this.#buffer = new ArrayBuffer(bytes);
  }

  /** It holds whatever was there before. Once the buffer is full, it is a new array. */
  take(type: PixelType, length: number): NumberArray {
    const [start, bytes] = [this.#used, length * bytesPerValue(type)];
    if (start + bytes > this.#buffer.byteLength) return new ARRAY_TYPES[type](length);
    this.#used += 8 * Math.ceil(bytes / 8);
    return new ARRAY_TYPES[type](this.#buffer, start, length);
  }

  /** Ends the use of all that it has handed out. */
  clear(): void {
    this.#used = 0;
  }
}
