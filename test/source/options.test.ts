import { expect, test } from 'vitest';
import { parseOptions } from '../../lib/ingest/inputs/options-file.ts';

const MEANT = { title: 'Rain # 1, True', variables: ['pr'], fillValue: -9999, maps: false };

test.each([
  '{\n  // From the CDS\n  "title": "Rain # 1, True", "variables": ["pr",], "fillValue": -9999, "maps": false,\n}',
  "# It's printed by Python\n{'title': 'Rain # 1, True', 'variables': 'pr', 'fillValue': '-9999', 'maps': False, 'crs': None}",
  '{“title”: “Rain # 1, True”, “variables”: [“pr”], “fillValue”: −9999, maps: false}',
])('settings as people write them: %s', (text) => {
  for (const encoding of ['utf8', 'utf16le'])
    expect(parseOptions(Buffer.from(`\ufeff${text}`, encoding))).toEqual(MEANT);
});

test('NaN is always missing, so it leaves no code, and the settings survive as JSON', () => {
  expect(parseOptions('{"fillValue": NaN}')).toEqual({ fillValue: [] });
  expect(parseOptions('{"fillValue": {"pr": [NaN, -1]}, "crs": 4326}')).toEqual({
    fillValue: { pr: [-1] },
    crs: 'EPSG:4326',
  });
});

test.each([
  ['{"fill_value": 1}', '"fill_value" is no setting: write "fillValue"'],
  ['{"colour": 1}', /"colour" is no setting. There are: title, /],
  ['{"fillValue": "none"}', 'fillValue must be a finite number'],
  ['["pr"]', 'It must be one object'],
  ['{\n"units": "mm"\n"title": "a"}', 'in row 3, column 1'],
])('%j is refused', (text, message) => expect(() => parseOptions(text)).toThrow(message));

test.each([
  ['31.01.2024', '2024-01-31'],
  ['1/31/2024', '2024-01-31'],
  ['01/02/2024', '01/02/2024'],
  ['1-1-1', '1-1-1'],
  [20240131, '2024-01-31'],
  [2024, '2024'],
])('timeStart %j is %s', (given, meant) => {
  expect(parseOptions(JSON.stringify({ timeStart: given })).timeStart).toBe(meant);
});
