import { decodeChunk, encodeChunk } from '../../codec/differences.ts';
import {
  ARRAY_TYPES,
  bytesOf,
  bytesPerValue,
  type DataType,
  type NumberArray,
  viewAs,
} from '../../codec/numbers.ts';
import type { ZstdDecoder } from '../../codec/zstd.ts';
import type { Rectangle } from '../block.ts';
import { type Packing, roundsValues } from '../packing.ts';

/**
 * What a summary holds for each step, over the cells of a block that are not missing. The groups are stored
 * apart, so that a query fetches only what it needs. A spread is Σ weight × (value − mean)².
 */
export const GROUPS = {
  plain: ['count', 'sum'],
  weighted: ['weight', 'weightedMean'],
  extremes: ['min', 'max'],
  spread: ['spread'],
  weightedSpread: ['weightedSpread'],
} as const;

export type Group = keyof typeof GROUPS;
export type Field = (typeof GROUPS)[Group][number];
export type Summary = Record<Field, Float64Array>;
export const GROUP_NAMES = Object.keys(GROUPS) as Group[];

/** Views of the fields of some groups, which lie in `values` at even distances. */
export function fieldsIn(values: Float64Array, groups: readonly Group[], steps: number): Summary {
  const fields = groups.flatMap((group) => GROUPS[group]);
  const apart = values.length / fields.length;
  return Object.fromEntries(
    fields.map((field, i) => [field, values.subarray(i * apart, i * apart + steps)]),
  ) as Summary;
}

/**
 * Summaries are of stored numbers, which compress far better than unpacked ones, and are scaled when read.
 * Where unpacking rounds, that would change the answer, so there they are of the values themselves.
 */
export function summarisesValues(type: DataType, packing: Packing): boolean {
  return roundsValues(type, packing);
}

/** What turns the numbers of a step's summary into values. */
export function scalingOf(type: DataType, packing: Packing): { scale: number; offset: number } {
  const { scale = 1, offset = 0 } = summarisesValues(type, packing) ? {} : packing;
  return { scale, offset };
}

export type Pyramid = { across: number; down: number }[];

/** Blocks across and down at each level of a segment. Each level joins 2 × 2 blocks of the one before. */
export function pyramid(finest: { blockWidth: number; blockHeight: number }, area: Rectangle): Pyramid {
  const levels = [
    { across: Math.ceil(area.columns / finest.blockWidth), down: Math.ceil(area.rows / finest.blockHeight) },
  ];
  for (let { across, down } = levels[0]; across * down > 1; ) {
    [across, down] = [Math.ceil(across / 2), Math.ceil(down / 2)];
    levels.push({ across, down });
  }
  return levels;
}

/** The number of blocks at the levels from `from` up to `to`. */
export function blocksIn(levels: Pyramid, from: number, to: number = levels.length): number {
  return levels.slice(from, to).reduce((count, { across, down }) => count + across * down, 0);
}

/** Numbers a segment's summaries in its index, from `first` on: by group, then level, then block, then slab. */
export class SummaryEntries {
  /** For each group, the first entry of each level. */
  readonly #starts: number[][];
  readonly #slabs: number;
  readonly end: number;

  constructor(first: number, levels: Pyramid, firstLevels: readonly number[], slabs: number) {
    let end = first;
    this.#starts = firstLevels.map((firstLevel) =>
      levels.map(({ across, down }, level) => {
        const start = end;
        if (level >= firstLevel) end += across * down * slabs;
        return start;
      }),
    );
    this.#slabs = slabs;
    this.end = end;
  }

  entryOf(group: Group, level: number, block: number, slab: number): number {
    return this.#starts[GROUP_NAMES.indexOf(group)][level] + block * this.#slabs + slab;
  }
}

/** A field is stored in the first of these that holds it exactly. Its first byte says which. */
const FIELD_TYPES = ['int32', 'float32', 'float64'] as const;

function narrowest(values: Float64Array): number {
  let [isInteger, isSingle] = [true, true];
  for (let i = 0; i < values.length && (isInteger || isSingle); i++) {
    isInteger &&= Object.is(values[i] | 0, values[i]);
    isSingle &&= Math.fround(values[i]) === values[i];
  }
  return isInteger ? 0 : isSingle ? 1 : 2;
}

export async function encodeGroup(summary: Summary, group: Group): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (const field of GROUPS[group]) {
    const type = narrowest(summary[field]);
    const numbers = new ARRAY_TYPES[FIELD_TYPES[type]](summary[field]);
    const shape = { size: numbers.BYTES_PER_ELEMENT, rows: 1, columns: 1, steps: numbers.length };
    parts.push(Uint8Array.of(type), await encodeChunk(bytesOf(numbers), shape));
  }
  // Not a slice of Node's pool of small buffers, which it would keep alive.
  return new Uint8Array(Buffer.concat(parts));
}

/** A group's fields are read one summary at a time, so all reads can share these arrays. */
const decodedFields: Partial<Summary> = {};

/** The result is valid until the same group is decoded again. */
export function decodeGroup(
  bytes: Uint8Array,
  group: Group,
  steps: number,
  zstd: ZstdDecoder,
): Partial<Summary> {
  const summary: Partial<Summary> = {};
  let at = 0;
  for (const field of GROUPS[group]) {
    const type = FIELD_TYPES[bytes[at]];
    const shape = { size: bytesPerValue(type), rows: 1, columns: 1, steps };
    const { numbers, used } = decodeChunk(bytes.subarray(at + 1), shape, zstd);
    const held = decodedFields[field];
    const values = held && held.length >= steps ? held : new Float64Array(steps);
    values.set(viewAs(type, numbers) as NumberArray);
    decodedFields[field] = values;
    summary[field] = values;
    at += 1 + used;
  }
  return summary;
}
