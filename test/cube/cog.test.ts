import { fromFile } from 'geotiff';
import { expect, test } from 'vitest';
import { ARRAY_TYPES, bytesOf, DATA_TYPES } from '../../lib/codec/numbers.ts';
import { readSeries } from '../../lib/cube/cube.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { python, tempFolder } from '../support/tools.ts';
import { noise, writtenCube } from './support.ts';

const READ_WITH_GDAL = `
import base64, json, sys
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
def describe(path):
    data = gdal.Open(path)
    crs = data.GetSpatialRef()
    return dict(errors=validate(path, full_check=True)[1], values=base64.b64encode(data.ReadAsArray().tobytes()).decode(),
                transform=data.GetGeoTransform(), crs=crs and crs.GetAuthorityCode(None), nodata=data.GetRasterBand(1).GetNoDataValue())
print(json.dumps([describe(path) for path in sys.argv[1:]]))
`;

function fullRange(dataType: string) {
  return (step: number, row: number, column: number) => {
    const chance = noise(step, row, column) - 0.5;
    if (dataType.startsWith('float')) return chance * 10 ** ((row % 9) - 4);
    return dataType.endsWith('64') ? BigInt(chance * 2 ** 32) * 0xffff_fffdn : Math.floor(chance * 2 ** 32);
  };
}

// One tile of many units; several tiles with ragged edges; an odd band count, which the predictor treats apart.
const SHAPES = [
  { width: 300, height: 70, steps: 1 },
  { width: 21, height: 19, steps: 1100 },
  { width: 35, height: 9, steps: 7 },
];

test.each(DATA_TYPES)('GDAL, geotiff.js and our reader get back the %s that went in', async (dataType) => {
  const store = new FolderStore(tempFolder());
  const storedAt = fullRange(dataType);
  const written = await Promise.all(
    SHAPES.map((shape) => writtenCube({ ...shape, dataType, storedAt, store })),
  );
  const paths = written.map(({ runs }) => store.localPath(`cube/${runs[0].segments[0].key}`));
  const seenByGdal = await python(READ_WITH_GDAL, ...paths);

  for (const [index, { width, height, steps }] of SHAPES.entries()) {
    const cells = width * height;
    const expected = new ARRAY_TYPES[dataType](cells * steps).map((_, i) =>
      storedAt(Math.floor(i / cells), Math.floor((i % cells) / width), i % width),
    );
    const same = (bytes) => Buffer.from(bytes).equals(bytesOf(expected));
    expect(seenByGdal[index]).toMatchObject({
      errors: [],
      transform: [0, 0.125, 0, 50, 0, -0.125],
      crs: '4326',
    });
    expect(same(Buffer.from(seenByGdal[index].values, 'base64'))).toBe(true);

    if (!dataType.endsWith('int64')) {
      const tiff = await fromFile(paths[index]);
      expect(same(Buffer.concat((await (await tiff.getImage()).readRasters()).map(bytesOf)))).toBe(true);
      await tiff.close();
    }

    for (const asked of [[0], [17], [cells - 1], [...Array(cells).keys()]]) {
      const series = await readSeries(written[index].cube, asked, { steps: { start: 0, end: steps } });
      const wrong = asked.filter((cell, i) =>
        series[i].some((value, step) => value !== Number(expected[step * cells + cell])),
      );
      expect(wrong).toEqual([]);
    }
  }
});

test('a cube split in space and time is a set of valid COGs, each in its own place', async () => {
  const store = new FolderStore(tempFolder());
  const storedAt = (step, row, column) => step * 7 + row * 100 + column;
  const grid = {
    kind: 'affine',
    width: 50,
    height: 20,
    crs: 'EPSG:32633',
    transform: [500_000, 30, 0, 4e6, 0, 30],
  };
  const { runs } = await writtenCube({
    ...{ dataType: 'int32', width: 50, height: 20, steps: 1200, chunk: [500, 7, 33], storedAt, store, grid },
    packingOf: () => ({ missing: [-1] }),
    limits: { stepsPerRun: 600, segmentBytes: 1_300_000, windowBytes: 1 },
  });
  expect(runs.map(({ firstStep, segments }) => [firstStep, segments.length])).toEqual([
    [0, 4],
    [600, 4],
  ]);
  const seen = await python(
    READ_WITH_GDAL,
    ...runs[1].segments.map(({ key }) => store.localPath(`cube/${key}`)),
  );
  [
    [0, 0],
    [0, 32],
    [16, 0],
    [16, 32],
  ].forEach(([row, column], segment) => {
    const transform = [500_000 + 30 * column, 30, 0, 4e6 + 30 * row, 0, 30];
    expect(seen[segment]).toMatchObject({ errors: [], transform, crs: '32633', nodata: -1 });
    expect(Buffer.from(seen[segment].values, 'base64').readInt32LE()).toBe(storedAt(600, row, column));
  });
});
