import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { ensureDemo } from '../../cli/demo.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { sharedBuild } from '../built/build.ts';
import { addFile, addVariables, lonLatGrid, testServices } from '../support/datasets.ts';
import { eventually, hasSamples, python, run, samplePath, tempFolder } from '../support/tools.ts';

const MARKUP = `<img src=x onerror="window.hacked=1">'$(false)`;
const data = tempFolder();
const services = testServices(new FolderStore(data));
await ensureDemo(services);

// 29 February to 2 March of a 360-day year, 30 February included.
const time = { kind: 'dates', calendar: '360_day', values: [58, 59, 60, 61].map((day) => day * 86_400_000) };
const levels = {
  grid: lonLatGrid(4, 4),
  time,
  units: MARKUP,
  dimensions: [{ name: 'level', values: [500, 850] }],
};
await addVariables(services, 'levels', [
  {
    ...levels,
    name: 'wind',
    storedAt: (step, _row, column, layer) => (step === 2 ? Number.NaN : 100 * layer + 10 * column + step),
  },
  { ...levels, name: 'wind_uncertainty', storedAt: () => 0.5 },
]);
const utm = {
  kind: 'affine',
  width: 20,
  height: 20,
  crs: 'EPSG:32633',
  transform: [400_000, 10_000, 0, 5_600_000, 0, -10_000],
};
await addVariables(services, 'projected', [
  { grid: { spec: utm }, time, storedAt: (_step, row, column) => row * 20 + column },
]);

await addVariables(services, 'ensemble', [
  {
    name: 't',
    units: 'K',
    grid: lonLatGrid(4, 4),
    time,
    dimensions: [{ name: 'member', values: [0, 1, 2] }],
    storedAt: (step, _row, _column, member) => 273.15 + step + 10 * member,
  },
]);
if (hasSamples) {
  await addFile(services, 'world', samplePath('real/tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc'));
  await addFile(services, 'mesh', samplePath('real/manzese_1d2d_small_map.nc'));
}

const command = join((await sharedBuild()).folder, 'app/cli.mjs');
const child = spawn(process.execPath, [command, 'serve', '--data', data, '--port', '0']);
let printed = '';
for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
const server = {
  url: await eventually(async () => /http:\/\/127\.0\.0\.1:\d+/.exec(printed)?.[0]),
  close: () => child.kill() && once(child, 'exit'),
};
const browser = await chromium.launch({
  executablePath:
    process.env.CHROMIUM ??
    (await run('sh', ['-c', 'command -v chromium || command -v chromium-browser'])).trim(),
  args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
});
afterAll(() => Promise.all([browser.close(), server.close()]));

let page: Page;
let problems: string[];
beforeEach(async () => {
  page = await browser.newPage({
    viewport: { width: 1200, height: 800 },
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  page.setDefaultTimeout(60_000);
  problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'request',
    (request) => /^(data:|blob:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || problems.push(request.url()),
  );
});
afterEach(async () => {
  expect(await page.evaluate(() => window.hacked)).toBeUndefined();
  await page.close();
  expect(problems).toEqual([]);
});

async function open(view = {}) {
  await page.goto(`${server.url}/#${new URLSearchParams(view)}`);
  await page.waitForSelector('#legend');
}
const shown = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const lines = async (count) => {
  await page.waitForSelector(`#chart[aria-busy=false][aria-label^="Chart of ${count} "]`);
  return page.locator('.u-series:not(.unseen) .u-label').allTextContents();
};
const type = async (coordinates) => {
  await page.fill('#coordinates', coordinates);
  await page.keyboard.press('Enter');
};
const drop = (name, bytes) =>
  page.evaluate(
    ([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
    },
    [name, [...Buffer.from(bytes)]],
  );

test('a newcomer sees the demo, draws places, and shares the view', async () => {
  await open();
  await shown('#title', 'Synthetic');
  await shown('#status', 'Click the map');
  const { x, y, width, height } = await page.locator('#map').boundingBox();
  const click = (across, down) => page.mouse.click(x + across * width, y + down * height);
  await click(0.5, 0.5);
  // The middle of the demo's extent, in Mercator.
  expect((await lines(1))[1]).toMatch(/^(49|50)[.\d]*°N 12[.\d]*°E$/);
  await page.getByText('Box', { exact: true }).click();
  for (const corner of [
    [0.4, 0.5],
    [0.5, 0.6],
  ])
    await click(...corner);
  await page.getByText('Polygon', { exact: true }).click();
  for (const corner of [
    [0.6, 0.3],
    [0.7, 0.3],
    [0.65, 0.5],
    [0.6, 0.3],
  ])
    await click(...corner);
  await page.selectOption('#period', 'year');
  const labels = await lines(3);
  expect(labels.slice(2)).toEqual(['Box', 'Polygon']);
  await shown('#chart-title', 'yearly mean');

  await page.click('#share');
  const link = await page.evaluate(() => navigator.clipboard.readText());
  await page.goto('about:blank');
  await page.goto(link);
  expect(await lines(3)).toEqual(labels);
  expect(await page.inputValue('#period')).toBe('year');
});

test('the keyboard alone reads values, gaps and uncertainty in a 360-day calendar, at phone width', async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  await open({ dataset: 'levels' });
  await page.selectOption('#dimensions select', '850');
  await shown('#legend-title', 'level 850');
  await type('2.5, 48.5');
  await lines(1);
  await page.focus('#chart');
  const readings = [];
  for (let step = 0; step < 3; step++) {
    await page.keyboard.press('ArrowRight');
    readings.push(await page.locator('.u-series:not(.unseen) .u-value').allTextContents());
  }
  expect(readings).toEqual([
    ['1970-02-29', '120 ± 0.5'],
    ['1970-02-30', '121 ± 0.5'],
    ['1970-03-01', '–'],
  ]);
  await page.keyboard.press('+');
  await page.click('#unzoom');
  await page.focus('#map');
  await page.keyboard.press('Enter');
  expect((await lines(2))[2]).toMatch(/^4[78][.\d]*°N [12][.\d]*°E$/);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
});

test('a dropped GeoJSON is charted with its names as text, and the CSV and copied code give its series', async () => {
  await open({ dataset: 'levels' });
  const feature = (name, coordinates) => ({
    type: 'Feature',
    properties: { name },
    geometry: { type: 'Point', coordinates },
  });
  await drop(
    'sites.geojson',
    JSON.stringify({
      type: 'FeatureCollection',
      features: [feature(MARKUP, [1.5, 48.5]), feature('far', [90, 0])],
    }),
  );
  expect(await lines(1)).toEqual(['Time', MARKUP]);
  await shown('#places li', 'farOutside the data');
  await page.locator('path.leaflet-interactive').first().hover();
  await shown('.leaflet-tooltip', MARKUP);

  const [download] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
  const csv = await readFile(await download.path(), 'utf8');
  expect(csv).toMatch(/1970-02-30[^,]*,11,/);
  const copied = async (name) => {
    await page.click(`[data-snippet=${name}]`);
    return page.evaluate(() => navigator.clipboard.readText());
  };
  expect(await run('sh', ['-c', await copied('curl')])).toBe(csv);
  expect(
    await python(`${await copied('python')}\nprint(series.iloc[:, 1].to_json(orient="values"))`),
  ).toEqual([10, 11, null, 13]);
});

test('a projected grid is drawn where it lies', async () => {
  const preview = await (await fetch(`${server.url}/datasets/projected/preview?variable=v`)).json();
  const {
    bounds: [west, south, east, north],
    width,
    height,
    low,
    high,
  } = preview;
  const script =
    'import pyproj; print(list(pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(435000, 5545000)))';
  const [longitude, latitude] = await python(script);
  const [column, row] = [
    ((longitude - west) / (east - west)) * width,
    ((north - latitude) / (north - south)) * height,
  ].map(Math.floor);
  const shade = Buffer.from(preview.pixels, 'base64')[row * width + column];
  expect(Math.abs(low + ((shade - 1) / 254) * (high - low) - (5 * 20 + 3))).toBeLessThan(2);
  await open({ dataset: 'projected' });
  await type('99, 9');
  await shown('#status', 'no values');
  await page.fill('#start', 'soon');
  await page.keyboard.press('Enter');
  await shown('#status.error', 'soon');
});

test('a dropped data file is ingested, and a failed upload shows its cause', async () => {
  const tiff = join(tempFolder(), 'x.tif');
  await run('gdal_create', [
    '-outsize',
    '4',
    '4',
    '-burn',
    '7',
    '-a_srs',
    'EPSG:4326',
    '-a_ullr',
    '0',
    '50',
    '4',
    '46',
    tiff,
  ]);
  await open();
  await drop('my scene.tif', await readFile(tiff));
  await shown('#variable', 'value');
  expect(await page.inputValue('#dataset')).toBe('my-scene');
  await shown('#legend-labels', '7');

  await mkdir(join(data, 'uploads/bad'), { recursive: true });
  await writeFile(join(data, 'uploads/bad/<b>login.nc'), '<!doctype html><title>Sign in</title>');
  await page.goto('about:blank');
  await page.goto(`${server.url}/#dataset=bad`);
  await shown('#uploads .failed', '<b>login.nc');
  await shown('#status', 'could not be ingested');
});

test('the map follows the slider, play and the chart, and reads the value under the pointer', async () => {
  await open({ dataset: 'levels', start: '1970-02-30' });
  await shown('#legend-title', '1970-02-30');
  const { x, y, width, height } = await page.locator('#map').boundingBox();
  // Just east of the middle is the third column.
  const point = () => page.mouse.move(x + width / 2 + 9, y + height / 2);
  await point();
  await shown('#reading', /^21 /);
  await page.focus('#step');
  await page.keyboard.press('ArrowRight');
  await shown('#reading', 'No value');
  await page.click('#play');
  await page.waitForSelector('.cells img[src*="1970-03-02"]');
  await point();
  await shown('#reading', /^23 /);

  await type('2.5, 48.5');
  await lines(1);
  await page.locator('.u-over').click({ position: { x: 3, y: 20 } });
  await shown('#step-time', '1970-02-30');
  const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save-chart')]);
  const script =
    'import json, sys, xml.etree.ElementTree as E; print(json.dumps(list(E.parse(sys.argv[1]).getroot().itertext())))';
  expect((await python(script, await download.path())).join()).toContain(MARKUP.slice(0, 20));
});

test('members are a band, formulas and units reach the chart and the code, and warnings show', async () => {
  await open({ dataset: 'ensemble', expression: 'max(t, 274.15)', units: 'degC' });
  await type('2.5, 48.5');
  await lines(1);
  await page.focus('#chart');
  await page.keyboard.press('ArrowRight');
  await shown('.u-value', '10.333 (1 to 20)');
  await page.click('[data-snippet=curl]');
  const csv = await run('sh', ['-c', await page.evaluate(() => navigator.clipboard.readText())]);
  expect(
    csv
      .split(/\r?\n/)[1]
      .split(',')
      .slice(1)
      .map((value) => Math.round(value)),
  ).toEqual([1, 10, 20]);
  await type('3, 47, 30, 49');
  await shown('#warnings', 'Box');
});

test('a dropped table becomes places in colours that do not repeat, with a choice of label', async () => {
  await open({ dataset: 'levels' });
  const rows = Array.from({ length: 10 }, (_, i) => `site ${i};k${i};${0.2 + i * 0.3};48.5`);
  await drop('sites.csv', ['name;code;lon;lat', ...rows].join('\r\n'));
  expect((await lines(10))[10]).toBe('site 9');
  const colours = await page
    .locator('#places i')
    .evaluateAll((all) => all.map(({ style }) => style.background));
  expect(new Set(colours).size).toBe(10);
  await page.selectOption('#label', 'code');
  await shown('.u-label', 'k9');
});

test.skipIf(!hasSamples)(
  'all countries colour the map and fill a table, and the link stays short',
  async () => {
    await open({ dataset: 'world' });
    const countries = samplePath('real/ne_110m_admin_0_countries.zip');
    await page.setInputFiles('#files', countries);
    await shown('#rows', 'Brazil');
    expect(await page.locator('#rows tr').count()).toBe(177);
    expect(await page.locator('#rows td', { hasText: /^[23]\d\d/ }).count()).toBe(177);
    const fills = await page
      .locator('path.leaflet-interactive')
      .evaluateAll((all) => all.map((path) => path.getAttribute('fill')));
    expect(new Set(fills).size).toBeGreaterThan(50);
    await page.getByLabel('Brazil').check();
    expect(await lines(6)).toContain('Brazil');

    await page.click('#share');
    await shown('#toast', '177 places are not in it');
    const link = await page.evaluate(() => navigator.clipboard.readText());
    expect(link.length).toBeLessThan(300);
    await page.reload();
    await shown('#rows', 'Brazil');
    await page.evaluate(() => sessionStorage.clear());
    await page.reload();
    await shown('#status', 'leaves out its 177 places');
  },
);

test.skipIf(!hasSamples)(
  'a mesh with no CRS opens on its water level, drawn in its own coordinates',
  async () => {
    await open({ dataset: 'mesh' });
    expect(await page.inputValue('#variable')).toBe('mesh2d_s1');
    await page.waitForFunction(() => document.querySelector('img.cells')?.naturalWidth > 0);
  },
);

test('the API link opens a reference in which a request can be tried', async () => {
  await open({ dataset: 'levels' });
  await page.getByRole('link', { name: 'API' }).click();
  const route = page.locator('.opblock', { has: page.locator('[data-path="/datasets"]') });
  await route.locator('.opblock-summary-control').click();
  await route.getByRole('button', { name: 'Execute' }).click();
  await shown('.live-responses-table', '"ensemble"');
});
