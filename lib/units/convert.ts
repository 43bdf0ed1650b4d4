import { Fault } from '../errors.ts';
import { multiply, ONE, parseProduct, productText } from './product.ts';
import { type Dimensions, type KnownUnit, unitSpelt } from './table.ts';

/** A number in the old units, times `scale`, plus `offset`, is the number in the new. */
export interface Conversion {
  scale: number;
  offset: number;
  /** Whether it takes a month or a year to have its mean length. */
  approximate: boolean;
}

/** A unit in SI terms. Words that the table lacks, such as `psu`, are kept, and must be the same on both sides. */
interface Resolved extends KnownUnit {
  unknown: string;
  /** The powers of months and years, to tell whether they cancel. */
  varying: number;
  /** The zero of the temperature scale that it multiplies, as degree days do. */
  scaleZero?: number;
}

const BASES = ['m', 'kg', 's', 'K', 'mol', 'A', 'rad'];
const WATER_DENSITY = 1000;

function resolve(units: string): Resolved | undefined {
  const product = parseProduct(units);
  if (!product) return undefined;
  const dimensions = BASES.map(() => 0);
  const resolved: Resolved = { scale: product.factor, dimensions, unknown: '', varying: 0 };
  for (const [word, power] of [...product.powers].sort()) {
    const known = unitSpelt(word);
    if (!known) {
      resolved.unknown += ` ${word}${power === 1 ? '' : power}`;
      continue;
    }
    resolved.scale *= known.scale ** power;
    for (const [base, own] of known.dimensions.entries()) dimensions[base] += own * power;
    if (known.varies) resolved.varying += power;
    if (known.dimensions[3] === 1 && power === 1) resolved.scaleZero = known.zero ?? 0;
  }
  // Only a temperature by itself has an offset: 1 degC/h is 1 K/h.
  return product.powers.size === 1 ? { ...resolved, zero: resolved.scaleZero } : resolved;
}

function sameDimensions(a: Dimensions, b: Dimensions): boolean {
  return a.every((power, base) => power === b[base]);
}

/** Whether the first is a mass on an area, and the second the depth of water that has that mass. */
function isWaterDepth([length, mass, ...rest]: Dimensions, depth: Dimensions): boolean {
  return length === -2 && mass === 1 && sameDimensions([1, 0, ...rest], depth);
}

function inBaseUnits({ dimensions }: Resolved): string {
  const powers = new Map(BASES.map((base, index) => [base, dimensions[index]]));
  return productText(multiply(ONE, { factor: 1, powers }));
}

/** Takes away the last digits' noise, so that kelvin to degF is × 1.8 − 459.67 exactly. */
function tidy(value: number): number {
  const rounded = Number(value.toPrecision(13));
  return Math.abs(rounded - value) <= Math.abs(value) * 2e-15 ? rounded : value;
}

function ratioOf(from: Resolved, to: Resolved): number | undefined {
  if (from.unknown !== to.unknown) return undefined;
  const ratio = from.scale / to.scale;
  if (sameDimensions(from.dimensions, to.dimensions)) return ratio;
  if (isWaterDepth(from.dimensions, to.dimensions)) return ratio / WATER_DENSITY;
  return isWaterDepth(to.dimensions, from.dimensions) ? ratio * WATER_DENSITY : undefined;
}

function whyNot(from: Resolved, to: Resolved): string {
  if (from.unknown !== to.unknown) {
    const unknown = (to.unknown || from.unknown).trim();
    return `"${unknown}" is not a known unit. Write units as UDUNITS does, such as degC, mm/day or hPa, or convert with expression.`;
  }
  const timesSeconds = (power: number): Resolved => ({
    ...from,
    dimensions: from.dimensions.map((own, base) => (base === 2 ? own + power : own)),
  });
  const advice = ratioOf(timesSeconds(1), to)
    ? ' To total a rate over time, use period with reducer=integral.'
    : ratioOf(timesSeconds(-1), to)
      ? ' To make a rate of an amount, divide it by its time with expression.'
      : ' If the file labels its units wrongly, set "units" in dataset.json.';
  return `They measure different things: ${inBaseUnits(from)} and ${inBaseUnits(to)}.${advice}`;
}

/** How to go from some units to others. A `difference` of temperatures takes no offset. A kg m-2 is a mm of water. */
export function conversionBetween(from: string, to: string, { difference = false } = {}): Conversion {
  if (from.trim() === to.trim()) return { scale: 1, offset: 0, approximate: false };
  const refusal = (reason: string): Fault =>
    new Fault('bad-request', `"${from.slice(0, 80)}" cannot be converted to "${to.slice(0, 80)}". ${reason}`);
  const [source, target] = [from, to].map(resolve);
  if (!source || !target) {
    const unread = source
      ? 'Write units as UDUNITS does, such as degC, mm/day or hPa.'
      : 'Convert with expression.';
    throw refusal(`The ${source ? 'second' : 'first'} cannot be read as units. ${unread}`);
  }
  const ratio = ratioOf(source, target);
  if (ratio === undefined || !Number.isFinite(ratio) || ratio === 0) throw refusal(whyNot(source, target));
  const degreeDays = sameDimensions(source.dimensions, [0, 0, 1, 1, 0, 0, 0]);
  if (degreeDays && !difference && source.scaleZero !== target.scaleZero) {
    throw refusal(
      'The two count degrees from different zeros. Subtract the base temperature with expression, or keep the same scale.',
    );
  }
  const offset = difference ? 0 : ((source.zero ?? 0) - (target.zero ?? 0)) / target.scale;
  const approximate = source.varying !== target.varying;
  return { scale: tidy(ratio), offset: Number(offset.toPrecision(13)), approximate };
}

/** Whether two spellings are the same unit, as `kg m-2` and `mm` are. */
export function equivalentUnits(a: string, b: string): boolean {
  if (a === b) return true;
  const [first, second] = [a, b].map(resolve);
  const ratio = first && second && (first.zero ?? 0) === (second.zero ?? 0) && ratioOf(first, second);
  return Math.abs(Number(ratio) - 1) < 1e-12;
}

/** The units of an integral over time: `kg m-2 s-1` gives `kg m-2`, and `mm/day` gives `mm day-1 s`. */
export function timesSeconds(units: string): string {
  const product = parseProduct(units);
  if (!product) return `(${units}) s`;
  const second = [...product.powers.keys()].find((word) => equivalentUnits(word, 's')) ?? 's';
  return productText(multiply(product, { factor: 1, powers: new Map([[second, 1]]) }));
}
