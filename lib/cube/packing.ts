import * as z from 'zod';
import {
  asNumbers,
  bytesPerValue,
  type DataType,
  type NumberArray,
  type StoredArray,
} from '../codec/numbers.ts';
import { sharedWorkspace as workspace } from '../codec/simd/kernels.ts';

/** How one step's stored numbers become values: mask first, then `stored × scale + offset`. */
export const packingSchema = z.object({
  scale: z.number().optional(),
  offset: z.number().optional(),
  /** Stored numbers that mean "missing", the declared nodata first. NaN is missing whether listed or not. */
  missing: z.array(z.union([z.number(), z.enum(['NaN', 'Infinity', '-Infinity'])])).optional(),
  /** Stored numbers outside these bounds are missing. */
  validMin: z.number().optional(),
  validMax: z.number().optional(),
  /** Whether unpacked values are single precision, as CF has it when the scale is. */
  float32: z.boolean().optional(),
});
export type Packing = z.infer<typeof packingSchema>;

/** Which stored numbers count as missing: the file's, none, or this number alone. */
export type Mask = 'file' | 'none' | number;

const FLOAT32_MAX = 3.4028234663852886e38;

/** `value` as the type stores it, or NaN, which equals nothing, where the type cannot hold it. */
export function inOwnType(type: DataType, value: number): number {
  if (type === 'float64') return value;
  if (type === 'float32') {
    const rounded = Math.fround(value);
    // The extreme float32, printed with few digits, can round to just beyond it.
    const nearExtreme = Math.abs(Math.abs(value) / FLOAT32_MAX - 1) < 1e-6;
    if (nearExtreme && !Number.isFinite(rounded)) return Math.sign(value) * FLOAT32_MAX;
    return Number.isFinite(value) && !Number.isFinite(rounded) ? Number.NaN : rounded;
  }
  const range = 2 ** (8 * bytesPerValue(type));
  const lowest = type.startsWith('u') ? 0 : -range / 2;
  return Number.isInteger(value) && value >= lowest && value <= lowest + range - 1 ? value : Number.NaN;
}

/** `Packing.missing` from numbers that JSON may not be able to hold. */
export function missingList(values: readonly number[]): NonNullable<Packing['missing']> {
  return [...new Set(values)].map((value) => (Number.isFinite(value) ? value : (String(value) as 'NaN')));
}

export function isSinglePrecision(type: DataType, packing: Packing): boolean {
  return packing.float32 ?? (type === 'float32' && (packing.scale ?? 1) === 1 && !packing.offset);
}

/** A packing made ready for one type. Unused codes are NaN, which equals nothing. */
export interface Rule {
  scale: number;
  offset: number;
  code: number;
  otherCodes: number[];
  low: number;
  high: number;
  round: boolean;
}

/** Whether unpacking rounds its results, and so is not a straight line. */
export function roundsValues(type: DataType, packing: Packing): boolean {
  return isSinglePrecision(type, packing) && ((packing.scale ?? 1) !== 1 || Boolean(packing.offset));
}

export function ruleOf(type: DataType, packing: Packing, mask: Mask): Rule {
  const bound = (value: number): number => (type === 'float32' ? Math.fround(value) : value);
  const masking: Packing = mask === 'file' ? packing : { missing: mask === 'none' ? [] : [mask] };
  const codes = (masking.missing ?? []).map((value) => inOwnType(type, Number(value)));
  const [code = Number.NaN, ...otherCodes] = new Set(codes.filter((value) => !Number.isNaN(value)));
  return {
    scale: packing.scale ?? 1,
    offset: packing.offset ?? 0,
    code,
    otherCodes,
    low: bound(masking.validMin ?? -Infinity),
    high: bound(masking.validMax ?? Infinity),
    round: roundsValues(type, packing),
  };
}

/** The value of one stored number, or NaN where it is missing. */
export function unpackOne(rule: Rule, stored: number): number {
  if (stored === rule.code || stored < rule.low || stored > rule.high || rule.otherCodes.includes(stored))
    return Number.NaN;
  const value = rule.scale === 1 && rule.offset === 0 ? stored : stored * rule.scale + rule.offset;
  return rule.round ? Math.fround(value) : value;
}

const RULE_FIELDS = 6;
/** Keeps the kernels' memory small, and in the processor's cache. */
const VALUES_AT_ONCE = 32_768;

/** The rules as the kernel takes them. After a cell's odd last step comes the first step of the next cell. */
function ruleTable(rules: readonly Rule[]): Float64Array {
  const table = new Float64Array(RULE_FIELDS * (rules.length + (rules.length % 2)));
  for (let step = 0; step < table.length / RULE_FIELDS; step++) {
    const { scale, offset, code, low, high, round } = rules[step % rules.length];
    // Each field stands for two steps side by side.
    const at = (step >> 1) * 2 * RULE_FIELDS + (step & 1);
    table[at] = scale;
    // Adding -0 changes no number, not even -0.
    table[at + 2] = scale === 1 && offset === 0 ? -0 : offset;
    table[at + 4] = code;
    table[at + 6] = low;
    table[at + 8] = high;
    table[at + 10] = Number(round);
  }
  return table;
}

/** Turns chosen bands of stored numbers, which lie cell after cell, into values with NaN where missing. */
export class Unpacker {
  readonly #bands: ArrayLike<number>;
  readonly #consecutive: boolean = true;
  /** One for each chosen band, or one for all. */
  readonly #rules: Rule[];
  readonly #table: Float64Array;
  /** The rules that have more missing codes than the table holds. */
  readonly #otherCodes: { index: number; code: number }[] = [];

  constructor(
    type: DataType,
    bands: ArrayLike<number>,
    packingOf: (band: number) => Packing,
    mask: Mask = 'file',
  ) {
    this.#bands = bands;
    const packings: Packing[] = [];
    let alike = true;
    for (let i = 0; i < bands.length; i++) {
      packings.push(packingOf(bands[i]));
      alike &&= packings[i] === packings[0];
      this.#consecutive &&= bands[i] === bands[0] + i;
    }
    const ruling = alike ? packings.slice(0, 1) : packings;
    const ruleFor = new Map([...new Set(ruling)].map((packing) => [packing, ruleOf(type, packing, mask)]));
    this.#rules = ruling.map((packing) => ruleFor.get(packing) as Rule);
    this.#table = ruleTable(this.#rules);
    this.#rules.forEach(({ otherCodes }, index) => {
      for (const code of otherCodes) this.#otherCodes.push({ index, code });
    });
  }

  /** Unpacks `cells` cells, `stride` stored numbers apart from `from` on, into `into`, cell after cell. */
  unpack(stored: StoredArray, from: number, cells: number, stride: number, into: Float64Array): void {
    const [count, period] = [this.#bands.length, this.#rules.length];
    const cellsAtOnce = Math.ceil(VALUES_AT_ONCE / count);
    for (let cell = 0; cell < cells && count > 0; cell += cellsAtOnce) {
      const some = Math.min(cellsAtOnce, cells - cell);
      const length = 8 * some * count;
      const [input, output, rules] = workspace.reserve(length, length, this.#table.byteLength);
      const numbers = workspace.numbers.subarray(input / 8, (input + length) / 8);
      const part = stored.subarray(from + cell * stride, from + (cell + some) * stride);
      this.#gather(asNumbers(part), some, stride, numbers);
      for (const { index, code } of this.#otherCodes) {
        for (let i = index; i < numbers.length; i += period) if (numbers[i] === code) numbers[i] = Number.NaN;
      }
      workspace.numbers.set(this.#table, rules / 8);
      // One rule fills both lanes of a vector, and then the numbers are simply taken two at a time.
      workspace.kernels.unpack(input, output, length, period === 1 ? 16 : 8 * count, rules);
      into.set(workspace.numbers.subarray(output / 8, (output + length) / 8), cell * count);
    }
  }

  #gather(stored: NumberArray, cells: number, stride: number, into: Float64Array): void {
    const [bands, count] = [this.#bands, this.#bands.length];
    if (this.#consecutive && count === stride) into.set(stored);
    else {
      for (let cell = 0; cell < cells; cell++) {
        const first = cell * stride + bands[0];
        if (this.#consecutive && count > 16) into.set(stored.subarray(first, first + count), cell * count);
        else for (let k = 0; k < count; k++) into[cell * count + k] = stored[cell * stride + bands[k]];
      }
    }
  }
}
