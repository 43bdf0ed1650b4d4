import { bytesOf, bytesPerValue, isFloat } from '../codec/numbers.ts';
import { predictorOf } from '../codec/predictor.ts';
import type { Rectangle } from './block.ts';
import type { Layout } from './layout.ts';

export interface Placement {
  /** In GDAL's order. */
  transform: readonly number[];
  crs?: string;
}

export interface TiffDescription {
  layout: Layout;
  area: Rectangle;
  placement?: Placement;
  nodata?: string;
  tileOffsets: Uint32Array;
  tileLengths: Uint32Array;
}

type Field = [tag: number, value: string | Uint16Array | Uint32Array | Float64Array];

const shorts = (...values: number[]): Uint16Array => Uint16Array.from(values);
const DEFLATE = 8;
const GEO_ASCII_PARAMS = 34737;
const USER_DEFINED = 32767;

function geoFields({ transform, crs }: Placement): Field[] {
  const [x, xx, xy, y, yx, yy] = transform;
  const fields: Field[] =
    xy === 0 && yx === 0 && xx > 0 && yy < 0
      ? [
          [33550, Float64Array.of(xx, -yy, 0)], // ModelPixelScale
          [33922, Float64Array.of(0, 0, 0, x, y, 0)], // ModelTiepoint
        ]
      : [[34264, Float64Array.of(xx, xy, 0, x, yx, yy, 0, y, 0, 0, 0, 0, 0, 0, 0, 1)]]; // ModelTransformation
  const keys = (model: number, last: number[]): Field => [
    34735,
    shorts(1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1, ...last),
  ];
  const code = Number(/^EPSG:(\d+)$/.exec(crs ?? '')?.[1]);
  // EPSG keeps the 4000s for geographic systems.
  if (code >= 4000 && code < 5000) fields.push(keys(2, [2048, 0, 1, code]));
  else if (code < USER_DEFINED) fields.push(keys(1, [3072, 0, 1, code]));
  else if (crs && /^(PROJCS|GEOGCS)\[/.test(crs)) {
    // The one way that GeoTIFF has to carry arbitrary WKT.
    const citation = `ESRI PE String = ${crs.replaceAll('|', ' ')}|`;
    fields.push(keys(USER_DEFINED, [3073, GEO_ASCII_PARAMS, Buffer.byteLength(citation), 0]));
    fields.push([GEO_ASCII_PARAMS, citation]);
  }
  return fields;
}

function fieldsOf({ layout, area, placement, nodata, tileOffsets, tileLengths }: TiffDescription): Field[] {
  const { dataType, steps } = layout;
  const perBand = (value: number): Uint16Array => new Uint16Array(steps).fill(value);
  const fields: Field[] = [
    [256, Uint32Array.of(area.columns)], // ImageWidth
    [257, Uint32Array.of(area.rows)], // ImageLength
    [258, perBand(8 * bytesPerValue(dataType))], // BitsPerSample
    [259, shorts(DEFLATE)], // Compression
    [262, shorts(1)], // PhotometricInterpretation: black is zero
    [277, shorts(steps)], // SamplesPerPixel
    [284, shorts(1)], // PlanarConfiguration: pixel-interleaved
    [317, shorts(predictorOf(dataType))], // Predictor
    [322, Uint32Array.of(layout.tileWidth)], // TileWidth
    [323, Uint32Array.of(layout.tileHeight)], // TileLength
    [324, tileOffsets],
    [325, tileLengths],
    [339, perBand(isFloat(dataType) ? 3 : dataType.startsWith('u') ? 1 : 2)], // SampleFormat
  ];
  if (steps > 1) fields.push([338, new Uint16Array(steps - 1)]); // ExtraSamples
  if (placement) fields.push(...geoFields(placement));
  if (nodata !== undefined) fields.push([42113, nodata]); // GDAL_NODATA
  return fields.sort(([a], [b]) => a - b);
}

/** A little-endian TIFF's header and its one directory. The length does not depend on the tiles' offsets. */
export function tiffHeader(description: TiffDescription): Buffer {
  const fields = fieldsOf(description);
  const directory = Buffer.alloc(8 + 2 + fields.length * 12 + 4);
  directory.write('II*\0\x08\0\0\0', 'latin1');
  directory.writeUInt16LE(fields.length, 8);
  const parts: Uint8Array[] = [directory];
  let end = directory.length;
  fields.forEach(([tag, value], index) => {
    const at = 10 + index * 12;
    const bytes = typeof value === 'string' ? Buffer.from(`${value}\0`) : bytesOf(value);
    const type =
      typeof value === 'string'
        ? 2
        : value instanceof Uint16Array
          ? 3
          : value instanceof Uint32Array
            ? 4
            : 12;
    directory.writeUInt16LE(tag, at);
    directory.writeUInt16LE(type, at + 2);
    directory.writeUInt32LE(typeof value === 'string' ? bytes.length : value.length, at + 4);
    if (bytes.length <= 4) directory.set(bytes, at + 8);
    else {
      directory.writeUInt32LE(end, at + 8);
      parts.push(bytes, new Uint8Array(bytes.length % 2));
      end += bytes.length + (bytes.length % 2);
    }
  });
  return Buffer.concat(parts);
}
