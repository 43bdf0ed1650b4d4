import { readManifest } from '../../catalog/records/manifest.ts';
import { type Origin, readRecord } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { Planes } from '../../export/planes.ts';
import { ingestSource } from '../../ingest/pipeline/ingest-source.ts';
import type { SourceVariable } from '../../source/source.ts';
import type { TimeAxis } from '../../time/axis.ts';
import { distinctWarnings, type Warning } from '../../warnings.ts';
import { methodOf } from '../periods.ts';
import { fingerprint, type PlannedImage, type Recipe } from '../recipe.ts';

import { describeGrid, planeBlocks } from './planes-variable.ts';

function originKey({ label }: PlannedImage): string {
  return `mosaic/${label}`;
}

export function timeAxisOf(images: readonly Pick<PlannedImage, 'time' | 'label'>[]): TimeAxis {
  if (images[0].time === undefined) return { kind: 'names', values: images.map(({ label }) => label) };
  return { kind: 'dates', calendar: 'standard', values: images.map(({ time }) => time as number) };
}

/** A function that says whether the dataset already answers with this very image. */
export async function doneInDataset(
  folder: CubeFolder,
  recipe: Recipe,
): Promise<(image: PlannedImage) => boolean> {
  const stored = (await readManifest(folder))?.manifest.variables ?? [];
  const latest: Map<string, Origin>[] = [];
  for (const band of recipe.bands) {
    const entry = stored.find(({ name }) => name === band.name);
    const origins = entry ? (await readRecord(folder, entry.record)).origins : [];
    latest.push(
      new Map(origins.toSorted((a, b) => a.modified - b.modified).map((origin) => [origin.key, origin])),
    );
  }
  return (image) => {
    const version = fingerprint(recipe, image);
    return latest.every((origins) => origins.get(originKey(image))?.version === version);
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
    ({ name, units, scale, offset, formula, reducer = recipe.reducer }, plane): SourceVariable => {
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
        attributes: formula === undefined ? undefined : { formula },
        dimensions: [],
        packingOf: () => packing,
        blocks: planeBlocks([planes], plane),
      };
    },
  );
  const origin = { key: originKey(image), version: fingerprint(recipe, image), modified: Date.now() };
  await ingestSource(folder, { format: 'mosaic', variables, skipped: [] }, origin, { signal });
}
