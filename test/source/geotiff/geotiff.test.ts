import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LzwDecoder } from '../../../lib/codec/lzw.ts';
import { copyBlock } from '../../../lib/cube/block.ts';
import { readSeries } from '../../../lib/cube/cube.ts';
import { isFault } from '../../../lib/errors.ts';
import { parseGdalMetadata } from '../../../lib/source/geotiff/bands.ts';
import { openGeoTiff } from '../../../lib/source/geotiff/source.ts';
import { parseNodata } from '../../../lib/source/raster/header.ts';
import { FolderStore } from '../../../lib/store/folder.ts';
import { MemoryStore } from '../../../lib/store/memory.ts';
import { counted } from '../../../lib/store/observed.ts';
import { allValues, convert, inPlaceServices } from '../../support/in-place.ts';
import { propertyRuns } from '../../support/property.ts';
import { run, tempFolder } from '../../support/tools.ts';

const root = tempFolder();
const expected = JSON.parse(await run('/usr/bin/python3', [join(import.meta.dirname, 'fixtures.py'), root]));
const names = Object.keys(expected).filter((name) => !name.startsWith('bad-'));
const pathOf = (name) => join(root, `data/t_${name}.tif`);
const open = (name, options = {}, slabBytes?) =>
  openGeoTiff({ path: pathOf(name), name: `${name}.tif`, options, scratch: tempFolder() }, slabBytes);

function expectValues(actual, name) {
  const wanted = expected[name].values;
  expect(actual.length).toBe(wanted.length);
  const wrong = actual.findIndex((value, i) => value !== wanted[i]);
  expect(wrong < 0 ? undefined : { at: wrong, got: actual[wrong], wanted: wanted[wrong] }).toBeUndefined();
}

async function expectSameCellsAsGdal(variable, name) {
  expected[name].transform.forEach((value, i) => {
    expect(variable.gridSpec.transform[i]).toBeCloseTo(value, 12);
  });
  const { width, height } = variable.gridSpec;
  const { points } = expected[name];
  if (points.length > 0)
    expect(await (await variable.grid()).locate(points, undefined)).toEqual([
      0,
      width * height - 1,
      3 * width + 5,
    ]);
}

describe('a GeoTIFF gives what GDAL reads from it', () => {
  it.each(names)('%s', async (name) => {
    const services = inPlaceServices(root);
    const slow = name.startsWith('slow-');
    const before = await services.catalog.variable('t', name).catch((error) => error);
    if (slow)
      expect(before).toMatchObject({
        code: 'not-ready',
        message: expect.stringContaining('being converted'),
      });
    else {
      expectValues(await allValues(before), name);
      await expectSameCellsAsGdal(before, name);
    }
    // These differ only in their keys, which both ways read with the same code.
    if (name.startsWith('crs-') && name !== 'crs-aea') return;
    await convert(services, `data/t_${name}.tif`);
    const after = await services.catalog.variable('t', name);
    expect(after.version).not.toBe(before.version);
    expectValues(await allValues(after), name);
    await expectSameCellsAsGdal(after, name);
    for (const part of slow ? [] : ['gridSpec', 'time', 'units', 'packing', 'dataType', 'singlePrecision'])
      expect(after[part], part).toEqual(before[part]);
  });

  it.each([
    'south-up',
    'rotated',
    'pixel-is-point',
    'pixel-is-point-rotated',
    'big-endian-predictor',
    'crs-aea',
  ])('the cell and value of gdallocationinfo: %s', async (name) => {
    const variable = await inPlaceServices(root).catalog.variable('t', name);
    const point = expected[name].points[2];
    const printed = await run('gdallocationinfo', ['-valonly', '-wgs84', pathOf(name), ...point.map(String)]);
    const [cell] = await (await variable.grid()).locate([point], undefined);
    const [series] = await readSeries(variable.cube([]), [cell], {
      steps: { start: 0, end: variable.time.values.length },
    });
    expect([...series]).toEqual(printed.trim().split('\n').map(Number));
  });

  it('is tested on holes and on the value that a wrapped nodata would hide', () => {
    for (const name of [
      'packed',
      'sparse-nan',
      'sparse-int',
      'nodata-3e38',
      'nodata-extreme',
      'nodata-fraction',
      'slow-lerc',
    ])
      expect(expected[name].values, name).toContain(null);
    expect(expected['nodata-out-of-range'].values).toContain(255);
  });
});

describe('as a source', () => {
  it('has the name value, units, and dates from its band descriptions', async () => {
    const [variable] = (await open('packed')).variables;
    expect(variable).toMatchObject({ name: 'value', units: '<m & "s">' });
    expect(variable.time.values).toEqual([0, 1, 2].map((month) => Date.UTC(2001, month)));
  });

  it('takes its name, CRS, units and fill value from the options', async () => {
    const options = { variables: ['ndvi'], crs: 'EPSG:3857', units: 'K', fillValue: 7 };
    const [variable] = (await open('no-crs', options)).variables;
    expect(variable).toMatchObject({ name: 'ndvi', units: 'K', grid: { spec: { crs: 'EPSG:3857' } } });
    expect(variable.packingOf(0, 0).missing).toEqual([7]);
  });

  // With the smaller size a tile exceeds a slab, and is streamed.
  it.each([
    ['type-i2', 3000],
    ['type-i2', 100],
    ['bigtiff', 100],
    ['band-strips', 2400],
    ['band-strips', 100],
    ['big-endian', 100],
    ['sparse-zero', 100],
  ])('gives each cell of some steps once: %s in slabs of %i bytes', async (name, slabBytes) => {
    const [variable] = (await open(name, {}, slabBytes)).variables;
    const whole = {
      layer: 0,
      step: 1,
      steps: 2,
      row: 0,
      rows: 21,
      column: 0,
      columns: 37,
      values: new Float64Array(2 * 21 * 37),
    };
    let [cells, blocks] = [0, 0];
    for await (const block of variable.blocks({ start: 1, end: 3 })) {
      copyBlock(block, whole);
      cells += block.steps * block.rows * block.columns;
      blocks++;
    }
    expect([cells, blocks > 2]).toEqual([2 * 21 * 37, true]);
    expect([...whole.values]).toEqual(expected[name].values.slice(21 * 37));
  });

  it('refuses DEFLATE whose end was never downloaded, which GDAL may read as other numbers', async () => {
    await run('gdal_translate', ['-co', 'COMPRESS=DEFLATE', pathOf('type-f4'), pathOf('bad-hole')]);
    const bytes = readFileSync(pathOf('bad-hole'));
    writeFileSync(pathOf('bad-hole'), bytes.fill(0, bytes.length - 20));
    const [variable] = (await open('bad-hole')).variables;
    await expect(
      Array.fromAsync(variable.blocks({ start: 0, end: variable.time.values.length })),
    ).rejects.toThrow('is damaged');
  });

  it('refuses a file that is cut short or has no place', async () => {
    writeFileSync(pathOf('bad-cut'), readFileSync(pathOf('strips')).subarray(0, -200));
    await expect(open('bad-cut')).rejects.toThrow(/bad-cut.tif is not a usable GeoTIFF: .*cut short/);
    await expect(open('bad-unplaced')).rejects.toThrow(/does not say where its cells lie/);
  });
});

describe('read in place', () => {
  it('needs a handful of reads for a point in 2000 band-interleaved strips', async () => {
    const { store, operations } = counted(new FolderStore(root));
    const variable = await inPlaceServices(store).catalog.variable('t', 'big-endian-long-tables');
    await readSeries(variable.cube([]), [9], { steps: { start: 0, end: 2000 } });
    expect(operations.filter(({ kind }) => kind === 'read').length).toBeLessThanOrEqual(7);
  });

  it('reads only the header of a file whose tiles hold a gigabyte each', async () => {
    const options = [
      'TILED=YES',
      'BLOCKXSIZE=512',
      'BLOCKYSIZE=512',
      'SPARSE_OK=TRUE',
      'COMPRESS=DEFLATE',
    ].flatMap((option) => ['-co', option]);
    await run('gdal_create', [
      '-outsize',
      '1024',
      '1024',
      '-bands',
      '2000',
      '-ot',
      'Int16',
      '-a_ullr',
      '0',
      '1',
      '1',
      '0',
      ...options,
      pathOf('huge'),
    ]);
    const services = inPlaceServices(root);
    await expect(services.catalog.variable('t', 'huge')).rejects.toMatchObject({
      code: 'not-ready',
      message:
        't_huge.tif is being converted, because its tiles are too large to read for each request. Try again shortly.',
    });
    expect(services.queued).toEqual(['data/t_huge.tif']);
  });

  it('never mixes two versions of a file', async () => {
    const store = new MemoryStore();
    await store.write('data/a_b.tif', readFileSync(pathOf('strips')));
    const { catalog } = inPlaceServices(store);
    const held = await catalog.variable('a', 'b');
    await store.write('data/a_b.tif', readFileSync(pathOf('south-up')));
    await expect(allValues(held)).rejects.toMatchObject({ code: 'not-ready' });
    expectValues(await allValues(await catalog.variable('a', 'b')), 'south-up');
  });

  it('answers a damaged file with values or a fault', async () => {
    const files = ['bigtiff', 'type-f4', 'packed'].map((name) => readFileSync(pathOf(name)));
    const changes = fc.array(fc.tuple(fc.nat(700), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(fc.constantFrom(...files), changes, async (file, changed) => {
      const bytes = Buffer.from(file);
      for (const [at, byte] of changed) bytes[at] = byte;
      const store = new MemoryStore();
      await store.write('data/a_b.tif', bytes);
      const outcome = await inPlaceServices(store)
        .catalog.variable('a', 'b')
        .then((variable) => readSeries(variable.cube([]), [0], { steps: { start: 0, end: 1 } }))
        .catch((error) => error);
      if (!Array.isArray(outcome) && !isFault(outcome)) throw outcome;
    });
    await fc.assert(property, propertyRuns(300));
  });
});

describe('parsers', () => {
  it.each([
    ['-9999\0', -9999],
    ['-nan', Number.NaN],
    ['1.#QNAN', Number.NaN],
    ['-inf', -Infinity],
    ['-3,4e+38', -3.4e38],
    [' ', undefined],
  ])('nodata %j', (text, value) => expect(parseNodata(text)).toBe(value));

  it('reads back any escaped description', () => {
    const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');
    const property = fc.property(fc.string(), (text) => {
      const xml = `<Item name="DESCRIPTION" sample="3" role="description">${escaped(escaped(text))}</Item>`;
      expect(parseGdalMetadata(xml).get(3).get('role description')).toBe(text.trim());
    });
    fc.assert(property, propertyRuns());
  });

  it('decodes any LZW stream alike whole or a byte at a time', () => {
    const decode = (pieces) => {
      const [decoder, output, bytes] = [new LzwDecoder(), new Uint8Array(100_000), []];
      try {
        for (const piece of pieces)
          bytes.push(...output.subarray(0, decoder.decode(piece, output, 90_000).written));
        return bytes;
      } catch (error) {
        return error.message;
      }
    };
    const property = fc.property(fc.uint8Array({ max: 135, maxLength: 60 }), (bytes) => {
      expect(decode(Array.from(bytes, (byte) => Uint8Array.of(byte)))).toEqual(decode([bytes]));
    });
    fc.assert(property, propertyRuns());
  });
});
