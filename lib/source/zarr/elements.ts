import {
  ARRAY_TYPES,
  asNumbers,
  bytesPerValue,
  DATA_TYPES,
  type DataType,
  type StoredArray,
  viewAs,
} from '../../codec/numbers.ts';
import { halfFloats } from '../hdf/half-floats.ts';

/** How one element is stored, in NumPy's terms. `O` is text of any length. */
export interface Element {
  kind: 'b' | 'i' | 'u' | 'f' | 'M' | 'm' | 'S' | 'U' | 'O';
  bytes: number;
  bigEndian: boolean;
  /** For dates and durations. */
  tickMs?: number;
}

const TICK_MS: Record<string, number> = {
  W: 6.048e8,
  D: 8.64e7,
  h: 3.6e6,
  m: 6e4,
  s: 1e3,
  ms: 1,
  us: 1e-3,
  ns: 1e-6,
};
const SIZES: Record<string, number[]> = {
  b: [1],
  i: [1, 2, 4, 8],
  u: [1, 2, 4, 8],
  f: [2, 4, 8],
  M: [8],
  m: [8],
};
const NOT_A_TIME = -(2n ** 63n);

/** `<f4`, `|S8`, `<M8[ns]`. Nothing for complex and structured types. */
export function parseNumpyType(text: unknown): Element | undefined {
  const match = /^([<>|=]?)([biufMmSUO])(\d{0,6})(?:\[(\d*)(\w+)\])?$/.exec(
    typeof text === 'string' ? text : '',
  );
  if (!match) return undefined;
  const [, order, letter, size, ticks, unit] = match;
  const kind = letter as Element['kind'];
  const element = { kind, bytes: Number(size) * (kind === 'U' ? 4 : 1), bigEndian: order === '>' };
  if (kind !== 'O' && !(SIZES[kind]?.includes(element.bytes) ?? element.bytes > 0)) return undefined;
  if (kind !== 'M' && kind !== 'm') return element;
  return Object.hasOwn(TICK_MS, unit)
    ? { ...element, tickMs: TICK_MS[unit] * Number(ticks || 1) }
    : undefined;
}

/** A version 3 data type, by its name and configuration. */
export function parseNamedType(
  name: string,
  { length_bytes, unit, scale_factor = 1 }: Record<string, unknown> = {},
): Element | undefined {
  const number = /^(i|u|f)(?:nt|int|loat)(\d+)$/.exec(name);
  if (number) return parseNumpyType(`${number[1]}${Number(number[2]) / 8}`);
  const others = new Map([
    ['bool', 'b1'],
    ['string', 'O'],
    ['fixed_length_utf32', `U${Number(length_bytes) / 4}`],
    ['null_terminated_bytes', `S${length_bytes}`],
    ['numpy.datetime64', `M8[${scale_factor}${unit}]`],
    ['numpy.timedelta64', `m8[${scale_factor}${unit}]`],
  ]);
  return parseNumpyType(others.get(name));
}

/** The type in which we hand the elements on. Dates and durations become milliseconds. */
export function typeOf({ kind, bytes }: Element): DataType | 'string' {
  if (kind === 'S' || kind === 'U' || kind === 'O') return 'string';
  if (kind === 'M' || kind === 'm') return 'float64';
  if (kind === 'f') return bytes === 8 ? 'float64' : 'float32';
  return DATA_TYPES.find((type) => type === `${kind === 'i' ? '' : 'u'}int${8 * bytes}`) as DataType;
}

/** Between little-endian bytes and the element's own order, either way. */
export function reordered({ kind, bytes: size, bigEndian }: Element, bytes: Uint8Array): Uint8Array {
  if (!bigEndian || size === 1 || kind === 'S') return bytes;
  return Buffer.from(bytes)[`swap${(kind === 'U' ? 32 : 8 * size) as 16 | 32 | 64}`]();
}

export function decodeNumbers(element: Element, stored: Uint8Array): StoredArray {
  const bytes = reordered(element, stored);
  const { tickMs } = element;
  if (tickMs !== undefined) {
    const ticks = viewAs('int64', bytes) as Iterable<bigint>;
    return Float64Array.from(ticks, (tick) => (tick === NOT_A_TIME ? Number.NaN : Number(tick) * tickMs));
  }
  if (element.kind === 'f' && element.bytes === 2) return halfFloats(viewAs('uint16', bytes));
  return viewAs(typeOf(element) as DataType, bytes);
}

export function decodeText(element: Element, stored: Uint8Array): string[] {
  const bytes = reordered(element, stored);
  return Array.from({ length: bytes.length / element.bytes }, (_, i) => {
    const one = bytes.subarray(i * element.bytes, (i + 1) * element.bytes);
    const text =
      element.kind === 'S'
        ? Buffer.from(one).toString()
        : Array.from(viewAs('uint32', one) as Uint32Array, (code) => String.fromCodePoint(code)).join('');
    return text.replaceAll('\0', '');
  });
}

/** As NumPy's `astype`. */
export function cast(values: StoredArray, type: DataType): StoredArray {
  if (values instanceof ARRAY_TYPES[type]) return values;
  const plain: StoredArray = values;
  if (type === 'float64' || bytesPerValue(type) < 8)
    return new (ARRAY_TYPES[type] as Float64ArrayConstructor)(asNumbers(plain));
  const wide = ARRAY_TYPES[type] as BigInt64ArrayConstructor;
  return wide.from(plain as Iterable<number | bigint>, (value) =>
    typeof value === 'bigint' ? value : BigInt(Math.trunc(value)),
  );
}
