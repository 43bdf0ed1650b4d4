import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isFault } from '../../lib/errors.ts';
import { parsePointTable, pointsFromBytes, readPoints } from '../../lib/places/point-table.ts';
import { decodeText } from '../../lib/places/text.ts';
import { propertyRuns } from '../support/property.ts';
import { python, run, tempFolder } from '../support/tools.ts';

const withoutColumns = (points) => points.map(({ columns: _, ...point }) => point);
const parse = (text: string) => withoutColumns(parsePointTable(text, 'points.csv'));
const fromBytes = (text: string, options = {}) => pointsFromBytes(Buffer.from(text), 'points.csv', options);
const CLEAN = 'name,lat,lon\nZürich,47.375,8.5\nSão Paulo,-23.55,-46.625\n';
const POINTS = [
  { label: 'Zürich', latitude: 47.375, longitude: 8.5 },
  { label: 'São Paulo', latitude: expect.closeTo(-23.55, 12), longitude: -46.625 },
];

test.each([
  ['commas', CLEAN],
  ['semicolons and decimal commas', 'Name;Breite;Länge\nZürich;47,375;8,5\nSão Paulo;-23,55;-46,625'],
  ['quoted decimal commas', 'name, lat, lon\n"Zürich", "47,375", "8,5"\nSão Paulo,"-23,55","-46,625"'],
  ['tabs, x and y', 'Y\tX\tSite\n47.375\t8.5\tZürich\n-23.55\t-46.625\tSão Paulo'],
  [
    'aligned columns',
    '  station      Latitude  Longitude\n  Zürich       47.375    8.5\n  "São Paulo"  -23.55    -46.625',
  ],
  [
    'a title and blank rows',
    'Gauges, lat, lon\n\n,,\nname,lat,lon\n\nZürich,47.375,8.5\n,,\nSão Paulo,-23.55,-46.625\n',
  ],
  ['a dated title that names the coordinates', `Gauges by lat and lon\nExported,2020,12\n${CLEAN}`],
  ["Excel's separator line", `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  [
    'units, comments and a repeated header',
    'name,latitude,longitude\n,degrees_north,degrees_east\nZürich,47.375,8.5\n# more\nname,latitude,longitude\nSão Paulo,-23.55,-46.625',
  ],
  ['a header in a comment', `# ${CLEAN}`],
  ['minutes and seconds', `name;lat;lon\nZürich;47°22'30"N;8°30′E\nSão Paulo;S 23 33;46:37:30 W`],
  ['typographic minus signs', CLEAN.replaceAll('-', '−')],
  ['degrees west', 'name,Lat (°N),Lon (°W)\nZürich,47.375,8.5 E\nSão Paulo,-23.55,46.625'],
  [
    'degrees beside metres',
    'x,y,id,name,decimalLatitude,decimalLongitude\n1,2,7,Zürich,47.375,8.5\n3,4,8,São Paulo,-23.55,-46.625',
  ],
  ["R's row numbers", '"name" "lat" "lon"\n"1" "Zürich" 47.375 8.5\n"2" "São Paulo" -23.55 -46.625'],
  [
    'a Markdown table',
    '| name | lat | lon |\n|---|---|---|\n| Zürich | 47.375 | 8.5 |\n| São Paulo | -23.55 | -46.625 |',
  ],
])('%s', (_, text) => {
  expect(parse(text)).toEqual(POINTS);
});

const feature = (name, coordinates) => ({
  type: 'Feature',
  properties: { z: 1.5, name },
  geometry: { type: 'Point', coordinates },
});

test.each([
  ['GeoPandas', ',name,geometry\n0,Zürich,POINT (8.5 47.375)\n1,São Paulo,POINT Z (-46.625 -23.55 760)'],
  ['QGIS', 'WKT;name\n"MULTIPOINT ((8.5 47.375))";Zürich\n"MULTIPOINT ((-46.625 -23.55))";São Paulo'],
  [
    'Earth Engine',
    'system:index,name,.geo\n0,Zürich,"{""type"":""Point"",""coordinates"":[8.5,47.375]}"\n1,São Paulo,"{""type"":""Point"",""coordinates"":[-46.625,-23.55]}"',
  ],
  [
    'GeoJSON',
    JSON.stringify({
      type: 'FeatureCollection',
      features: [feature('Zürich', [8.5, 47.375]), feature('São Paulo', [-46.625, -23.55])],
    }),
  ],
  [
    'USGS',
    `${'#  dec_lat_va -- Decimal latitude\n'.repeat(300)}agency_cd\tsite_no\tstation_nm\tlat_va\tlong_va\tdec_lat_va\tdec_long_va\n5s\t15s\t50s\t16s\t16s\t16s\t16s\nUSGS\t01\tZürich\t472230\t083000\t47.375\t8.5\nUSGS\t02\tSão Paulo\t233300\t463730\t-23.55\t-46.625`,
  ],
])('points as %s writes them', async (_, text) => {
  expect(await fromBytes(text)).toMatchObject(POINTS);
});

test('points in the CRS that their file names become longitude and latitude, unless the user gives one', async () => {
  const text = 'geom\nSRID=32632;POINT(500000 0)';
  expect(await fromBytes(text)).toEqual([
    { longitude: expect.closeTo(9, 9), latitude: expect.closeTo(0, 9) },
  ]);
  expect(await fromBytes(text, { crs: 'EPSG:32633' })).toEqual([{ longitude: 500000, latitude: 0 }]);
  await expect(fromBytes('geom\n"LINESTRING (0 0, 1 1)"')).rejects.toThrow(/LineString.*--shape/);
});

test.each([
  ['lat,lon,elev\n1,2,1567', undefined],
  ['lat,lon,Altitude (m),gauge\n1,2,1567,4711', '4711'],
  ['lat,lon,rain\n1,2,0.5', undefined],
  ['name,lat,lon,river\n,1,2,Nile', undefined],
])('the label of %j is %s', (text, label) => expect(parse(text)[0].label).toBe(label));

test('the other columns are kept, and the time column is no label', async () => {
  expect(await fromBytes('When,lat,lon,depth,tag\n2020-06-15,1,2,10,', { timeColumn: 'when' })).toEqual([
    { longitude: 2, latitude: 1, time: '2020-06-15', columns: { depth: '10' } },
  ]);
  await expect(fromBytes(CLEAN, { timeColumn: 'date' })).rejects.toThrow('It has: name, lat, lon');
});

const timesOf = async (...cells) =>
  (await fromBytes(`lat;lon;t\n${cells.map((cell) => `1;2;${cell}\n`).join('')}`, { timeColumn: 't' })).map(
    ({ time }) => time,
  );

test.each([
  ['2020-06-15 12:30:00.000', '2020-06-15T12:30:00'],
  ['2020-06-15T12:30:00+0200', '2020-06-15T12:30:00+02:00'],
  ['2020/6/15 12:30:05 UTC', '2020-06-15T12:30:05Z'],
  ['20200615', '2020-06-15'],
  ['202006151230', '2020-06-15T12:30:00'],
  ['05.06.2020', '2020-06-05'],
  ['6/15/2020 12:30 AM', '2020-06-15T00:30:00'],
  ['15-Jun-2020', '2020-06-15'],
  ['Monday, June 15th, 2020 1:05 pm', '2020-06-15T13:05:00'],
  ['43997.5', '2020-06-15T12:00:00'],
  ['2001-02-30', '2001-02-30'],
  ['2020', '2020'],
])('the time %s is %s', async (cell, time) => expect(await timesOf(cell)).toEqual([time]));

test('the order of day and month is told by the whole column, or refused', async () => {
  expect(await timesOf('05/06/2020', '13/06/2020')).toEqual(['2020-06-05', '2020-06-13']);
  await expect(timesOf('06/06/2020', '05/06/2020')).rejects.toThrow(
    /row 3: .* could be 2020-06-05 or 2020-05-06/,
  );
  for (const cell of ['15/06/20', '2020-06-15 12:00 CET', '2020-13-01'])
    await expect(timesOf(cell)).rejects.toThrow('is not a time');
});

test('projected coordinates may have their thousands marked', () => {
  const points = [{ longitude: 500123, latitude: 5400000.5 }];
  for (const text of [
    'x;y\n500.123;5.400.000,5',
    'x,y\n"500,123","5,400,000.5"',
    'Easting;Northing\n500 123;5 400 000,5',
  ])
    expect(parse(text)).toEqual(points);
});

test.each([
  ['8.5,47.3\n9,48', /no header.*order is unknown. Row 1 is "8.5,47.3"/],
  ['lat,lon\n47,3,8,5', /row 2: it has 4 cells, but the header has 2/],
  ['lat,lon\n1,5,8\n2,5,9', /row 2: it has 3 cells/],
  ['name,lat,lon,note\nA,1,2,\nB,47,5,8,\n', /row 3: it has 5 cells/],
  ['title\n\nname,lat,lon\nA,1,2\n\nB,,3', /row 6: "lat" is empty/],
  ['lat,lon,note,more\n47,5,8,5,,', /row 2: it has 6 cells/],
  ['lat,lon\n120,30', /row 2: "120" in "lat" is beyond the range.*swapped/],
  ['lat,lon\n30 E,30 N', /row 2: "30 N" in "lon" is not a longitude/],
  ['lat,lon\n-30 S,30', /row 2: "-30 S"/],
  ['lat,lon\n30 61,30', /row 2: "30 61"/],
  ['lat,lon\n0x10,30', /row 2: "0x10"/],
  ['x;y\n500,123;400,456', /row 2: "500,123" in "x" could be 500123 or 500.123/],
  ['lat,lon,latitude\n1,2,3', /several columns.*"lat" and "latitude"/],
  ['name,lat,lon\nA,1,2\n"B,3,4\nC,5,6', /row 3: a quotation mark/],
  ['name,lat,lon\nA,1,2\nB,3,4\nTotal,4,6', /row 4: it looks like a total/],
  ['name,lat,lon\n', /no points/],
])('%j is refused with its cause', (text: string, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('encodings, as Python writes them', async () => {
  const folder = tempFolder();
  const western = ['utf-8-sig', 'utf-16', 'utf-16-be', 'utf-16-le', 'utf-32', 'cp1252'];
  const others = {
    cp1251: 'Москва',
    cp1250: 'Łódź',
    cp932: '東京',
    cp936: '北京',
    cp1253: 'Αθήνα',
    cp850: 'Zürich',
  };
  const texts = {
    ...Object.fromEntries(western.map((encoding) => [encoding, CLEAN.replaceAll('\n', '\r\n')])),
    ...Object.fromEntries(
      Object.entries(others).map(([encoding, name]) => [encoding, `name,lat,lon\nA,1,2\n${name},3,4`]),
    ),
  };
  await python(
    `import sys, json\nfor e, t in json.loads(sys.argv[2]).items(): open(f'{sys.argv[1]}/{e}.csv', 'wb').write(t.encode(e))`,
    folder,
    JSON.stringify(texts),
  );
  for (const encoding of western)
    expect(await readPoints(join(folder, `${encoding}.csv`))).toMatchObject(POINTS);
  for (const [encoding, label] of Object.entries(others)) {
    await expect(readPoints(join(folder, `${encoding}.csv`)), encoding).rejects.toThrow(
      /row 3, has text in an encoding.*\.cpg/,
    );
    writeFileSync(join(folder, `${encoding}.cpg`), encoding.slice(2));
    expect((await readPoints(join(folder, `${encoding}.csv`)))[1].label).toBe(label);
  }
  expect(decodeText(Buffer.from('Cr\xe9\xe9 \x96 \x80', 'latin1'), 'a')).toBe('Créé – €');
});

test.each(['XLSX', 'ODS'])('a workbook in %s', async (format) => {
  const [text, book] = ['sites.csv', `sites.${format.toLowerCase()}`].map((name) => join(tempFolder(), name));
  writeFileSync(text, CLEAN);
  await run('ogr2ogr', ['-f', format, '-oo', 'AUTODETECT_TYPE=YES', book, text]);
  expect(await readPoints(book)).toMatchObject(POINTS);
});

test('any table gives back its points, whatever its layout', () => {
  const degrees = (limit: number) => fc.integer({ min: -limit * 1e5, max: limit * 1e5 }).map((n) => n / 1e5);
  const label = fc.stringMatching(/^[A-Zé東][a-z ,;|"'\t\n#]{0,8}[0-9]$/);
  const points = fc.array(fc.record({ longitude: degrees(180), latitude: degrees(90), label }), {
    minLength: 1,
    maxLength: 6,
  });
  const layout = fc.record({
    order: fc.shuffledSubarray(['longitude', 'latitude', 'label'], { minLength: 3 }),
    names: fc.constantFrom(
      { longitude: 'lon', latitude: 'lat' },
      { longitude: 'LONGITUDE', latitude: 'Latitude (deg)' },
      { longitude: 'lng', latitude: 'site_lat' },
    ),
    separator: fc.constantFrom(',', ';', '\t', '|'),
    mark: fc.constantFrom('.', ','),
    above: fc.constantFrom('', '\n', 'Sites; all of them, 2020\n\n'),
    end: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    encoding: fc.constantFrom('utf8', 'utf16le'),
  });
  fc.assert(
    fc.property(points, layout, (expected, { order, names, separator, mark, above, end, encoding }) => {
      const cell = (value) => {
        const text = typeof value === 'number' ? String(value).replace('.', mark) : value;
        return text.includes(separator) || /["\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
      };
      const lines = [{ label: 'name', ...names }, ...expected].map((row) =>
        order.map((key) => cell(row[key])).join(separator),
      );
      expect(parse(decodeText(Buffer.from(`\ufeff${above}${lines.join(end)}`, encoding), 'a'))).toEqual(
        expected,
      );
    }),
    propertyRuns(500),
  );
});

test('any text gives points in range, or a message', () => {
  const piece = fc.constantFrom(
    'lat',
    'lon',
    ',',
    ';',
    '\n',
    '"',
    ' ',
    '1',
    '95',
    '.',
    '-',
    'e999',
    'N',
    '°',
    '#',
    '\t',
  );
  fc.assert(
    fc.property(
      fc.constantFrom('', 'lat,lon\n', 'lon lat\n'),
      fc.array(piece, { maxLength: 30 }),
      (header, pieces) => {
        let points = [];
        try {
          points = parse(header + pieces.join(''));
        } catch (error) {
          expect(isFault(error, 'bad-file')).toBe(true);
        }
        expect(
          points.every(({ longitude, latitude }) => Math.abs(longitude) <= 360 && Math.abs(latitude) <= 90),
        ).toBe(true);
      },
    ),
    propertyRuns(1000),
  );
});
