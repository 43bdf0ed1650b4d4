import { readSnapshot } from '../../catalog/commits/commit.ts';
import type { VariableRecord } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { listNames } from '../../errors.ts';
import { seriesPeriod } from '../../export/composite.ts';
import type { Planes } from '../../export/planes.ts';
import { ingestSource } from '../../ingest/pipeline/ingest-source.ts';
import type { SourceVariable } from '../../source/source.ts';
import type { TimeAxis } from '../../time/axis.ts';
import { distinctWarnings, type Warning } from '../../warnings.ts';
import { methodOf } from '../periods.ts';
import { fingerprint, type OutputBand, type PlannedImage, type Recipe } from '../recipe.ts';
import { describeGrid, planeBlocks } from './planes-variable.ts';

function originKey({ label }: PlannedImage): string {
  return `mosaic/${label}`;
}

export function timeAxisOf(images: readonly Pick<PlannedImage, 'time' | 'label'>[]): TimeAxis {
  if (images[0].time === undefined) return { kind: 'names', values: images.map(({ label }) => label) };
  return { kind: 'dates', calendar: 'standard', values: images.map(({ time }) => time as number) };
}

/** How a band is made, which its variable keeps. */
function attributesOf(
  { period, reducer: shared }: Recipe,
  { formula, reducer = shared }: OutputBand,
): Record<string, string> {
  return { ...(formula && { formula }), reducer, period: seriesPeriod(period) ?? 'none' };
}

/** Warns where steps that stay in the dataset would make one series with steps that are another thing. */
function mixingWarnings(
  { name, attributes }: VariableRecord,
  recipe: Recipe,
  band: OutputBand,
  images: readonly PlannedImage[],
): Warning[] {
  const way = 'Use another dataset, or make all of its dates again.';
  if (attributes?.reducer === undefined) {
    const isScaled = images.some(({ scenes }) =>
      scenes.some(({ stated }) => stated?.some(({ scale }) => scale)),
    );
    const message = `The new steps of "${name}" are scaled as their scenes' metadata says, and its earlier ones may hold stored numbers. ${way}`;
    return isScaled ? [{ code: 'mixed-steps', message }] : [];
  }
  const wanted = attributesOf(recipe, band);
  const plain = (text: unknown): string => String(text).replace(/\s/g, '');
  const other = ['formula', 'reducer', 'period'].find((key) => plain(attributes[key]) !== plain(wanted[key]));
  const message = `The dataset's "${name}" has steps that were made with another ${other} (${attributes[other ?? ''] ?? 'none'}). ${way}`;
  return other ? [{ code: 'mixed-steps', message }] : [];
}

/** Which of the images the dataset already answers with, and what adding the others would replace or mix. */
export async function compareWithDataset(
  folder: CubeFolder,
  recipe: Recipe,
  images: readonly PlannedImage[],
): Promise<{ made: PlannedImage[]; warnings: Warning[] }> {
  const { variables } = await readSnapshot(folder);
  const records = recipe.bands.map(({ name }) => variables.get(name));
  const versions = records.map(
    (record) =>
      new Map(
        record?.origins.toSorted((a, b) => a.modified - b.modified).map(({ key, version }) => [key, version]),
      ),
  );
  const made = new Set(
    images.filter((image) => {
      const version = fingerprint(recipe, image);
      return versions.every((latest) => latest.get(originKey(image)) === version);
    }),
  );
  const keys = new Set(images.map(originKey));
  const warnings = records.flatMap((record, band) =>
    record?.origins.some(({ key }) => !keys.has(key))
      ? mixingWarnings(record, recipe, recipe.bands[band], images)
      : [],
  );
  const replaced = images.filter(
    (image) => !made.has(image) && versions.some((latest) => latest.has(originKey(image))),
  );
  const message = `Steps of the dataset were replaced, as their scenes or options have changed: ${listNames(replaced.map(({ label }) => label))}.`;
  return {
    made: [...made],
    warnings: replaced.length > 0 ? [...warnings, { code: 'replaced-steps', message }] : warnings,
  };
}

/** Adds an image as one step of a variable for each band. Doing so again changes nothing. */
export async function ingestImage(
  folder: CubeFolder,
  recipe: Recipe,
  image: PlannedImage,
  planes: Planes,
  doubts: readonly Warning[],
  signal?: AbortSignal,
): Promise<void> {
  const { encoding, bands } = recipe;
  const grid = describeGrid(recipe.grid);
  const { interval } = image;
  const ofScenes = [...doubts, ...image.scenes.flatMap((scene) => scene.warnings ?? [])];
  const variables = bands.map(
    ({ name, units, scale, offset, reducer = recipe.reducer }, plane): SourceVariable => {
      const { traits, warnings } = recipe.meanings[plane];
      const packing = {
        scale,
        offset,
        missing: encoding.nodata === undefined ? undefined : [encoding.nodata],
      };
      return {
        name,
        units,
        grid,
        dataType: encoding.type,
        time: timeAxisOf([image]),
        intervals:
          interval && interval.end > interval.start
            ? { starts: [interval.start], ends: [interval.end], methods: [methodOf(reducer)] }
            : undefined,
        traits: image.time === undefined ? { ...traits, timeless: true } : traits,
        warnings: distinctWarnings([...warnings, ...ofScenes]),
        attributes: attributesOf(recipe, bands[plane]),
        dimensions: [],
        packingOf: () => packing,
        blocks: planeBlocks([planes], plane),
      };
    },
  );
  const origin = { key: originKey(image), version: fingerprint(recipe, image), modified: Date.now() };
  await ingestSource(folder, { format: 'mosaic', variables, skipped: [] }, origin, { signal });
}
