import { rename, rm, writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { runGdal } from '../source/gdal.ts';
import { NODATA, type Recipe, resultingBands } from './image/expression.ts';
import type { PixelGrid } from './image/pixel-grid.ts';

function escaped(text: string): string {
  return text.replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** Turns `fetchImage`'s file into a COG that names its bands, units, scaling and nodata. It appears whole or not at all. */
export async function writeGeoTiff(
  raw: string,
  { grid, recipe }: { grid: PixelGrid; recipe: Recipe },
  out: string,
  signal?: AbortSignal,
): Promise<void> {
  const { west, north, step, width, height } = grid;
  const [enviType, gdalType] = recipe.dataType === 'float32' ? [4, 'Float32'] : [5, 'Float64'];
  const layout = {
    samples: width,
    lines: height,
    bands: recipe.bands.length,
    'data type': enviType,
    interleave: 'bip',
    'byte order': 0,
  };
  await writeFile(
    `${raw}.hdr`,
    `ENVI\n${Object.entries(layout)
      .map(([name, value]) => `${name} = ${value}\n`)
      .join('')}`,
  );
  const bands = resultingBands(recipe).map(
    (
      { name, units = '', scale = 1, offset = 0 },
      i,
    ) => `<VRTRasterBand dataType="${gdalType}" band="${i + 1}">
      <Description>${escaped(name)}</Description><UnitType>${escaped(units)}</UnitType>
      <NoDataValue>${NODATA}</NoDataValue><Scale>${scale}</Scale><Offset>${offset}</Offset>
      <SimpleSource>
        <SourceFilename relativeToVRT="1">${basename(raw)}</SourceFilename><SourceBand>${i + 1}</SourceBand>
      </SimpleSource>
    </VRTRasterBand>`,
  );
  await writeFile(
    `${raw}.vrt`,
    `<VRTDataset rasterXSize="${width}" rasterYSize="${height}">
      <SRS>EPSG:4326</SRS><GeoTransform>${[west, step, 0, north, 0, -step].join()}</GeoTransform>${bands.join('')}
    </VRTDataset>`,
  );
  const creation = ['COMPRESS=DEFLATE', 'PREDICTOR=YES', 'BIGTIFF=IF_SAFER', 'RESAMPLING=NEAREST'];
  const unfinished = `${out}.${process.pid}.part`;
  try {
    await runGdal(
      'gdal_translate',
      ['-q', '-of', 'COG', ...creation.flatMap((option) => ['-co', option]), `${raw}.vrt`, unfinished],
      {
        sidecars: true,
        config: { GDAL_PAM_ENABLED: 'NO' },
        timeoutSeconds: Math.max(840, (width * height * bands.length) / 200_000),
        signal,
      },
    );
    await rename(unfinished, out);
  } finally {
    await rm(unfinished, { force: true });
  }
}
