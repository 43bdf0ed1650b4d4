// GRIB 1. Its sections are: 1 product, 2 grid, 3 bitmap, 4 data. Octets from 41 of section 1 are each centre's own.
import { DAY_MS } from '../../time/calendar.ts';
import { type ByteFile, damaged } from '../binary/byte-file.ts';
import {
  CENTRE,
  type Encoding,
  type Extent,
  type Field,
  type Level,
  SECOND_ORDER_1,
  SPECTRAL,
  STATISTIC,
  UNSCALED,
} from './field.ts';
import { Octets } from './octets.ts';
import { instantOf, isDate, later, monthAround } from './times.ts';

const { ecmwf: ECMWF, ncep: NCEP } = CENTRE;
/** The kinds of level in code table 3 that have two sides. */
const LAYERS = [101, 104, 106, 108, 110, 112, 114, 116, 120, 121, 128, 141];
/** The time range indicators of code table 5 whose period runs from P1 to P2, and what they compute over it. */
const PERIODS: Record<number, number | undefined> = {
  3: STATISTIC.average,
  4: STATISTIC.accumulation,
  5: STATISTIC.difference,
  118: STATISTIC.maximum,
  119: STATISTIC.minimum,
};
/** Those that join N products, which lie P2 apart. */
const SERIES: Record<number, 'mean' | 'sum' | undefined> = {
  113: 'mean',
  114: 'sum',
  115: 'mean',
  116: 'sum',
  123: 'mean',
  124: 'sum',
};
/** ECMWF's local definitions for the months of a seasonal forecast, and its types for their extremes. */
const SEASONAL = { definitions: [12, 16], extremes: [81, 82] };
/** Code table 11: the flags in octet 4 of the data section. */
const DATA_FLAG = { harmonics: 128, secondOrder: 64, integers: 32, more: 16 };

type Times = Pick<Field, 'referenceTime' | 'validTime' | 'statistic' | 'periodStart' | 'covers'>;

function timesOf(product: Octets): Times {
  const year = (product.uint(25) - 1) * 100 + product.uint(13);
  const referenceTime = instantOf([year, ...[14, 15, 16, 17].map((position) => product.uint(position))]);
  const after = (count: number): number => later(referenceTime, count, product.uint(18), 1);
  const [first, second, range, count] = [
    product.uint(19),
    product.uint(20),
    product.uint(21),
    product.uint(22, 2),
  ];
  if (range === 10) return { referenceTime, validTime: after(product.uint(19, 2)) };
  if (range === 6 || range === 7) {
    const validTime = after(range === 6 ? -second : second);
    return { referenceTime, validTime, periodStart: after(-first), statistic: STATISTIC.average };
  }
  if (range === 2 || range in PERIODS || range >= 128) {
    const validTime = after(second);
    // NCEP, JMA and ECMWF each number their means over many forecasts from 128. Their count shows a month.
    const month = monthAround(validTime);
    const isMonthly = range >= 128 && count > 0 && count % ((month.end - month.start) / DAY_MS) === 0;
    const covers = isMonthly ? { ...month, method: 'mean' as const } : undefined;
    return { referenceTime, validTime, periodStart: after(first), statistic: PERIODS[range], covers };
  }
  // The rest are instants, or statistics of many forecasts, which are dated by the first of them.
  const validTime = after(range === 51 ? 0 : first);
  const method = count > 1 && second > 0 && SERIES[range];
  return {
    referenceTime,
    validTime,
    ...(method && { covers: { start: validTime, end: after(first + count * second), method } }),
  };
}

function marsOf(product: Octets): Field['mars'] {
  if (![product.uint(5), product.uint(26)].includes(ECMWF) || product.bytes.length < 52) return undefined;
  return { class: product.uint(42), type: product.uint(43), stream: product.uint(44, 2) };
}

/** A seasonal forecast's monthly statistic has only a step, and names its month in octets 56 to 59. */
function withSeasonalMonth(times: Times, product: Octets): Times {
  if (!marsOf(product) || product.bytes.length < 59 || !SEASONAL.definitions.includes(product.uint(41)))
    return times;
  const first = [Math.floor(product.uint(56, 4) / 100), product.uint(56, 4) % 100, 1, 0, 0];
  if (!isDate(first)) return times;
  const { start, end } = monthAround(instantOf(first));
  const method = SEASONAL.extremes.includes(product.uint(43)) ? 'extreme' : 'mean';
  const isStampedNear = times.validTime > start && times.validTime <= end + DAY_MS;
  return { ...times, validTime: isStampedNear ? times.validTime : end, covers: { start, end, method } };
}

function levelOf(product: Octets): Level {
  const surface = product.uint(10);
  if (LAYERS.includes(surface)) return { surface, level: product.uint(11), secondLevel: product.uint(12) };
  return { surface, level: product.uint(11, 2) };
}

/** GRIB 1 has no place for ensembles, so each centre adds its own. */
function ensembleOf(product: Octets): Pick<Field, 'member' | 'product'> {
  if (product.bytes.length < 45) return {};
  const [definition, kind] = [product.uint(41), product.uint(43)];
  if (product.uint(5) === NCEP && product.uint(26) === 2 && definition === 1) {
    const role = product.uint(42);
    return role <= 3 ? { member: role === 1 ? 0 : 2 * kind - (role === 2 ? 1 : 0) } : {};
  }
  if (!marsOf(product)) return {};
  if (kind === 17 || kind === 18) return { product: kind === 17 ? 'mean' : 'spread' };
  if ([4, 12, 15, 16, 23].includes(definition)) return { member: product.uint(50, 2) };
  const isEnsemble = kind === 10 || kind === 11 || product.uint(50, 2) > 0;
  return [1, 13, 18, 26, 30, 36].includes(definition) && isEnsemble ? { member: product.uint(50) } : {};
}

function encodingOf(product: Octets, head: Octets, whole: Extent): Encoding | undefined {
  const after = (octets: number): Extent => ({ start: whole.start + octets, length: whole.length - octets });
  const flags = head.uint(4);
  const scaled = {
    reference: head.ibmFloat(7),
    binaryScale: head.int(5, 2),
    decimalScale: product.int(27, 2),
    bits: head.uint(11),
  };
  if (flags & DATA_FLAG.secondOrder) return { ...scaled, template: SECOND_ORDER_1, data: whole };
  if (!(flags & DATA_FLAG.more)) return { ...scaled, template: 0, data: after(11) };
  // ecCodes marks plain floats as integers with further flags, and gives their precision before them.
  const precision = flags & DATA_FLAG.integers ? head.uint(12) : 0;
  return precision === 1 || precision === 2
    ? { ...UNSCALED, template: 4, bits: 32 * precision, data: after(12) }
    : undefined;
}

/** By the length of the bitmap or of the values, less the bits that each says are unused. */
function pointsOf(
  file: ByteFile,
  head: Octets,
  encoding: Encoding | undefined,
  bitmap?: Extent,
): number | undefined {
  if (bitmap) return 8 * (bitmap.length - 6) - file.read(bitmap.start + 3, 1)[0];
  if (encoding?.template !== 0 || encoding.bits === 0) return undefined;
  return Math.floor((8 * encoding.data.length - (head.uint(4) & 15)) / encoding.bits);
}

/** The GRIB 1 message at `start`, and where its closing `7777` should be. */
export function readEdition1(file: ByteFile, start: number): { fields: Field[]; end: number } {
  const lengthAt = (position: number): number => file.read(position, 3).readUIntBE(0, 3);
  let at = start + 8;
  const skip = (): { start: number; length: number } => {
    const section = { start: at, length: lengthAt(at) };
    at += section.length;
    return section;
  };
  const read = (): Octets => new Octets(file.read(at, skip().length));
  const product = read();
  const gridSection = product.uint(8) & 128 ? read() : new Octets(Buffer.alloc(0));
  const bitmap = product.uint(8) & 64 ? skip() : undefined;
  const data = new Octets(file.read(at, 12));
  const [stated, dataLength] = [lengthAt(start + 4), data.uint(1, 3)];
  // ECMWF counts a message of over 8 MB in units of 120 bytes, and puts the remainder in the data's length.
  const end =
    start + (stated >= 2 ** 23 && dataLength < 120 ? (stated - 2 ** 23) * 120 - dataLength : stated - 4);
  if (end < at + 11) throw damaged("a message's sections do not fit in it");
  const encoding = encodingOf(product, data, { start: at, length: end - at });
  const unsupported = [
    data.uint(4) & DATA_FLAG.harmonics && SPECTRAL,
    !encoding && 'It holds a matrix at each point, or floats of a precision that is not supported.',
    gridSection.bytes.length === 0 &&
      `It names a catalogued grid (${product.uint(7)}) and does not describe it.`,
    bitmap &&
      file.read(bitmap.start + 4, 2).readUInt16BE() > 0 &&
      'It names a catalogued bitmap and does not hold it.',
  ];
  const field: Field = {
    edition: 1,
    centre: product.uint(26) === ECMWF && product.uint(4) >= 128 ? ECMWF : product.uint(5),
    code: [product.uint(4), product.uint(9)],
    ...levelOf(product),
    ...withSeasonalMonth(timesOf(product), product),
    ...ensembleOf(product),
    gridSection,
    mars: marsOf(product),
    points: pointsOf(file, data, encoding, bitmap),
    message: { start, length: end + 4 - start, field: 1 },
    encoding: {
      ...(encoding ?? { ...UNSCALED, template: 0, bits: 0, data: { start: at, length: 0 } }),
      bitmap: bitmap && { start: bitmap.start + 6, length: bitmap.length - 6 },
    },
    objection: unsupported.find((reason) => typeof reason === 'string'),
  };
  return { fields: [field], end };
}
