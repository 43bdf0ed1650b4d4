import type { Dimension, Variable } from '../../catalog/dataset.ts';
import { crsCode, LON_LAT } from '../../grid/crs.ts';
import type { Calendar } from '../../time/calendar.ts';

export const CRS84 = 'http://www.opengis.net/def/crs/OGC/1.3/CRS84';
/** As EDR 1.1 and as CoverageJSON 1.0 name it. */
export const COVERAGE_TYPES = ['application/prs.coverage+json', 'application/vnd.cov+json'] as const;
export const METRES_IN = new Map([
  ['km', 1000],
  ['m', 1],
  ['mi', 1609.344],
]);

const VERTICAL_NAME =
  /^(z|k|p|lev|level|plev|alt|altitude|elevation|sigma)\d*$|height|depth|pressure|isobaric|level/i;
const VERTICAL_UNITS = /^(h?Pa|mb|mbar|millibars?|dbar|k?m|met(er|re)s?)$/i;

/** The dimension that EDR calls `z`. */
export function verticalOf(dimensions: readonly Dimension[]): Dimension | undefined {
  const numeric = dimensions.filter(({ values }) => typeof values[0] === 'number');
  return (
    numeric.find(({ name }) => VERTICAL_NAME.test(name)) ??
    numeric.find(({ units }) => VERTICAL_UNITS.test(units ?? ''))
  );
}

export function isLonLat(crs: string | undefined): boolean {
  return crs !== undefined && crsCode(crs) === LON_LAT;
}

/** What a grid's own CRS is called in `crs`. */
export function nativeCrsName(crs: string | undefined): string {
  if (isLonLat(crs)) return CRS84;
  const code = crs && /^EPSG:(\d+)$/.exec(crs)?.[1];
  return code ? `http://www.opengis.net/def/crs/EPSG/0/${code}` : 'native';
}

const GREGORIAN_START = Date.UTC(1582, 9, 15);

/**
 * CoverageJSON takes `Gregorian` or a web address. No registry names the calendars of climate models, so theirs is
 * that of the CF conventions' section on calendars, with the CF name. The standard calendar is Julian before 1582.
 */
export function calendarName(calendar: Calendar, firstTime: number): string {
  return calendar === 'proleptic_gregorian' || (calendar === 'standard' && firstTime >= GREGORIAN_START)
    ? 'Gregorian'
    : `https://cfconventions.org/cf-conventions/cf-conventions.html?calendar=${calendar}#calendar`;
}

export function collectionUrl(origin: string, id: string): string {
  return `${origin}/edr/collections/${encodeURIComponent(id)}`;
}

/**
 * A CoverageJSON parameter. EDR's metadata takes the same, with plain text for each label. A property with no CF
 * standard name is identified within its collection, at `href`.
 */
export function parameterOf(
  { name, longName, standardName, units }: Pick<Variable, 'name' | 'longName' | 'standardName' | 'units'>,
  href: string,
  text: (words: string) => unknown,
): object {
  const known = standardName && /^\w+$/.test(standardName);
  return {
    type: 'Parameter',
    description: text(longName ?? name),
    observedProperty: {
      id: known
        ? `http://vocab.nerc.ac.uk/standard_name/${standardName}/`
        : `${href}#${encodeURIComponent(name)}`,
      label: text(longName ?? name),
    },
    unit: units ? { label: text(units), symbol: units } : undefined,
  };
}
