import { cpSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { statedZstdSize } from '../../../lib/codec/zstd.ts';
import { openArrays } from '../../../lib/source/formats.ts';
import { parseFill } from '../../../lib/source/zarr/fill.ts';
import { filterNamed } from '../../../lib/source/zarr/filters.ts';
import { parseZarrJson } from '../../../lib/source/zarr/hierarchy.ts';
import { MemoryStore } from '../../../lib/store/memory.ts';
import { addFile, testServices } from '../../support/datasets.ts';
import { allValues, convert, inPlaceServices } from '../../support/in-place.ts';
import { propertyRuns } from '../../support/property.ts';
import { python, run, tempFolder } from '../../support/tools.ts';

const root = tempFolder();
const expected = JSON.parse(await run('/usr/bin/python3', [join(import.meta.dirname, 'fixtures.py'), root]));
const pathOf = (name) => join(root, `data/z_${name}.zarr`);
const DAYS = [1, 2, 3, 4, 5].map((day) => Date.UTC(2000, 0, day));
const LAYERS = { rich: ['één', 'r1'], 'v3-text': ['ä'] };

async function ingested(path) {
  const services = testServices();
  await addFile(services, 'd', path);
  const dataset = await services.catalog.dataset('d');
  return dataset.variable(dataset.variableNames[0]);
}

function changedCopy(name, change) {
  const path = join(tempFolder(), 'copy.zarr');
  cpSync(pathOf(name), path, { recursive: true });
  change(path);
  return path;
}

function editJson(path, edit) {
  const document = JSON.parse(readFileSync(path, 'utf8'));
  edit(document);
  writeFileSync(path, JSON.stringify(document));
}

it.each(Object.keys(expected))('gives the same values in place and converted: %s', async (name) => {
  const services = inPlaceServices(root);
  const before = await services.catalog.variable('z', name);
  expect(await allValues(before, LAYERS[name])).toEqual(expected[name]);
  expect(before.time.values).toEqual(DAYS);
  expect(await (await before.grid()).locate([[12, 49]], undefined)).toEqual([9 + 2]);
  expect(services.queued).toEqual([`data/z_${name}.zarr`]);

  await convert(services, `data/z_${name}.zarr`);
  const after = await services.catalog.variable('z', name);
  expect(after.version).not.toBe(before.version);
  expect(await allValues(after, LAYERS[name])).toEqual(expected[name]);
  for (const part of ['gridSpec', 'time', 'dimensions', 'packing'])
    expect(after[part], part).toEqual(before[part]);
});

describe('stores that zarr-python 3 wrote', () => {
  const folder = join(import.meta.dirname, '../../fixtures/zarr-python-3');
  const cases = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));

  it.each([2, 3])('give what xarray reads, in version %i', async (version) => {
    const services = testServices();
    await addFile(services, 'd', join(folder, `version-${version}.zip`));
    const dataset = await services.catalog.dataset('d');
    const found = [];
    for (const name of dataset.variableNames)
      found.push([version, name, await allValues(await dataset.variable(name))]);
    expect(found.sort()).toEqual(cases.filter(([each]) => each === version).sort());
  });
});

it('reads shards by ranges from a store that has no files', async () => {
  const store = new MemoryStore();
  for (const entry of readdirSync(pathOf('v3-sharded'), { recursive: true, withFileTypes: true })) {
    const file = join(entry.parentPath, entry.name);
    if (entry.isFile()) await store.write(relative(root, file), { file });
  }
  expect(await allValues(await inPlaceServices(store).catalog.variable('z', 'v3-sharded'))).toEqual(
    expected['v3-sharded'],
  );
});

it('lists an array that it cannot read, and takes the others', async () => {
  const report = await addFile(testServices(), 'd', pathOf('rich'));
  expect(report.variables).toEqual(['runs/t #1%']);
  expect(report.skipped).toEqual([
    { name: 'squeezed', reason: expect.stringContaining('the codec "base64"') },
  ]);
});

it('has GDAL decompress LZMA', async () => {
  const file = await openArrays({
    path: join(root, 'lzma.zarr'),
    name: 'lzma.zarr',
    options: {},
    scratch: '',
  });
  const [values] = await file.read([{ array: file.arrays[0] }]);
  expect([...values]).toEqual([...Array(12).keys()]);
});

it("takes the CRS of GDAL's stores", async () => {
  const folder = tempFolder();
  const size = ['-outsize', '4', '3', '-a_ullr', '500000', '5000300', '500400', '5000000'];
  await run('gdal_create', [...size, '-burn', '7', '-a_srs', 'EPSG:32633', join(folder, 'a.tif')]);
  await run('gdal_translate', ['-of', 'Zarr', join(folder, 'a.tif'), join(folder, 'a.zarr')]);
  const point = await python(
    'import pyproj; print(list(pyproj.Proj("EPSG:32633")(500150, 5000050, inverse=True)))',
  );
  const variable = await ingested(join(folder, 'a.zarr'));
  expect(await (await variable.grid()).locate([point], undefined)).toEqual([2 * 4 + 1]);
});

describe('zipped', () => {
  it.each([
    ['plain', 'listed'],
    ['top-folder', 'consolidated'],
    ['sharded', 'v3-sharded'],
    ['sharded-deflated', 'v3-sharded-start'],
  ])('%s', async (zip, name) => {
    expect(await allValues(await ingested(join(root, `${zip}.zip`)))).toEqual(expected[name]);
  });

  it.each([
    ['bomb', /expands from \d+ to \d+ bytes/],
    ['escape', /invalid relative path/],
    ['absolute', /absolute path/],
  ])('refuses %s', (zip, cause) => expect(ingested(join(root, `${zip}.zip`))).rejects.toThrow(cause));

  it('notices a damaged entry', async () => {
    const bytes = readFileSync(join(root, 'plain.zip'));
    bytes[bytes.indexOf('v/1.1.1') + 40] ^= 1;
    writeFileSync(join(root, 'damaged.zip'), bytes);
    await expect(ingested(join(root, 'damaged.zip'))).rejects.toThrow(/v\/1.1.1 is damaged in the zip/);
  });
});

describe('refuses', () => {
  const overwrite = (key, change) => (path) =>
    writeFileSync(join(path, key), change(readFileSync(join(path, key))));
  const flipped = (at) => (bytes) =>
    bytes.map((byte, i) => (i === (at + bytes.length) % bytes.length ? byte ^ 1 : byte));
  const linkOut = (key) => (path) => {
    renameSync(join(path, key), join(path, '../moved'));
    symlinkSync(join(path, '../moved'), join(path, key));
  };
  const rename =
    (key) =>
    ({ metadata }) =>
      Object.assign(metadata, { [`${key}/.zarray`]: metadata['v/.zarray'] });

  it.each([
    [
      'a cut raw chunk',
      'big-endian',
      overwrite('v/0.0.0', (bytes) => bytes.subarray(8)),
      /184 bytes, not 192/,
    ],
    ['a cut Blosc chunk', 'listed', overwrite('v/0.0.0', (bytes) => bytes.subarray(0, -8)), /cut short/],
    [
      'a cut Zstandard chunk',
      'zstd',
      overwrite('v/0.0.0', (bytes) => bytes.subarray(0, -8)),
      /cannot be decoded/,
    ],
    ['a chunk that fails its checksum', 'v3-int-fill', overwrite('v/c/2/0/0', flipped(3)), /checksum/],
    ['a damaged shard index', 'v3-sharded', overwrite('v/c/1/0/0', flipped(-20)), /checksum/],
    [
      'a chunk that expands without bound',
      'shuffle',
      overwrite('v/0.0.0', () => deflateSync(Buffer.alloc(2 ** 24))),
      /cannot be decoded/,
    ],
    ['a linked chunk outside the store', 'listed', linkOut('v/0.0.0'), /link that leads outside/],
    ['a linked folder outside the store', 'v3', linkOut('v/c'), /link that leads outside/],
    [
      'metadata that names a path outside',
      'consolidated',
      (path) => editJson(join(path, '.zmetadata'), rename('../other')),
      /"..\/other", which is outside it/,
    ],
    ['metadata that is not JSON', 'listed', overwrite('v/.zarray', () => '<html>'), /v\/.zarray is not JSON/],
    [
      'absurd dimensions',
      'listed',
      (path) => editJson(join(path, 'v/.zarray'), (array) => array.shape.splice(0, 1, 1e8)),
      /far too large/,
    ],
  ])('%s', async (_, name, change, cause) => {
    await expect(ingested(changedCopy(name, change))).rejects.toMatchObject({
      code: 'bad-file',
      message: expect.stringMatching(cause),
    });
  });
});

describe('parsers', () => {
  it('reads any JSON as JSON does, and bare NaN too', () => {
    const text = fc.oneof(fc.string(), fc.constantFrom('NaN', '"NaN"', '\\', '\\" Infinity'));
    const property = fc.property(fc.jsonValue(), text, (value, word) => {
      const plain = JSON.stringify([word, value]);
      expect(parseZarrJson(`[${plain}, NaN, -Infinity]`)).toEqual([JSON.parse(plain), 'NaN', '-Infinity']);
    });
    fc.assert(property, propertyRuns());
  });

  it('reads any fill value in each spelling', () => {
    const property = fc.property(fc.double(), (value) => {
      const little = Buffer.from(Float64Array.of(value).buffer);
      for (const spelling of [
        little.toString('base64'),
        `0x${Buffer.from(little).reverse().toString('hex')}`,
        value,
      ])
        expect(parseFill(spelling, { kind: 'f', bytes: 8, bigEndian: false })).toBe(value);
    });
    fc.assert(property, propertyRuns());
  });

  it('reads the size that a Zstandard frame states', async () => {
    const sizes = [1, 255, 256, 65_791, 65_792, 2 ** 24];
    const frames = await python(
      `import numcodecs; print([list(numcodecs.Zstd().encode(bytes(n))) for n in [${sizes}]])`,
    );
    expect(frames.map((frame) => statedZstdSize(Uint8Array.from(frame)))).toEqual(sizes);
    await expect(filterNamed('zstd')(Uint8Array.from(frames[5]), {}, 1000)).rejects.toThrow(
      'expands too far',
    );
  });

  it("checks Fletcher's checksum as HDF5 writes it", async () => {
    const script = `import h5py, io, numpy as np
array = h5py.File(io.BytesIO(), 'w').create_dataset('a', data=np.arange(1001).astype('u1'), chunks=(1001,), fletcher32=True)
print(list(array.id.read_direct_chunk((0,))[1]))`;
    const bytes = Uint8Array.from(await python(script));
    expect(filterNamed('fletcher32')(bytes, {}, 0)).toEqual(bytes.subarray(0, 1001));
    expect(() => filterNamed('fletcher32')(bytes.with(5, 0), {}, 0)).toThrow(/checksum/);
  });
});
