import { cfSchema, evenAxes } from '../../export/cf-schema.ts';
import type { Destination } from '../../export/cog.ts';
import { gridMapping } from '../../export/grid-mapping.ts';
import type { Planes } from '../../export/planes.ts';
import { writeZarrChunks, writeZarrMetadata, type ZarrArray } from '../../export/zarr.ts';
import type { PlannedImage, Recipe } from '../recipe.ts';
import { timeAxisOf } from './to-dataset.ts';

export const ZARR_NAME = 'mosaic.zarr';

function arrayOf({ bands, encoding }: Recipe): ZarrArray {
  return { name: 'data', stepsPerChunk: 1, layers: [bands.length], nodata: encoding.nodata };
}

function inZarr({ store, prefix }: Destination): Destination {
  return { store, prefix: `${prefix}${ZARR_NAME}/` };
}

export async function addToZarr(
  to: Destination,
  recipe: Recipe,
  step: number,
  planes: Planes,
): Promise<string[]> {
  const keys = await writeZarrChunks(inZarr(to), arrayOf(recipe), planes, { first: step, count: 1 });
  return keys.map((key) => `${ZARR_NAME}/${key}`);
}

/** Describes the one array of time × band × rows × columns. */
export async function finishZarr(
  to: Destination,
  recipe: Recipe,
  images: readonly Pick<PlannedImage, 'time' | 'label'>[],
  signal?: AbortSignal,
): Promise<string[]> {
  const { grid, bands, encoding } = recipe;
  const { width, height, transform } = grid;
  const [{ scale, offset, units }] = bands;
  const array = arrayOf(recipe);
  const schema = cfSchema({
    ...encoding,
    name: array.name,
    scale,
    offset,
    attributes: { units: bands.every((band) => band.units === units) ? units : undefined },
    time: timeAxisOf(images),
    dimensions: [{ name: 'band', values: bands.map(({ name }) => name) }],
    space: {
      width,
      height,
      transform,
      mapping: await gridMapping(grid.crs, signal),
      axes: evenAxes(width, height, transform),
    },
  });
  return (await writeZarrMetadata(inZarr(to), schema, array)).map((key) => `${ZARR_NAME}/${key}`);
}
