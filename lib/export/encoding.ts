import { ARRAY_TYPES, bytesPerValue, type DataType, isFloat, type NumberArray } from '../codec/numbers.ts';
import { inOwnType } from '../cube/packing.ts';
import { Fault } from '../errors.ts';

export type PixelType = Exclude<DataType, 'int64' | 'uint64'>;

/** How an output stores its numbers. */
export interface Encoding {
  type: PixelType;
  /** Absent for NaN, which JSON cannot hold. */
  nodata?: number;
}

/** A value is `stored × scale + offset`. */
export interface Scaling {
  scale?: number;
  offset?: number;
}

export function isScaled({ scale = 1, offset = 0 }: Scaling): boolean {
  return scale !== 1 || offset !== 0;
}

/** The number of a type that data is least likely to use. */
export function extremeOf(type: PixelType): number | undefined {
  if (isFloat(type)) return undefined;
  const range = 2 ** (8 * bytesPerValue(type));
  return type.startsWith('u') ? range - 1 : -range / 2;
}

/**
 * An encoding for every number of `type`, and for "missing". Where the data has set no number aside for
 * that, any may be in use, so the type grows.
 */
export function losslessEncoding(type: DataType, setAside: number | undefined): Encoding {
  if (type === 'int64' || type === 'uint64') return { type: 'float64' };
  if (isFloat(type)) return { type };
  // GDAL before 3.7 has no signed byte.
  if (type !== 'int8' && setAside !== undefined && inOwnType(type, setAside) === setAside)
    return { type, nodata: setAside };
  const wider = (['int16', 'int32', 'float64'] as const)[Math.log2(bytesPerValue(type))];
  return { type: wider, nodata: extremeOf(wider) };
}

/** Numbers, NaN where missing, as stored. One that would change, beyond rounding, or read as missing is refused. */
export function encode(values: Float64Array, { type, nodata = Number.NaN }: Encoding): NumberArray {
  const stored = new ARRAY_TYPES[type](values.length);
  const whole = !isFloat(type);
  const missing = inOwnType(type, nodata);
  for (let i = 0; i < values.length; i++) {
    const value = whole ? Math.round(values[i]) : values[i];
    if (Number.isNaN(value)) {
      stored[i] = missing;
      continue;
    }
    stored[i] = value;
    if (whole ? stored[i] !== value : Number.isFinite(value) && !Number.isFinite(stored[i]))
      throw new Fault('bad-request', `The value ${values[i]} does not fit ${type}. Choose a wider type.`);
    if (stored[i] === missing) {
      const way = 'Choose another nodata value or a wider type.';
      throw new Fault('bad-request', `The value ${values[i]} would read as nodata (${nodata}). ${way}`);
    }
  }
  return stored;
}
