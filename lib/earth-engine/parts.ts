import { mkdir, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { commit, contribute } from '../catalog/commits/commit.ts';
import { datasetPrefix } from '../catalog/keys.ts';
import type { Origin, VariableRecord } from '../catalog/records/record.ts';
import { mapLimited } from '../concurrency.ts';
import type { CubeFolder } from '../cube/writer.ts';
import { Fault } from '../errors.ts';
import { convertVariable } from '../ingest/pipeline/convert.ts';
import { withScratch } from '../scratch.ts';
import type { Services } from '../services.ts';
import type { Client } from './api/client.ts';
import { writeGeoTiff } from './geotiff.ts';
import { fetchImage, pixelBytes, REQUESTS_AT_ONCE, tilesOf } from './image/pixels.ts';
import { fileStem } from './image/recipe.ts';
import type { Plan, Stack } from './plan.ts';
import { variablesOf } from './variables.ts';

/** Consecutive images of one asset: as many as a worker's disk and time allow. */
export interface Part extends Stack, Pick<Plan, 'grid' | 'place' | 'period'> {
  /** What each band is called in a dataset. */
  names: string[];
}

const PART_BYTES = 2 ** 29;
const PART_IMAGES = 366;

export function partsOf({ grid, place, period, stacks }: Plan, mostImages = PART_IMAGES): Part[] {
  return stacks.flatMap(({ recipe, periods }) => {
    const others = stacks
      .filter((other) => other.recipe.id !== recipe.id)
      .flatMap((other) => other.recipe.bands);
    const names = recipe.bands.map(({ name }) =>
      others.some((band) => band.name === name) ? `${recipe.id.replaceAll('/', '_')}_${name}` : name,
    );
    const fitting = Math.floor(PART_BYTES / (grid.width * grid.height * pixelBytes(recipe)));
    const size = Math.max(1, Math.min(mostImages, fitting));
    return Array.from({ length: Math.ceil(periods.length / size) }, (_, i) => {
      return { grid, place, period, recipe, names, periods: periods.slice(i * size, (i + 1) * size) };
    });
  });
}

export interface DatasetTarget {
  folder: CubeFolder;
  origin: Origin;
}

/** Each run is an origin of its own, so that it replaces only the steps that it brings. */
export function datasetTarget(
  { stores }: Services,
  dataset: string,
  run: { id: string; time: number },
): DatasetTarget {
  return {
    folder: { store: stores.own, prefix: datasetPrefix(dataset) },
    origin: { key: `earth-engine/${run.id}`, version: run.id, modified: run.time },
  };
}

/** Monthly sums among daily means would look like one series, and be none. */
function refuseMixing(stored: VariableRecord | undefined, arriving: VariableRecord): void {
  const [was, is] = [stored, arriving].map((record) => record?.attributes ?? {});
  if (was.reducer === undefined || (was.reducer === is.reducer && was.period === is.period)) return;
  throw new Fault(
    'bad-request',
    `The dataset's "${arriving.name}" was made with the period ${was.period} and the reducer ${was.reducer}. Use those, or another dataset.`,
  );
}

export function commitRecords(
  { folder, origin }: DatasetTarget,
  variables: VariableRecord[],
): Promise<unknown> {
  return commit(folder, (draft) => {
    for (const record of variables) refuseMixing(draft.variables.get(record.name), record);
    contribute(draft, [{ origin, variables }]);
  });
}

/** Fetches a part's images, and writes them as GeoTIFFs, as segments that wait for `commitRecords`, or both. */
export function fetchPart(
  client: Client,
  part: Part,
  { out, dataset, onTile }: { out?: string; dataset?: DatasetTarget; onTile?: () => void },
): Promise<{ files: string[]; records: VariableRecord[] }> {
  const { signal } = client.retry;
  return withScratch(async (scratch) => {
    if (out) await mkdir(out, { recursive: true });
    const files: string[] = [];
    const atOnce = Math.max(1, Math.floor(REQUESTS_AT_ONCE / tilesOf(part.grid, part.recipe).length));
    const paths = await mapLimited(part.periods, atOnce, async (period, i) => {
      const path = join(scratch, `${i}.bin`);
      await fetchImage(client, part, period, path, onTile);
      if (out) {
        files[i] = join(out, `${fileStem(part.recipe, period.date)}.tif`);
        await writeGeoTiff(path, part, resolve(files[i]), signal);
      }
      if (!dataset) await rm(path);
      return path;
    });
    const records: VariableRecord[] = [];
    if (dataset) {
      for (const variable of variablesOf(part, paths))
        records.push(await convertVariable(dataset.folder, variable, dataset.origin, { signal }));
    }
    return { files, records };
  });
}
