// IEEE 754's 16-bit floats, which HDF5 and Zarr may hold and Node 20 cannot read.
import type { StoredArray } from '../../codec/numbers.ts';

function halfToNumber(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size =
    exponent === 31
      ? fraction
        ? Number.NaN
        : Infinity
      : exponent
        ? (1024 + fraction) * 2 ** (exponent - 25)
        : fraction * 2 ** -24;
  return bits >> 15 ? -size : size;
}

/** From their bits, as unsigned 16-bit integers. Every one is a float32 exactly. */
export function halfFloats(bits: StoredArray): Float32Array {
  return new Float32Array(bits as Uint16Array).map(halfToNumber);
}
