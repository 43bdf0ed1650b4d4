import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sameUnits } from '../../lib/catalog/records/units.ts';
import { addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { seriesNow, storedNow, valuesOf } from '../support/uploads.ts';

test.each([
  ['kg m-2 s-1', 'kg/m2/s'],
  ['kg m**-2 s**-1', 'kg/(m^2 s)'],
  ['W.m-2', 'W/m²'],
  ['mm/day', 'mm d-1'],
  ['degrees Celsius', '°C'],
  ['K', 'kelvin'],
  ['millibars', 'hPa'],
  ['1/s', 's-1'],
])('%s is %s', (a, b) => expect(sameUnits(a, b)).toBe(true));

test.each([
  ['K', 'degC'],
  ['Pa', 'hPa'],
  ['mm', 'Mm'],
  ['ms-1', 'm s-1'],
  ['kg/m2 s', 'kg/m2/s'],
  ['g/kg', 'kg/kg'],
  ['kg/kg', 'm3/m3'],
  ['0.1 mm', 'mm'],
  ['1e-3 m', '1e3 m'],
  ['mm/m', 'mm/month'],
  ['K', ''],
  ['%', '1'],
])('%s is not %s', (a, b) => expect(sameUnits(a, b)).toBe(false));

test('two products of units are the same just when their powers are', () => {
  const powers = fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 3, maxLength: 3 });
  const symbols = ['kg', 'm', 's'];
  const spaced = (list) => list.flatMap((power, i) => (power ? `${symbols[i]}${power}` : [])).join(' ');
  const divided = (list) =>
    `1${list.map((power, i) => (power ? `${power < 0 ? '/' : '*'}${symbols[i]}^${Math.abs(power)}` : '')).join('')}`;
  fc.assert(
    fc.property(powers, powers, fc.string(), (a, b, junk) => {
      expect(sameUnits(spaced(a), divided(a))).toBe(true);
      expect(sameUnits(spaced(a), divided(b))).toBe(String(a) === String(b));
      expect(sameUnits(junk, ` ${junk} `)).toBe(true);
    }),
    propertyRuns(),
  );
});

const usual = { grid: lonLatGrid(2, 2), units: 'K', time: days(1), storedAt: () => 1 };
const proleptic = (first) => ({ ...days(1, first), calendar: 'proleptic_gregorian' });

test.each([
  [{ grid: lonLatGrid(3, 2) }, /3 × 2 cells, not 2 × 2/],
  [{ units: 'degC' }, /unit is "degC", not "K"/],
  [{ time: { ...days(1), calendar: 'noleap' } }, /noleap calendar, not dates in the standard/],
  [{ dimensions: [{ name: 'level', values: [1] }] }, /other dimensions are \(level\)/],
])('a file that disagrees is refused before any value is read: %#', async (difference, message) => {
  const services = testServices();
  await addVariables(services, 'd', [usual]);
  const storedAt = () => expect.unreachable('A value was read.');
  await expect(addVariables(services, 'd', [{ ...usual, ...difference, storedAt }])).rejects.toThrow(message);
  expect(await seriesNow(services, 'd')).toEqual([1]);
});

test('the two Gregorian calendars join, unless both sides have dates before the reform', async () => {
  const services = testServices();
  await addVariables(services, 'd', [usual]);
  await addVariables(services, 'd', [{ ...usual, units: 'kelvin', time: proleptic('2001-01-01') }]);
  expect((await storedNow(services, 'd')).time.calendar).toBe('standard');
  await addVariables(services, 'd', [{ ...usual, time: proleptic('1500-01-01') }]);
  expect((await storedNow(services, 'd')).time.calendar).toBe('proleptic_gregorian');
  await expect(addVariables(services, 'd', [{ ...usual, time: days(1, '1400-01-01') }])).rejects.toThrow(
    /calendar/,
  );
});

test('levels and members may come in either order, but not in another unit', async () => {
  const services = testServices();
  const [level, member] = [
    { name: 'level', units: 'hPa', values: [1, 2] },
    { name: 'member', values: [1, 2] },
  ];
  const storedAt = (_step, _row, _column, layer) => layer;
  await addVariables(services, 'd', [{ ...usual, dimensions: [level, member], storedAt }]);
  await addVariables(services, 'd', [
    { ...usual, time: days(1, '2001-01-01'), dimensions: [member, level], storedAt },
  ]);
  expect(await valuesOf(await storedNow(services, 'd'), 0, [1, 2])).toEqual([1, 2]);
  const pascals = { ...usual, dimensions: [{ ...level, units: 'Pa' }, member] };
  await expect(addVariables(services, 'd', [pascals])).rejects.toThrow(/level is in "Pa", not "hPa"/);
});
