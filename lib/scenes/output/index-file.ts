import * as z from 'zod';
import { Fault } from '../../errors.ts';
import type { Destination } from '../../export/cog.ts';
import { readJson } from '../../store/json.ts';
import { formatInstant } from '../../time/iso.ts';
import { isSameCrs } from '../geometry/footprint.ts';
import { fingerprint, type PlannedImage, type Recipe, recipeDigest } from '../recipe.ts';
import { type Archive, pathOf } from '../search/archive.ts';
import { ZARR_NAME } from './to-zarr.ts';

export const INDEX_NAME = 'index.json';

const indexSchema = z.object({
  formatVersion: z.literal(1),
  recipe: z.string(),
  crs: z.string().optional(),
  images: z.array(
    z.object({
      label: z.string(),
      time: z.string().optional(),
      file: z.string(),
      scenes: z.array(z.string()),
      fingerprint: z.string(),
    }),
  ),
});

/** An image as the index lists it. Its `file` is relative to the index. */
export type IndexEntry = z.infer<typeof indexSchema>['images'][number];

export function entryOf(archive: Archive, recipe: Recipe, image: PlannedImage): IndexEntry {
  const { label, time, scenes } = image;
  return {
    label,
    time: time === undefined ? undefined : formatInstant('standard', time),
    file: { cog: `${label}.tif`, vrt: `${label}.vrt`, zarr: ZARR_NAME }[recipe.format],
    scenes: scenes.map((scene) => pathOf(archive, scene)),
    fingerprint: fingerprint(recipe, image),
  };
}

export async function writeIndex(
  { store, prefix }: Destination,
  recipe: Recipe,
  entries: Iterable<IndexEntry>,
): Promise<void> {
  const { grid, bands, encoding, meanings, ...method } = recipe;
  const index = {
    formatVersion: 1,
    ...method,
    ...grid,
    dataType: encoding.type,
    nodata: encoding.nodata ?? 'NaN',
    bands: bands.map(({ unpack, ...band }) => band),
    recipe: recipeDigest(recipe),
    images: [...entries].sort((a, b) => (a.label < b.label ? -1 : 1)),
  };
  const text = Buffer.from(`${JSON.stringify(index, null, 2)}\n`);
  await store.write(prefix + INDEX_NAME, text, { contentType: 'application/json' });
}

export async function addToIndex(
  to: Destination,
  recipe: Recipe,
  entries: readonly IndexEntry[],
): Promise<void> {
  const listed =
    indexSchema.safeParse((await readJson(to.store, to.prefix + INDEX_NAME))?.value).data?.images ?? [];
  await writeIndex(
    to,
    recipe,
    new Map([...listed, ...entries].map((entry) => [entry.label, entry])).values(),
  );
}

/** The images of an earlier run that this one continues. Anything else in the way is kept, unless told otherwise. */
export async function earlierImages(
  { store, prefix }: Destination,
  recipe: Recipe,
  planned: readonly IndexEntry[],
  overwrite: boolean,
): Promise<IndexEntry[]> {
  const stored = await readJson(store, prefix + INDEX_NAME).catch((error) =>
    error instanceof Fault && error.code === 'damaged' ? { value: undefined } : Promise.reject(error),
  );
  const index = indexSchema.safeParse(stored?.value).data;
  // A Zarr's steps are numbered, so it can only grow at its end.
  const grows =
    recipe.format !== 'zarr' || index?.images.every(({ label }, step) => label === planned[step]?.label);
  // An earlier run may have worded the same CRS in another way.
  const crs = index?.crs && (await isSameCrs(index.crs, recipe.grid.crs)) ? index.crs : recipe.grid.crs;
  if (index?.recipe === recipeDigest({ ...recipe, grid: { ...recipe.grid, crs } }) && grows)
    return index.images;
  if (overwrite) return [];
  const way = 'Choose another folder, or ask to overwrite (--overwrite).';
  if (stored) {
    const what = !index
      ? `another ${INDEX_NAME}`
      : grows
        ? 'a mosaic with another grid, bands or options'
        : 'a mosaic of other dates';
    throw new Fault('conflict', `The output folder holds ${what}. ${way}`);
  }
  for (const { file } of recipe.format === 'zarr' ? [{ file: `${planned[0].file}/.zgroup` }] : planned)
    if (await store.stat(prefix + file))
      throw new Fault('conflict', `The output folder already holds ${file}. ${way}`);
  return [];
}
