/** Powers of the metre, kilogram, second, kelvin, mole, ampere and radian. */
export type Dimensions = readonly number[];

/** A number `x` of this unit is `x × scale + zero` in SI. */
export interface KnownUnit {
  scale: number;
  dimensions: Dimensions;
  /** Of a temperature scale. */
  zero?: number;
  /** Whether it is a month or a year, whose real length varies. */
  varies?: boolean;
}

/** Symbols take the short prefixes, and match in their own case. Names take the long ones, in any case or number. */
type Row = [symbols: string, names: string, unit: KnownUnit, prefixed?: 'prefixed'];

const [NONE, LENGTH, MASS, TIME] = [[], [1], [0, 1], [0, 0, 1]];
const [TEMPERATURE, AMOUNT, ANGLE] = [
  [0, 0, 0, 1],
  [0, 0, 0, 0, 1],
  [0, 0, 0, 0, 0, 0, 1],
];
const [AREA, VOLUME, SPEED, PRESSURE, ENERGY] = [[2], [3], [1, 0, -1], [-1, 1, -2], [2, 1, -2]];
const DAY = 86_400;
/** UDUNITS' year is the tropical one. */
const YEAR = 3.15569259747e7;

function unit(scale: number, dimensions: Dimensions, more: Partial<KnownUnit> = {}): KnownUnit {
  return { scale, dimensions, ...more };
}

/** The values are those of UDUNITS-2. To add a unit, add a row. */
const ROWS: Row[] = [
  ['m', 'meter metre', unit(1, LENGTH), 'prefixed'],
  ['gpm', '', unit(1, LENGTH)],
  ['in', 'inch inche', unit(0.0254, LENGTH)],
  ['ft', 'foot feet', unit(0.3048, LENGTH)],
  ['mi', 'mile', unit(1609.344, LENGTH)],
  ['nmi nmile', 'nautical_mile', unit(1852, LENGTH)],
  ['ha', 'hectare', unit(1e4, AREA)],
  ['', 'acre', unit(4046.87260987425, AREA)],
  ['L l', 'liter litre', unit(1e-3, VOLUME), 'prefixed'],
  ['cfs', '', unit(0.3048 ** 3, [3, 0, -1])],
  ['', 'sverdrup', unit(1e6, [3, 0, -1])],
  ['g', 'gram', unit(1e-3, MASS), 'prefixed'],
  ['Kg KG', '', unit(1, MASS)],
  ['t', 'tonne metric_ton', unit(1000, MASS)],
  ['kt', 'knot kt kn', unit(1852 / 3600, SPEED)],
  ['Mt', '', unit(1e9, MASS)],
  ['Gt', '', unit(1e12, MASS)],
  ['lb', 'pound lb', unit(0.45359237, MASS)],
  ['s', 'second sec', unit(1, TIME), 'prefixed'],
  ['', 'minute min', unit(60, TIME)],
  ['h', 'hour hr', unit(3600, TIME)],
  ['d', 'day', unit(DAY, TIME)],
  ['', 'week', unit(7 * DAY, TIME)],
  ['', 'month mon', unit(YEAR / 12, TIME, { varies: true })],
  ['a y', 'year yr', unit(YEAR, TIME, { varies: true })],
  ['', 'common_year', unit(365 * DAY, TIME)],
  ['Hz', 'hertz', unit(1, [0, 0, -1]), 'prefixed'],
  ['mph', '', unit(0.44704, SPEED)],
  ['kph kmh', '', unit(1 / 3.6, SPEED)],
  ['K', 'kelvin degk deg_k degreek degree_k degrees_k degree_kelvin degrees_kelvin °k', unit(1, TEMPERATURE)],
  [
    // Climate files mean Celsius by C, and never the coulomb.
    'C ℃',
    'celsius degc deg_c degreec degreesc degree_c degrees_c degree_celsius degrees_celsius deg_celsius °c',
    unit(1, TEMPERATURE, { zero: 273.15 }),
  ],
  [
    'F ℉',
    'fahrenheit degf deg_f degreef degreesf degree_f degrees_f degree_fahrenheit degrees_fahrenheit °f',
    unit(5 / 9, TEMPERATURE, { zero: (459.67 * 5) / 9 }),
  ],
  ['mol', 'mole', unit(1, AMOUNT), 'prefixed'],
  ['', 'molecule molec', unit(1 / 6.02214179e23, AMOUNT)],
  ['DU', 'dobson', unit(446.2e-6, [-2, 0, 0, 0, 1])],
  ['A', 'ampere', unit(1, [0, 0, 0, 0, 0, 1]), 'prefixed'],
  ['S', 'siemen', unit(1, [-2, -1, 3, 0, 0, 2]), 'prefixed'],
  ['N', 'newton', unit(1, [1, 1, -2]), 'prefixed'],
  ['Pa', 'pascal', unit(1, PRESSURE), 'prefixed'],
  ['bar', 'bar', unit(1e5, PRESSURE), 'prefixed'],
  ['mb', 'hpa', unit(100, PRESSURE)],
  ['atm', 'atmosphere', unit(101_325, PRESSURE)],
  ['mmHg', '', unit(133.322387415, PRESSURE)],
  ['inHg', '', unit(3386.388640341, PRESSURE)],
  ['psi', '', unit(6894.75729316836, PRESSURE)],
  ['J', 'joule', unit(1, ENERGY), 'prefixed'],
  ['Wh', '', unit(3600, ENERGY), 'prefixed'],
  ['cal', 'calorie', unit(4.1868, ENERGY), 'prefixed'],
  ['W', 'watt', unit(1, [2, 1, -3]), 'prefixed'],
  ['rad', 'radian', unit(1, ANGLE)],
  ['sr', 'steradian', unit(1, [0, 0, 0, 0, 0, 0, 2])],
  ['°', 'degree deg degree_true degrees_true degreet arc_degree', unit(Math.PI / 180, ANGLE)],
  ['', 'dimensionless unitless fraction proportion', unit(1, NONE)],
  ['%', 'percent percentage', unit(0.01, NONE)],
  ['‰', 'permil', unit(1e-3, NONE)],
  ['ppm ppmv', '', unit(1e-6, NONE)],
  ['ppb ppbv', '', unit(1e-9, NONE)],
];

const PREFIXES: [symbols: string, names: string, power: number][] = [
  ['P', 'peta', 15],
  ['T', 'tera', 12],
  ['G', 'giga', 9],
  ['M', 'mega', 6],
  ['k', 'kilo', 3],
  ['h', 'hecto', 2],
  ['da', 'deka deca', 1],
  ['d', 'deci', -1],
  ['c', 'centi', -2],
  ['m', 'milli', -3],
  ['u µ μ', 'micro', -6],
  ['n', 'nano', -9],
  ['p', 'pico', -12],
];

function words(text: string): string[] {
  return text.split(' ').filter(Boolean);
}

/** Column 0 holds the symbols, and column 1 the names. A unit of its own wins over a prefixed one. */
function spelt(text: string, column: 0 | 1): KnownUnit | undefined {
  const plain = ROWS.find((row) => words(row[column]).includes(text));
  if (plain) return plain[2];
  for (const prefix of PREFIXES) {
    for (const start of words(prefix[column]).filter((word) => text.startsWith(word))) {
      const row = ROWS.find((one) => one[3] && words(one[column]).includes(text.slice(start.length)));
      if (row) return { ...row[2], scale: row[2].scale * Number(`1e${prefix[2]}`) };
    }
  }
  return undefined;
}

/** The unit that one word stands for, such as `hPa` or `Millimetres`. */
export function unitSpelt(word: string): KnownUnit | undefined {
  const name = word.toLowerCase();
  return spelt(word, 0) ?? spelt(name, 1) ?? spelt(name.replace(/s$/, ''), 1);
}
