import { expect, test } from 'vitest';
import { conversionBetween, timesSeconds } from '../../lib/units/convert.ts';
import { run } from '../support/tools.ts';

function converted(value, from, to, options = {}) {
  const { scale, offset } = conversionBetween(from, to, options);
  return value * scale + offset;
}

const PAIRS =
  `K>degC  degC>degF  degrees_Celsius>kelvin  degF>K  Pa>hPa  millibars>kPa  atm>inHg  mmHg>psi  dbar>Pa
  m s-1>km/h  m s**-1>knots  mile/hour>cm.s-1  kg m-2 s-1>g/cm^2/day  W m-2>MJ/(m2 day)  J m**-2>kW.h/m2  cal>J
  m3 s-1>L/min  sverdrup>km3/yr  mm/day>inches/week  mm/month>ft/common_year  ha>acre  nmile>mi  lb>t  Gt>Pg
  %>1  ppb>ppm  g/kg>kg kg-1  1e-3>percent  0.1 mm>m  degree>rad  mol m-2>DU  mmol m-3>umol/L  K/s>degC/h
  S m-1>mS/cm  N m-2>bar  Hz>h-1  molecules/cm2>mol/m2  meters per second>m/min  m²>km2`
    .split(/\s{2,}/)
    .map((pair) => pair.split('>'));

test.each(PAIRS)('%s to %s is as in UDUNITS', async (from, to) => {
  for (const value of [1, 300]) {
    const printed = await run('udunits2', ['-U', '-H', `${value} ${from}`, '-W', to]);
    // It prints six digits.
    expect(converted(value, from, to) / Number(/= (\S+)/.exec(printed)[1])).toBeCloseTo(1, 4);
  }
});

test.each([
  [2, 'kg m-2', 'mm', 2],
  [1e-5, 'kg m-2 s-1', 'mm/day', 0.864],
  [0.003, 'm of water equivalent', 'kg/m^2', 3],
  [0.25, '(0 - 1)', '%', 25],
  [10, 'deg C', '°F', 50],
  [10, 'Degrees Celsius', 'K', 283.15],
  [10, 'C', 'K', 283.15],
  [6, 'mm/3hr', 'mm h⁻¹', 2],
  [1013, 'mb', 'Pa', 101_300],
  [5500, 'gpm', 'dam', 550],
  [1, 'gC m-2 s-1', 'gC/m2/day', 86_400],
])('%d %s in %s is %d', (value, from, to, expected) => {
  expect(converted(value, from, to)).toBeCloseTo(expected, 9);
});

test('a difference of temperatures takes no offset', () => {
  expect(converted(10, 'K', 'degF', { difference: true })).toBe(18);
});

test('only a month or a year that does not cancel is approximate', () => {
  expect(conversionBetween('mm/month', 'mm/day').approximate).toBe(true);
  expect(conversionBetween('mm/month', 'in/month').approximate).toBe(false);
  expect(conversionBetween('mm/h', 'mm/day').approximate).toBe(false);
});

test.each([
  ['m', 'K', /different things: m and K/],
  ['kg m-2 s-1', 'mm', /reducer=integral/],
  ['m', 'mm/day', /make a rate/],
  ['kg m-3', '1', /different things/],
  ['K', 'degX', /"degX" is not a known unit/],
  ['psu', 'g/kg', /"psu" is not a known unit/],
  ['m', 'm/(', /second cannot be read/],
  ['m', '0 m', /second cannot be read/],
  ['K s', 'degC day', /different zeros/],
])('%s to %s is refused', (from, to, message) => {
  expect(() => conversionBetween(from, to)).toThrow(message);
});

test('an integral has the units times seconds', () => {
  expect(['kg m-2 s-1', 'mm/sec', 'W m**-2', 'mm/day', '1'].map(timesSeconds)).toEqual([
    'kg m-2',
    'mm',
    'W m-2 s',
    'mm day-1 s',
    's',
  ]);
});
