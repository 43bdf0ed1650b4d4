import { bytesPerValue, type DataType, isFloat } from '../../codec/numbers.ts';
import type { ArrayInfo } from '../arrays.ts';
import { decodeNumbers, type Element, typeOf } from './elements.ts';
import type { ArrayNode } from './hierarchy.ts';

/** The type in which an array is handed on, what its absent chunks hold, and the attributes that mask them. */
export interface Filling {
  dataType: DataType | 'string';
  absent: number | string;
  attributes: ArrayInfo['attributes'];
}

const WIDER: Partial<Record<DataType, DataType>> = {
  int8: 'int16',
  uint8: 'int16',
  int16: 'int32',
  uint16: 'int32',
};

/** A number, `NaN` or `Infinity` as text, version 3's `0x7fc00000`, or the base64 double that xarray writes. */
export function parseFill(value: unknown, element: Element): number | undefined {
  if (Array.isArray(value) && value.length === 1) return parseFill(value[0], element);
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return undefined;
  if (element.kind === 'f' && /^0x[\da-f]+$/i.test(value) && value.length === 2 + 2 * element.bytes)
    return Number(decodeNumbers({ ...element, bigEndian: true }, Buffer.from(value.slice(2), 'hex'))[0]);
  if (/^[\w+/]{11}=$/.test(value)) return Buffer.from(value, 'base64').readDoubleLE();
  return value === 'NaN' || (value.trim() && !Number.isNaN(Number(value))) ? Number(value) : undefined;
}

/**
 * zarr-python 3 leaves out chunks of zeros even where version 2's `fill_value` is null, which is what xarray
 * writes for integers. It signs nothing, but its documents keep this order, which release 2 sorts.
 */
function leavesOutZeros(metadata: ArrayNode['metadata']): boolean {
  const names = Object.keys(metadata).filter((name) => name !== 'dtype');
  return /^shape,chunks,fill_value,order,filters,(dimension_separator,)?compressor,zarr_format/.test(
    names.join(),
  );
}

export function fillingOf(
  { metadata, attributes }: ArrayNode,
  element: Element,
  rank: number,
  version: 2 | 3,
): Filling {
  const dataType = typeOf(element);
  if (dataType === 'string') return { dataType, absent: '', attributes: {} };
  const fill = parseFill(metadata.fill_value, element);
  if (element.tickMs !== undefined) {
    const units =
      element.kind === 'M'
        ? { units: 'milliseconds since 1970-01-01', calendar: 'proleptic_gregorian' }
        : { units: 'milliseconds' };
    return { dataType, absent: fill === 0 ? 0 : Number.NaN, attributes: { ...units, _FillValue: undefined } };
  }
  const listed = (name: string): number[] =>
    [attributes[name]].flat().flatMap((value) => parseFill(value, element) ?? []);
  const [declared, others] = [listed('_FillValue'), listed('missing_value')];
  const masking = (codes: number[]): ArrayInfo['attributes'] => {
    const rest = [...codes.slice(1), ...others];
    return { _FillValue: codes[0], missing_value: rest.length > 0 ? rest : undefined };
  };
  if (fill !== undefined) {
    // zarr-python fills with 0 by default and leaves out chunks of zeros. xarray masks that 0 only in
    // version 2, where we follow it but for flags and for coordinates, which cannot be missing.
    const isValue =
      element.kind === 'b' || (fill === 0 && (version === 3 || rank < 2 || declared.length > 0));
    return { dataType, absent: fill, attributes: masking(isValue ? declared : [...declared, fill]) };
  }
  if (rank < 2 || leavesOutZeros(metadata)) return { dataType, absent: 0, attributes: masking(declared) };
  // With no fill value an absent chunk is undefined, and needs a number that says so.
  if (isFloat(dataType)) return { dataType, absent: Number.NaN, attributes: masking(declared) };
  const [code] = [...declared, ...others].filter(Number.isInteger);
  if (code !== undefined) return { dataType, absent: code, attributes: masking(declared) };
  const roomy = (attributes._Unsigned === undefined && WIDER[dataType]) || dataType;
  const range = 2 ** (8 * bytesPerValue(roomy));
  const absent = roomy.startsWith('u') ? range - 1 : -range / 2;
  return { dataType: roomy, absent, attributes: masking([absent]) };
}
