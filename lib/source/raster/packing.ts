// How a band's stored numbers become values: its codes for "missing", its valid range, and its scale.
import { isFloat } from '../../codec/numbers.ts';
import { inOwnType, missingList, type Packing } from '../../cube/packing.ts';
import { Fault } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import { lastPart } from '../arrays.ts';
import { fillValuesFor, type Scaling } from '../options.ts';
import type { SourceRequest } from '../source.ts';
import { type BandHeader, itemOf, numbersInItem, type RasterHeader } from './header.ts';

const FLOAT32_MAX = 3.4028234663852886e38;

/** Producers who mark gaps with a code and declare none, told by the names that they give their files. */
const UNDECLARED_FILLS: [name: RegExp, codes: number[]][] = [
  [/(?<![a-z])(chirps?(?![a-z])|chirts)/i, [-9999]],
  [/^africa_(arc|rfe)\./i, [-999]],
  [/^3B-(HHR|DAY|MO)[-.].*IMERG/i, [29999]],
  [/^MRMS_.*(QPE|PrecipRate)/i, [-3, -1]],
  [/^MRMS_.*Reflectivity/i, [-999, -99]],
];

/** A MODIS or VIIRS product's short name, as it begins a granule's name. */
const MODIS_PRODUCT = /(?<![A-Za-z])(M[OYC]D|VNP|VIP)(\d\d)(?=[A-Z_.]|$)/;

/** Reads the packing of each band of one variable. */
export class BandPackings {
  readonly warnings: Warning[] = [];
  readonly #header: RasterHeader;
  readonly #request: Pick<SourceRequest, 'name' | 'options'>;
  readonly #variable: string;
  readonly #undeclared: number[];
  /** The number of the MODIS product that the raster was made from, if it was. */
  readonly #modis: string | undefined;
  readonly #distinct = new Map<string, Packing>();

  constructor(header: RasterHeader, request: Pick<SourceRequest, 'name' | 'options'>, variable: string) {
    this.#header = header;
    this.#request = request;
    this.#variable = variable;
    const names = [lastPart(request.name), lastPart(header.items.get('TIFFTAG_DOCUMENTNAME') ?? '')];
    this.#undeclared = UNDECLARED_FILLS.find(([name]) => names.some((one) => name.test(one)))?.[1] ?? [];
    const granule = [header.items.get('SHORTNAME'), header.items.get('LOCALGRANULEID'), ...names];
    this.#modis = MODIS_PRODUCT.exec(granule.join('_'))?.[2];
  }

  /** Bands that are alike share one object. `maskCode` is what masked cells are given, where that is not NaN. */
  of(band: BandHeader, maskCode?: number): Packing {
    const scaling = this.#scaling(band);
    const missing = missingList([...this.#missingCodes(band), ...(maskCode === undefined ? [] : [maskCode])]);
    const packing = { ...scaling, missing, ...this.#validRange(band, scaling) };
    const key = JSON.stringify(packing);
    if (!this.#distinct.has(key)) this.#distinct.set(key, packing);
    return this.#distinct.get(key) as Packing;
  }

  #numbers(band: BandHeader, ...names: string[]): number[] {
    return numbersInItem(itemOf(this.#header, band, ...names));
  }

  /** Whether floats still carry the items of the integers that they were worked out from. */
  #hasStaleItems(band: BandHeader): boolean {
    const [scale = 1] = this.#numbers(band, 'scale_factor');
    const wasPacked = scale !== 1 || itemOf(this.#header, band, 'scale_factor_err', 'calibrated_nt');
    return isFloat(this.#header.dataType) && (band.scale ?? 1) === 1 && Boolean(wasPacked);
  }

  #missingCodes(band: BandHeader): number[] {
    // A fill of 0 is often left over from before the band was given a nodata value of its own.
    const inItems = [
      ...this.#numbers(band, '_FillValue', 'FillValue', 'fill_value'),
      ...this.#numbers(band, 'missing_value', 'MissingValue'),
    ].filter((code) => code !== 0 || (band.nodata === undefined && !this.#hasStaleItems(band)));
    const declared = fillValuesFor(this.#request.options, this.#variable) ?? [
      ...(band.nodata === undefined ? [] : [band.nodata]),
      ...inItems,
      ...this.#undeclared,
    ];
    // Many writers store the extreme float32 and declare it with six digits, which names a neighbour.
    const isExtreme = (code: number): boolean =>
      this.#header.dataType === 'float32' && Math.abs(Math.abs(code) / FLOAT32_MAX - 1) < 1e-5;
    return declared.flatMap((code) => (isExtreme(code) ? [code, Math.sign(code) * FLOAT32_MAX] : code));
  }

  /** As in the HDF4 file: MODIS's reflectances and indices divide, its surface temperatures follow CF. */
  #modisRule(band: BandHeader, scale: number): Scaling | undefined {
    const quantity = `${itemOf(this.#header, band, 'long_name')} ${itemOf(this.#header, band, 'units')}`;
    const isDivisor = ['09', '13'].includes(this.#modis ?? '') || /NDVI|\bEVI|reflectance/i.test(quantity);
    if (isDivisor && [10, 100, 1000, 10_000].includes(scale)) return 'divide';
    if (!this.#modis) return undefined;
    return ['11', '21'].includes(this.#modis) || !itemOf(this.#header, band, 'calibrated_nt') ? 'cf' : 'hdf4';
  }

  #scaling(band: BandHeader): Pick<Packing, 'scale' | 'offset'> {
    let [scale, offset] = [band.scale ?? 1, band.offset ?? 0];
    if (!Number.isFinite(scale + offset))
      throw new Fault(
        'bad-file',
        `The scale or offset of a band of "${this.#request.name}" is not a number.`,
      );
    const [[itemScale = 1], [itemOffset = 0]] = ['scale_factor', 'add_offset'].map((name) =>
      this.#numbers(band, name),
    );
    const hasItems = itemScale !== 0 && (itemScale !== 1 || itemOffset !== 0);
    const isOnlyInItems = hasItems && scale === 1 && offset === 0 && !isFloat(this.#header.dataType);
    const asked = this.#request.options.scaling;
    let rule = asked ?? this.#modisRule(band, isOnlyInItems ? itemScale : scale);
    if (rule && hasItems && (isOnlyInItems || Math.abs(scale / itemScale - 1) < 1e-6))
      [scale, offset] = [itemScale, itemOffset];
    // GDAL has turned HDF4's rule into its own already.
    else if (rule === 'hdf4' && !asked) rule = 'cf';
    if (!rule && isOnlyInItems && this.warnings.length === 0)
      this.warnings.push({
        code: 'scale-not-applied',
        message: `"${this.#variable}" has a scale_factor or add_offset among its metadata, but its bands have no scale, so it gives the stored numbers. To apply them, set "scaling" to "cf" or "divide" in dataset.json.`,
      });
    const times = rule === 'divide' ? 1 / scale : scale;
    const plus = rule === 'divide' || rule === 'hdf4' ? 0 - offset * times : offset;
    return times === 1 && plus === 0 ? {} : { scale: times, offset: plus };
  }

  #validRange(band: BandHeader, { scale = 1, offset = 0 }: Packing): Pick<Packing, 'validMin' | 'validMax'> {
    const { dataType } = this.#header;
    const range = this.#numbers(band, 'valid_range', 'VALID_RANGE', 'ValidRange');
    const [validMin, validMax] =
      range.length === 2
        ? range
        : ['min', 'max'].map((end) => this.#numbers(band, `valid_${end}`, `VALID_${end.toUpperCase()}`)[0]);
    const bounds = [validMin, validMax].filter((bound) => bound !== undefined);
    if (bounds.length === 0 || validMin > validMax || !bounds.every(Number.isFinite)) return {};
    if (this.#hasStaleItems(band)) return {};
    if (!isFloat(dataType) && !this.#modis) {
      // Text does not say whether bounds are stored numbers, as CF has it. Some writers give unpacked values.
      const isReachable = (bound: number): boolean =>
        !Number.isNaN(inOwnType(dataType, Math.trunc((bound - offset) / scale)));
      const isNarrow = Math.abs(scale) <= 0.01 && bounds.every((bound) => Math.abs(bound) <= 500);
      const areUnpacked = (offset !== 0 || isNarrow) && bounds.every(isReachable);
      if (areUnpacked || !bounds.every(Number.isInteger)) return {};
    }
    return { ...(validMin !== undefined && { validMin }), ...(validMax !== undefined && { validMax }) };
  }
}
