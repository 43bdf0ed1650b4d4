// GRIB 2. Its sections are: 0 indicator, 1 identification, 2 local use, 3 grid, 4 product, 5 packing, 6 bitmap, 7 data.
// A message may repeat them from 2, 3 or 4 on, with a field for each.
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import { CENTRE, type Encoding, type Extent, type Field, SPECTRAL, UNSCALED } from './field.ts';
import { Octets } from './octets.ts';
import { dateAt, productOf } from './products.ts';

/** The packings of code table 5.0 that begin with a reference value and two scales. 50001 and 50002 are ECMWF's. */
const SCALED_PACKINGS = [0, 2, 3, 40, 41, 42, 61, 50001, 50002];
const SPECTRAL_PACKINGS = [50, 51, 53, 50000];
/** The numbers that JPEG 2000 and PNG had before the WMO adopted them. */
const OLD_PACKINGS: Record<number, number | undefined> = { 40000: 40, 40010: 41 };
/** Code table 6.0. */
const BITMAP = { follows: 0, asBefore: 254, none: 255 };

function marsOf(local: Octets | undefined, centre: number): Field['mars'] {
  if (centre !== CENTRE.ecmwf || !local || local.bytes.length < 17) return undefined;
  return { class: local.uint(8, 2), type: local.uint(10, 2), stream: local.uint(12, 2) };
}

function encodingOf(section: Octets, bitmap: Extent | undefined, data: Extent): Encoding {
  const template = OLD_PACKINGS[section.uint(10, 2)] ?? section.uint(10, 2);
  const common = { template, section, bitmap, data };
  if (!SCALED_PACKINGS.includes(template))
    return { ...common, ...UNSCALED, bits: section.uint(12) * (template === 4 ? 32 : 1) };
  return {
    ...common,
    reference: section.float(12),
    binaryScale: section.int(16, 2),
    decimalScale: section.int(18, 2),
    bits: section.uint(20),
  };
}

/** The fields of the GRIB 2 message at `start`, and where its closing `7777` should be. */
export function readEdition2(file: ByteFile, start: number): { fields: Field[]; end: number } {
  const head = file.read(start, 16);
  const end = start + Number(head.readBigUInt64BE(8)) - 4;
  file.need(end + 4);
  const sections: (Octets | undefined)[] = [];
  const fields: Field[] = [];
  let [bitmap, lastBitmap]: (Extent | undefined)[] = [];
  let bitmapKind = BITMAP.none;
  for (let at = start + 16; at < end; ) {
    const front = file.read(at, 6);
    const [length, number] = [front.readUInt32BE(), front[4]];
    if (length < 5 || at + length > end || number > 7) throw damaged("a message's sections do not fit in it");
    if (number === 6) {
      bitmapKind = front[5];
      if (bitmapKind === BITMAP.follows) lastBitmap = { start: at + 6, length: length - 6 };
      bitmap = bitmapKind === BITMAP.none ? undefined : lastBitmap;
    } else if (number === 7) {
      const [, identity, local, gridSection, product, packing] = sections;
      if (!identity || !gridSection || !product || !packing) throw damaged('a message lacks a section');
      const encoding = encodingOf(packing, bitmap, { start: at + 5, length: length - 5 });
      const code = [head[6], product.uint(10), product.uint(11)];
      const field: Field = {
        edition: 2,
        centre: identity.uint(6, 2),
        code,
        gridSection,
        encoding,
        mars: marsOf(local, identity.uint(6, 2)),
        points: gridSection.uint(7, 4),
        message: { start, length: end + 4 - start, field: fields.length + 1 },
        ...productOf(product, dateAt(identity, 13)),
      };
      if (SPECTRAL_PACKINGS.includes(encoding.template)) field.objection ??= SPECTRAL;
      if (![BITMAP.follows, BITMAP.none].includes(bitmapKind) && !(bitmapKind === BITMAP.asBefore && bitmap))
        field.objection ??= 'It names a catalogued bitmap and does not hold it.';
      fields.push(field);
    } else sections[number] = new Octets(file.read(at, number === 2 ? Math.min(length, 32) : length));
    at += length;
  }
  return { fields, end };
}
