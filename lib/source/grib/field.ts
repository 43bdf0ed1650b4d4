// GRIB is defined in the WMO's Manual on Codes (WMO-No. 306), volume I.2, as FM 92. The files of this folder cite its
// sections, templates and code tables by number, and octets by their position from 1.
import type { StepMethod } from '../../time/intervals.ts';
import type { Octets } from './octets.ts';

export interface Extent {
  start: number;
  length: number;
}

/** Each value is (reference + integer × 2^binaryScale) ÷ 10^decimalScale. */
export interface Encoding {
  /** As GRIB 2 numbers them. GRIB 1's simple packing is 0 too. */
  template: number;
  reference: number;
  binaryScale: number;
  decimalScale: number;
  bits: number;
  /** GRIB 2's section 5, which has the rest. */
  section?: Octets;
  bitmap?: Extent;
  data: Extent;
}

/** Stands for GRIB 1's second-order packings, which have no number in GRIB 2. */
export const SECOND_ORDER_1 = -1;

export const UNSCALED = { reference: 0, binaryScale: 0, decimalScale: 0 } as const;

export interface Level {
  /** The edition's codes for the surface, and for the other side of a layer. */
  surface: number;
  secondSurface?: number;
  level?: number;
  secondLevel?: number;
}

/** One parameter on one level at one time: a GRIB 1 message, or a part of a GRIB 2 message. */
export interface Field extends Level {
  edition: 1 | 2;
  centre: number;
  /** Table and parameter, or discipline, category and number. */
  code: number[];
  constituent?: number;
  /** What sets it apart from the plain parameter, such as `spread` or `percentile90`. */
  product?: string;
  member?: number;
  referenceTime: number;
  validTime: number;
  /** Over the period that ends at the valid time, in the codes of GRIB 2. */
  statistic?: number;
  periodStart?: number;
  /** The time that it covers, where that is not its period. Names never depend on this. */
  covers?: { start: number; end: number; method: StepMethod };
  /** The codes by which ECMWF's archive files it. */
  mars?: { class: number; type: number; stream: number };
  /** The number of its grid's points, missing ones included, where the message shows it. */
  points?: number;
  /** The whole message, and which of its fields this is, from 1. */
  message: Extent & { field: number };
  /** Its place among all the fields of the file, from 1. */
  position?: number;
  gridSection: Octets;
  encoding: Encoding;
  /** Why it cannot be used. */
  objection?: string;
}

/** Code table 4.10. */
export const STATISTIC = {
  average: 0,
  accumulation: 1,
  maximum: 2,
  minimum: 3,
  difference: 4,
  summation: 11,
} as const;

/** Common code table C-11. */
export const CENTRE = { ncep: 7, ecmwf: 98, noaaResearch: 161 } as const;

export const SPECTRAL =
  'It holds spherical harmonics, not a grid. Ask for it on a grid, or convert it with "cdo sp2gp".';
