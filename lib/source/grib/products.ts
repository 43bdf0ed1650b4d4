// GRIB 2's product definition templates 4.n. Nearly all are template 4.0 with something put in after the parameter,
// something added after the levels, and then perhaps the period of a statistic.
import { DAY_MS } from '../../time/calendar.ts';
import type { Field } from './field.ts';
import type { Octets } from './octets.ts';
import { instantOf, isDate, later } from './times.ts';

type Product = Omit<Field, 'edition' | 'centre' | 'code' | 'gridSection' | 'encoding' | 'message'>;

/** A part of a template. It begins at `at`, and gives its length and whatever it says of the field. */
type Part = (
  section: Octets,
  at: number,
) => Pick<Field, 'member' | 'product' | 'constituent'> & { octets: number };

/** Code table 4.7. */
const DERIVED = ['mean', 'weightedMean', 'deviation', 'normalizedDeviation', 'spread'];
/** In code table 4.3. */
const ERROR_PROCESSES = [6, 7];

const nothing: Part = () => ({ octets: 0 });
const chemical: Part = (section, at) => ({ octets: 2, constituent: section.uint(at, 2) });
const chemicalSource: Part = (section, at) => ({
  octets: 3,
  constituent: section.uint(at, 2),
  product: `source${section.uint(at + 2)}`,
});
const chemicalMode: Part = (section, at) => ({
  octets: 9 + 5 * section.uint(at + 8),
  constituent: section.uint(at, 2),
  product: `mode${section.uint(at + 4, 2)}`,
});
const postProcessed: Part = () => ({ octets: 5 });
const tile: Part = (section, at) => ({
  octets: 6,
  product: `tile${section.uint(at + 3)}Attribute${section.uint(at + 5)}`,
});
const partition: Part = (section, at) => {
  const octets = 4 + 2 * section.uint(at + 1);
  return { octets, product: `partition${section.uint(at + octets - 2, 2)}` };
};

function aerosol(...has: ('source' | 'wavelength')[]): Part {
  return (section, at) => {
    const shift = Number(has.includes('source'));
    const size = section.scaled(at + 3 + shift);
    const wavelength = has.includes('wavelength') && section.scaled(at + 14 + shift);
    const words = [
      shift && `Source${section.uint(at + 2)}`,
      size && `Size${size}`,
      wavelength && `Wavelength${wavelength}`,
    ];
    return {
      octets: shift + (has.includes('wavelength') ? 24 : 13),
      product: `aerosol${section.uint(at, 2)}${words.filter(Boolean).join('')}`,
    };
  };
}

const member: Part = (section, at) => ({ octets: 3, member: section.uint(at + 1) });
const reforecast: Part = (section, at) => ({ ...member(section, at), octets: 10 });
const derived: Part = (section, at) => ({
  octets: 2,
  product: DERIVED[section.uint(at)] ?? `derived${section.uint(at)}`,
});
const percentile: Part = (section, at) => ({ octets: 1, product: `percentile${section.uint(at)}` });
const quantile: Part = (section, at) => ({
  octets: 4,
  product: `quantile${section.uint(at + 2, 2)}Of${section.uint(at, 2)}`,
});
const spatial: Part = (section, at) => ({ octets: 3, product: `spatial${section.uint(at)}` });
const categories: Part = (section, at) => ({ octets: 1 + 12 * section.uint(at) });
/** Code table 4.9. */
const probability: Part = (section, at) => {
  const [low, high, kind] = [section.scaled(at + 3), section.scaled(at + 8), section.uint(at + 2)];
  const events = [`Below${low}`, `Above${high}`, `Between${low}And${high}`, `Above${low}`, `Below${high}`];
  return { octets: 13, product: `probability${events[kind] ?? kind}` };
};

function cluster(octets: number): Part {
  return (section, at) => ({
    octets,
    product: `cluster${section.uint(at + 2)}/${derived(section, at).product}`,
  });
}

/** A satellite's spectral bands, named by the first one's wave number in m⁻¹, which ends its entry. */
function channels(entryOctets: number): Part {
  return (section, at) => {
    const count = Math.min(section.uint(at), Math.floor((section.bytes.length - at) / entryOctets));
    const waveNumber = count > 0 && section.scaled(at + entryOctets - 4);
    return {
      octets: 1 + count * entryOctets,
      product: waveNumber ? `waveNumber${Math.round(waveNumber)}` : undefined,
    };
  };
}

/** Each row is what is put in, what is added, and the numbers of the templates for an instant and for a period. */
const FAMILIES: [inserted: Part, added: Part, instants: number[], periods: number[]][] = [
  // The numbers from 50000 are JMA's, for radar.
  [nothing, nothing, [0, 7], [8, 50008, 50009, 50011]],
  [nothing, member, [1], [11]],
  [nothing, derived, [2], [12]],
  [nothing, cluster(34), [3], [13]],
  [nothing, cluster(30), [4], [14]],
  [nothing, probability, [5], [9]],
  [nothing, percentile, [6], [10]],
  [nothing, spatial, [15], []],
  [nothing, categories, [51], [91]],
  [nothing, reforecast, [60], [61]],
  [nothing, quantile, [86], [87]],
  [chemical, nothing, [40], [42]],
  [chemical, member, [41], [43]],
  [chemicalMode, nothing, [57], [67]],
  [chemicalMode, member, [58], [68]],
  [chemicalSource, nothing, [76], [78]],
  [chemicalSource, member, [77], [79]],
  [aerosol(), nothing, [50], [46]],
  [aerosol(), member, [45], [47, 85]],
  [aerosol('wavelength'), nothing, [48], []],
  [aerosol('wavelength'), member, [49], []],
  [aerosol('source', 'wavelength'), nothing, [80], []],
  [aerosol('source', 'wavelength'), member, [81], []],
  [aerosol('source'), nothing, [], [82]],
  [aerosol('source'), member, [], [83, 84]],
  [partition, nothing, [53], []],
  [partition, member, [54], []],
  [tile, nothing, [55], [62]],
  [tile, member, [59], [63]],
  [postProcessed, nothing, [70], [72]],
  [postProcessed, member, [71], [73]],
];

function dateParts(section: Octets, position: number): number[] {
  return [section.uint(position, 2), ...[2, 3, 4, 5, 6].map((i) => section.uint(position + i))];
}

export function dateAt(section: Octets, position: number): number {
  return instantOf(dateParts(section, position));
}

/**
 * A period says when it ends, and also how long after the forecast time that is. Where the two differ, the stated
 * end wins: NDFD gives the end as the forecast time too. But an end that was never filled in does not.
 */
function periodOf(
  section: Octets,
  at: number,
  forecastTime: number,
  referenceTime: number,
): Partial<Product> {
  const hasLength =
    section.uint(at + 7) === 1 && !section.isMissing(at + 14) && !section.isMissing(at + 15, 4);
  const counted = (from: number, sign: number): number =>
    hasLength ? later(from, sign * section.duration(at + 15), section.uint(at + 14), 2) : from;
  const computed = counted(forecastTime, 1);
  const stated = isDate(dateParts(section, at)) ? dateAt(section, at) : computed;
  const isStale =
    hasLength && (stated < Math.min(referenceTime, computed) || Math.abs(stated - computed) > 366 * DAY_MS);
  const end = isStale ? computed : stated;
  const start = forecastTime < end || computed < forecastTime ? forecastTime : counted(end, -1);
  return { validTime: end, periodStart: start, statistic: section.uint(at + 12) };
}

/** Radar (20) and satellite products (30, 31) have no level and no forecast time. Simulated ones (32 to 34) have a time. */
function imageProduct(section: Octets, number: number, referenceTime: number): Product {
  const observed = { surface: 1, referenceTime, validTime: referenceTime };
  if (number === 20) return observed;
  if (number < 32) return { ...observed, product: channels(number === 30 ? 10 : 11)(section, 14).product };
  const validTime = later(referenceTime, section.duration(19), section.uint(18), 2);
  const { octets, product } = channels(11)(section, 23);
  return {
    ...observed,
    validTime,
    product,
    member: number > 32 ? member(section, 23 + octets).member : undefined,
    ...(number === 34 && periodOf(section, 26 + octets, validTime, referenceTime)),
  };
}

export function productOf(section: Octets, referenceTime: number): Product {
  const number = section.uint(8, 2);
  if (number === 20 || (number >= 30 && number <= 34)) return imageProduct(section, number, referenceTime);
  const family = FAMILIES.find(
    ([, , instants, periods]) => instants.includes(number) || periods.includes(number),
  );
  if (!family) {
    const objection = `Its product template (4.${number}) is not supported.`;
    return { surface: 1, referenceTime, validTime: referenceTime, product: `template${number}`, objection };
  }
  const [readInserted, readAdded, , periods] = family;
  const inserted = readInserted(section, 12);
  const at = (position: number): number => position + inserted.octets;
  const added = readAdded(section, at(35));
  const forecastTime = later(referenceTime, section.duration(at(19)), section.uint(at(18)), 2);
  const secondSurface = section.uint(at(29));
  const isError =
    readAdded === nothing &&
    !inserted.product &&
    (number === 7 || ERROR_PROCESSES.includes(section.uint(at(12))));
  return {
    constituent: inserted.constituent,
    member: added.member,
    product: [inserted.product, added.product, isError && 'error'].filter(Boolean).join('/') || undefined,
    surface: section.uint(at(23)),
    level: section.scaled(at(24)),
    secondSurface,
    secondLevel: secondSurface === 255 ? undefined : section.scaled(at(30)),
    referenceTime,
    validTime: forecastTime,
    ...(periods.includes(number) && periodOf(section, at(35) + added.octets, forecastTime, referenceTime)),
  };
}
