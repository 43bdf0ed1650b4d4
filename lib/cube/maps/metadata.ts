// What a stored COG tells other programs of its numbers, in GDAL's two TIFF fields. We never read these back.
import { type DataType, isFloat } from '../../codec/numbers.ts';
import { inOwnType, type Packing } from '../packing.ts';

export interface MapLabels {
  units?: string;
  /** Of the whole file, such as the variable's name and the calendar. */
  items: Record<string, string | number | undefined>;
  /** A band's time. */
  describe(band: number): string | number;
}

/** GDAL escapes a value, and then its XML writer does so again. */
function escaped(text: string | number, times = 2): string {
  const once = String(text)
    .replace(/\p{Cc}/gu, ' ')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replaceAll('"', '&quot;');
  return times > 1 ? escaped(once, times - 1) : once;
}

/** The codes for "missing" that the type can hold. */
function codesOf(dataType: DataType, { missing = [] }: Packing): number[] {
  const codes = missing.map((code) => inOwnType(dataType, Number(code)));
  return isFloat(dataType) ? codes : codes.filter((code) => !Number.isNaN(code));
}

/** TIFF has one nodata for all bands, so bands that differ in it go into different files. */
export function nodataOf(dataType: DataType, packing: Packing): string | undefined {
  const [code = isFloat(dataType) ? Number.NaN : undefined] = codesOf(dataType, packing);
  // Large integers have to be written out in full.
  if (code !== undefined && !isFloat(dataType)) return BigInt(code).toString();
  return code?.toString().replace('NaN', 'nan').replace('Infinity', 'inf');
}

/** `firstBand` is the file's first, counted in the run. `packings` has one for each band of the file. */
export function gdalMetadata(
  dataType: DataType,
  labels: MapLabels,
  firstBand: number,
  packings: readonly Packing[],
): string {
  const item = (name: string, value: string | number | undefined, attributes = ''): string =>
    value === undefined ? '' : `<Item name="${escaped(name, 1)}"${attributes}>${escaped(value)}</Item>`;
  const own = Object.entries(labels.items).map(([name, value]) => item(name, value));
  const bands = packings.map((packing, band) => {
    const [sample, codes] = [` sample="${band}"`, codesOf(dataType, packing)];
    const role = (name: string, value: string | number | undefined): string =>
      item(name.toUpperCase(), value, `${sample} role="${name}"`);
    return [
      role('description', labels.describe(firstBand + band)),
      role('scale', packing.scale),
      role('offset', packing.offset),
      role('unittype', labels.units),
      item('missing_value', codes.length > 1 ? `{${codes.join(',')}}` : undefined, sample),
      item('valid_min', packing.validMin, sample),
      item('valid_max', packing.validMax, sample),
    ].join('');
  });
  return `<GDALMetadata>${own.join('')}${bands.join('')}</GDALMetadata>`;
}
