import {
  bytesOf,
  bytesPerValue,
  type DataType,
  isFloat,
  type StoredArray,
  viewAs,
} from '../../codec/numbers.ts';
import { inOwnType, missingList, type Packing } from '../../cube/packing.ts';
import { Fault } from '../../errors.ts';
import { type ArrayInfo, numberAttributes } from '../arrays.ts';
import { type DatasetOptions, fillValuesFor } from '../options.ts';

/** The type that the stored bits are meant in: NetCDF-3 has no unsigned types, and says so in `_Unsigned`. */
export function cfType(array: ArrayInfo): DataType {
  const type = array.dataType as DataType;
  const unsigned = String(array.attributes._Unsigned).toLowerCase();
  if (unsigned === 'true' && type.startsWith('int')) return `u${type}` as DataType;
  return unsigned === 'false' && type.startsWith('uint') ? (type.slice(1) as DataType) : type;
}

export function inType(values: StoredArray, type: DataType): StoredArray {
  return viewAs(type, bytesOf(values));
}

/** An attribute that holds stored numbers, with their bits read as the data's are. */
export function storedNumbers(array: ArrayInfo, name: string): number[] {
  const type = cfType(array);
  const values = numberAttributes(array, name);
  if (type === array.dataType) return values;
  const range = 2 ** (8 * bytesPerValue(type));
  return values.map((value) => {
    if (Number.isNaN(inOwnType(array.dataType as DataType, value))) return value;
    return value < 0 ? value + range : value >= range / 2 ? value - range : value;
  });
}

function factor(array: ArrayInfo, name: string): number | undefined {
  const values = numberAttributes(array, name);
  if (new Set(values).size <= 1 && values.every(Number.isFinite)) return values[0];
  throw new Fault(
    'bad-file',
    `Its ${name} (${String(array.attributes[name]).slice(0, 60)}) is not one number.`,
  );
}

function scaling(array: ArrayInfo, options: DatasetOptions): Pick<Packing, 'scale' | 'offset'> {
  const [scale = 1, offset = 0] = [factor(array, 'scale_factor'), factor(array, 'add_offset')];
  const rule = options.scaling ?? array.scaling ?? 'cf';
  // A scale of 0 is how some writers say "not scaled".
  const times = scale === 0 ? 1 : rule === 'divide' ? 1 / scale : scale;
  const plus = rule === 'cf' ? offset : -offset * times;
  return { ...(times !== 1 && { scale: times }), ...(plus !== 0 && { offset: plus }) };
}

function validBounds(
  array: ArrayInfo,
  { scale = 1, offset = 0 }: Packing,
): Pick<Packing, 'validMin' | 'validMax'> {
  const type = cfType(array);
  const packed = !isFloat(type) && (scale !== 1 || offset !== 0);
  const bounds = (name: string): number[] => {
    const values = storedNumbers(array, name);
    const declared = array.attributeTypes[name];
    // Bounds in floats that the packing can reach are in unpacked units. They say nothing of stored numbers.
    // Zarr records no types, so any of its bounds may be floats.
    const reachable = (value: number): boolean =>
      !Number.isNaN(inOwnType(type, Math.trunc((value - offset) / scale)));
    if (packed && (!declared || isFloat(declared)) && values.every(reachable)) return [];
    return values.every((value) => Number.isFinite(value) && inOwnType(type, value) === value) ? values : [];
  };
  const range = bounds('valid_range');
  const [validMin, validMax] = range.length === 2 ? range : [bounds('valid_min')[0], bounds('valid_max')[0]];
  // Reversed bounds would mask everything; they are unsigned ones written in a signed type.
  if (validMin > validMax) return {};
  return { ...(validMin !== undefined && { validMin }), ...(validMax !== undefined && { validMax }) };
}

/** Masking and packing by the CF conventions, as the netCDF4 library for Python reads them. */
export function cfPacking(
  array: ArrayInfo,
  options: DatasetOptions,
  otherFills: readonly number[] = [],
): Packing {
  const type = cfType(array);
  const packing: Packing = scaling(array, options);
  const fill = storedNumbers(array, '_FillValue');
  const declared = fillValuesFor(options, array.path) ?? [
    ...fill,
    ...storedNumbers(array, 'missing_value'),
    ...otherFills,
  ];
  const unwritten = fill.length === 0 && type === array.dataType ? (array.defaultFill ?? []) : [];
  const missing = declared.concat(unwritten).filter((value) => isFloat(type) || !Number.isNaN(value));
  if (missing.length > 0) packing.missing = missingList(missing);
  const factorTypes = ['scale_factor', 'add_offset'].flatMap((name) => array.attributeTypes[name] ?? []);
  const single = factorTypes.includes('float32') && !factorTypes.includes('float64');
  // Wider integers would lose digits in a float32.
  const narrow = bytesPerValue(type) <= 2 || type === 'float32';
  if (single && narrow && (packing.scale || packing.offset)) packing.float32 = true;
  return { ...packing, ...validBounds(array, packing) };
}
