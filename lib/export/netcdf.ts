import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import type { StoredArray } from '../codec/numbers.ts';
import {
  asStored,
  bigEndian,
  layOut,
  type NetCdfSchema,
  type NetCdfVariable,
  shapeOf,
  storageType,
} from './netcdf-header.ts';

export { type Attributes, type NetCdfSchema, type NetCdfVariable, netCdfName } from './netcdf-header.ts';

/** A box of a variable. */
export interface Slab {
  offset: readonly number[];
  count: readonly number[];
}

/** Writes values, in C order, to a box of a variable: by default the whole of it. Slabs come in any order. */
export type SlabWriter = (variable: string, values: StoredArray | readonly number[], slab?: Slab) => void;

export function writeAll(file: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(file, bytes, done, bytes.length - done, position + done);
}

/** Strings as a `char` variable along `dimension`, with the dimension of their length to add to the schema. */
export function textVariable(
  name: string,
  dimension: string,
  texts: readonly string[],
): { variable: NetCdfVariable; dimensions: Record<string, number> } {
  const length = texts.reduce((longest, text) => Math.max(longest, Buffer.byteLength(text)), 1);
  const values = Buffer.alloc(length * texts.length);
  for (const [index, text] of texts.entries()) values.write(text, index * length);
  const dimensions = [dimension, `${name}_length`];
  return {
    variable: { name, type: 'char', dimensions, attributes: { _Encoding: 'utf-8' }, values },
    dimensions: { [dimensions[1]]: length },
  };
}

/**
 * Writes a NetCDF file, holding no more than one slab in memory. `fill` must write every value that the
 * schema does not carry, once: a gap would read as zeros, so it is an error.
 */
export async function writeNetCdf(
  path: string,
  schema: NetCdfSchema,
  fill?: (write: SlabWriter) => Promise<void> | void,
): Promise<void> {
  const { header, begins, size } = layOut(schema);
  const product = (numbers: readonly number[]): number => numbers.reduce((a, b) => a * b, 1);
  const targets = new Map(
    schema.variables.map((variable) => {
      const shape = shapeOf(schema, variable);
      return [variable.name, { type: storageType(variable.type), shape, awaited: product(shape) }];
    }),
  );
  const file = openSync(path, 'w');
  const write: SlabWriter = (name, values, slab) => {
    const target = targets.get(name);
    if (!target) throw new Error(`The schema has no variable ${name}.`);
    const { shape, type } = target;
    const { offset, count } = slab ?? { offset: shape.map(() => 0), count: shape };
    const inside = shape.every((length, d) => offset[d] >= 0 && offset[d] + count[d] <= length);
    if (!inside || product(count) !== values.length) throw new Error(`A slab does not fit ${name}.`);
    const stored = asStored(type, values);
    const bytes = bigEndian(stored);
    // Trailing dimensions that are written whole make one run with the one before them.
    let inner = Math.max(0, shape.length - 1);
    while (inner > 0 && count[inner] === shape[inner]) inner--;
    const runBytes = product(count.slice(inner)) * stored.BYTES_PER_ELEMENT;
    for (let run = 0; run * runBytes < bytes.length; run++) {
      let [index, stride, rest] = [0, 1, run];
      for (let d = shape.length - 1; d >= 0; d--) {
        index += (offset[d] + (d < inner ? rest % count[d] : 0)) * stride;
        if (d < inner) rest = Math.floor(rest / count[d]);
        stride *= shape[d];
      }
      const position = (begins.get(name) as number) + index * stored.BYTES_PER_ELEMENT;
      writeAll(file, bytes.subarray(run * runBytes, (run + 1) * runBytes), position);
    }
    target.awaited -= values.length;
  };
  try {
    for (const { name, values } of schema.variables) if (values) write(name, values);
    await fill?.(write);
    for (const [name, { awaited }] of targets)
      if (awaited !== 0) throw new Error(`Not every value of ${name} was written once.`);
    ftruncateSync(file, size);
    // The header comes last, so that a file left by a failed run does not open.
    writeAll(file, header, 0);
  } finally {
    closeSync(file);
  }
}
