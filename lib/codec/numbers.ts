export const ARRAY_TYPES = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type DataType = keyof typeof ARRAY_TYPES;
export const DATA_TYPES = Object.keys(ARRAY_TYPES) as [DataType, ...DataType[]];

export type NumberArray =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;
export type StoredArray = NumberArray | BigInt64Array | BigUint64Array;

export function bytesPerValue(type: DataType): number {
  return ARRAY_TYPES[type].BYTES_PER_ELEMENT;
}

export function isFloat(type: DataType): boolean {
  return type === 'float32' || type === 'float64';
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** Little-endian bytes as numbers. Copies only where the bytes are not aligned. */
export function viewAs(type: DataType, bytes: Uint8Array): StoredArray {
  const size = bytesPerValue(type);
  const aligned = bytes.byteOffset % size === 0 ? bytes : new Uint8Array(bytes);
  return new ARRAY_TYPES[type](aligned.buffer as ArrayBuffer, aligned.byteOffset, aligned.length / size);
}

/** 64-bit integers become the nearest doubles, as they must in JSON. */
export function asNumbers(values: StoredArray): NumberArray {
  if (values instanceof BigInt64Array || values instanceof BigUint64Array) {
    return Float64Array.from(values as Iterable<bigint>, Number);
  }
  return values;
}
