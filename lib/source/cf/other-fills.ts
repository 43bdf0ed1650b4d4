// Codes for "missing" that a file declares for certain, but not with CF's two attributes.
import type { ArrayFile, ArrayInfo } from '../arrays.ts';

/** As rasterio, R's raster, GrADS, NCL, GMT and Esri's tools write it. */
const OWN =
  /^(?:_?no_?data(?:_?val(?:ue)?s?)?|_?fill_?value|missing(?:_?(?:values?|data))?|undef|bad_?value)$/i;
/** One code for the whole file, as in NASA's land models; and WDSS-II's two, which MRMS radar files keep. */
const GLOBAL = /^(?:_FillValue|missing_value|MissingValue|MissingData|RangeFolded)$/;

function codesIn(attributes: ArrayInfo['attributes'], names: RegExp): number[] {
  return Object.entries(attributes)
    .filter(([name]) => names.test(name))
    .flatMap(([, value]) => [value ?? []].flat().map(Number));
}

/** 0 is left out: tools write it where they were given no code, and it is an ordinary value. */
export function otherFills(file: ArrayFile, { attributes }: ArrayInfo): number[] {
  const { _FillValue: fill, missing_value: missing, ...rest } = attributes;
  // xarray gives every float a `_FillValue` of NaN, which says nothing.
  if ([fill ?? [], missing ?? []].flat().some((code) => !Number.isNaN(Number(code)))) return [];
  return [...codesIn(rest, OWN), ...codesIn(file.attributes, GLOBAL)].filter(
    (code) => code !== 0 && Number.isFinite(code),
  );
}
