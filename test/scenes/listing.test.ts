import fc from 'fast-check';
import { expect, test } from 'vitest';
import { benchDiscover, CountingArchive } from '../../bench/discover.ts';
import { Fault } from '../../lib/errors.ts';
import { regionOf } from '../../lib/scenes/geometry/region.ts';
import { findKeys } from '../../lib/scenes/search/listing.ts';
import { matchName, parsePattern, parseTokens } from '../../lib/scenes/search/pattern.ts';
import { propertyRuns } from '../support/property.ts';

async function find(keys: string[], pattern: string, more = {}) {
  const store = new CountingArchive(keys);
  const source = `s3://b/${pattern}`;
  const parsed = parsePattern(source);
  const archive = { store, base: 's3://b/', folder: parsed.folder.slice('s3://b/'.length) };
  const settings = { source, ...more };
  const { files: matches, warnings } = await findKeys(archive, settings, {
    region: await regionOf(settings),
  });
  return { matches, warnings, keys: matches.map(({ key }) => key), listed: store.listed };
}

const pad = (value: number, width = 2) => String(value).padStart(width, '0');
const dateOf = (day: number) => new Date(Date.UTC(2019, 0, 1 + day));
const iso = (day: number) => dateOf(day).toISOString().slice(0, 10);
const dayOfYear = (day: number) =>
  (dateOf(day).getTime() - Date.UTC(dateOf(day).getUTCFullYear(), 0, 0)) / 86_400_000;
const square = (h: number) => ({
  type: 'Polygon',
  coordinates: [
    [
      [h, 0],
      [h + 1, 0],
      [h + 1, 1],
      [h, 1],
      [h, 0],
    ],
  ],
});
const grid = {
  type: 'FeatureCollection',
  features: [4, 5, 40].map((h) => ({ type: 'Feature', geometry: square(h), properties: { H: h } })),
};

const LAYOUTS: Record<string, (h: number, day: number) => string> = {
  '{h}/%Y%j/*.tif': (h, day) => `${pad(h)}/${iso(day).slice(0, 4)}${pad(dayOfYear(day), 3)}/a.tif`,
  'x/%Y/%-m/%-d/t{h}.tif': (h, day) => `x/${iso(day).replace(/-0?/g, '/')}/t${h}.tif`,
  'h{h}_%F_*.tif': (h, day) => `h${pad(h, 3)}_${iso(day)}_2020-06-15.tif`,
  '%Y/*_%Y%m%d_*_{h}.tif': (h, day) =>
    `${iso(day).slice(0, 4)}/L8_${iso(day).replaceAll('-', '')}_x_${h}.tif`,
  '**/%d.%m.%y-{h}.t[a-j]f': (h, day) =>
    `${'d/'.repeat(h % 3)}${iso(day).slice(2).split('-').reverse().join('.')}-${h}.tif`,
};
const all = [4, 5, 40].flatMap((h) => Array.from({ length: 800 }, (_, day) => ({ h, day })));

test('one month in 100,000 keys lists fewer than 5% of them', async () => {
  // 5 + 10 tile folders, and in each tile 30 day folders and their 150 keys.
  expect(await benchDiscover()).toMatchObject({ keys: 100_000, listed: 15 + 10 * (30 + 150) });
});

test.each(Object.keys(LAYOUTS))('%s finds exactly the wanted keys', async (pattern) => {
  const keyOf = ({ h, day }) => LAYOUTS[pattern](h, day);
  const keys = all.map(keyOf);
  const day = fc.integer({ min: 0, max: 799 });
  const property = fc.asyncProperty(day, day, fc.boolean(), fc.boolean(), async (a, b, open, boxed) => {
    const [first, last] = [Math.min(a, b), open ? 799 : Math.max(a, b)];
    const request = {
      start: iso(first),
      end: open ? undefined : iso(last),
      ...(boxed && { grid, bbox: [4.2, 0, 5, 1] }),
    };
    const wanted = all.filter(({ h, day }) => day >= first && day <= last && (!boxed || h === 4));
    const found = await find(keys, pattern, request);
    expect(found.keys.sort()).toEqual(wanted.map(keyOf).sort());
    expect(found.matches[0].time).toBe(dateOf(first).getTime());
  });
  await fc.assert(property, propertyRuns(6));
});

test('a grid narrows the listing of one flat folder, whatever the padding', async () => {
  const pattern = 'h{h}_%F_*.tif';
  const keys = all.map(({ h, day }) => LAYOUTS[pattern](h, day));
  const found = await find(keys, pattern, { grid, bbox: [4.2, 0, 4.4, 1], start: '2020-02', end: '2020-02' });
  expect([found.keys.length, found.listed]).toEqual([29, 29]);
});

test('the end is inclusive to its last hour, and impossible dates match nothing', async () => {
  const keys = ['2020022823', '2020022900', '2020022923', '2020023000', '2020030100'];
  expect((await find(keys, '%Y%m%d%H', { start: '2020-02-29', end: '2020-02' })).keys).toEqual(
    keys.slice(1, 3),
  );
});

test('finding nothing names the prefix and what is there', () =>
  expect(
    find(['a/19/2017001/x.tif'], 'a/{h}/%Y%j/*.tif', { start: '2018-01-01', end: '2018-01-01' }),
  ).rejects.toThrow('the prefix s3://b/a/19/2018001/, and s3://b/a/19/ holds: 2017001/.'));

test.each([
  ['%Q.tif', {}, /unknown field %Q/],
  ['{a b}.tif', {}, /no placeholder/],
  ['%m%d.tif', {}, /not its year/],
  ['a/', {}, /names a folder/],
  ['*.tif', { start: '2020' }, /needs date fields/],
  ['%Y.tif', { start: '20200601' }, /not a date/],
  ['%Y.tif', { start: '2021', end: '2020' }, /before the start/],
  ['{row}.tif', { grid }, /no values for .*row.* H=4/],
])('refuses %s with %j', (pattern, more, message) =>
  expect(find([], pattern, more)).rejects.toThrow(message),
);

test('wildcards agree with a regular expression', () => {
  const text = (units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 12 });
  const property = fc.property(
    text(['a', 'b', '*', '?', '[ab]', '[!a]']),
    text(['a', 'b', 'c']),
    (glob, name) => {
      const expression = new RegExp(
        `^${glob.replaceAll('?', '.').replaceAll('*', '.*').replaceAll('!', '^')}$`,
      );
      expect(matchName(parseTokens(glob), name) !== undefined).toBe(expression.test(name));
    },
  );
  fc.assert(property, propertyRuns(300));
});

test('any text is a pattern or a clear fault', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'%Ym-{}[]!*?/.az^\\') }), (text) => {
    try {
      expect(parsePattern(text).folder).toMatch(/\/$/);
    } catch (error) {
      expect(error).toBeInstanceOf(Fault);
    }
  });
  fc.assert(property, propertyRuns(500));
});

test('placeholders that touch take widths, in a key and in grid values, and warn without them', async () => {
  const keys = ['T09RKH.tif', 'T29RKH.tif'];
  const values = async (pattern) =>
    (await find(keys, pattern)).matches.map((match) => Object.values(match.values).join());
  expect(await values('T{utm:2}{lat:1}{sq}.tif')).toEqual(['09,R,KH', '29,R,KH']);
  expect((await find(keys, 'T{utm:2}{lat:1}{sq}.tif')).warnings).toEqual([]);
  expect((await find(keys, 'T{utm}{lat}{sq}.tif')).warnings).toMatchObject([{ code: 'placeholder-width' }]);
  const tiles = {
    type: 'Feature',
    properties: { Name: '09RKH' },
    geometry: {
      type: 'Polygon',
      coordinates: [
        [
          [0, 0],
          [1, 0],
          [1, 1],
          [0, 0],
        ],
      ],
    },
  };
  const folders = (gridValues) =>
    find(['9/R/KH/a.tif', '29/R/KH/a.tif'], '{utm}/{lat}/{sq}/a.tif', { grid: tiles, gridValues });
  expect((await folders('Name={utm:2}{lat:1}{sq:2}')).keys).toEqual(['9/R/KH/a.tif']);
  await expect(folders('Name={utm}{lat}{sq}')).rejects.toThrow(/Give them widths/);
});
