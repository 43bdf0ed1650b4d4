// A download as plan, parts and finish. A command runs these steps in process, and a job on its workers.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { mapLimited } from '../concurrency.ts';
import type { CubeFolder } from '../cube/writer.ts';
import { type Destination, writeCog } from '../export/cog.ts';
import type { Converted } from '../ingest/pipeline/convert-source.ts';
import type { Warning } from '../warnings.ts';
import type { StepContext, Work } from '../work.ts';
import { awaitExports, startExports } from './api/batch-export.ts';
import type { Client } from './api/client.ts';
import { NODATA } from './image/expression.ts';
import { fetchImage, REQUESTS_AT_ONCE, tilesOf } from './image/pixels.ts';
import { fileStem } from './image/recipe.ts';
import { type Part, partsOf } from './parts.ts';
import { planDownload } from './plan.ts';
import type { Request } from './request.ts';
import { commitParts, convertPart, storedGrids } from './to-dataset.ts';

export interface DownloadSetup {
  /** Signs in. It is called only once the request is known to make sense. */
  connect(): Promise<Client>;
  /** Where direct downloads go: either or both. */
  files?: Destination;
  dataset?: CubeFolder;
  /** The same for every step of one download, so that a repeated step starts no export twice. */
  runId: string;
  mostImagesInAPart: number;
}

export interface DownloadOutcome {
  /** Names in the destination, or `drive://` or `gs://` places: by asset, then by date. */
  files: string[];
  /** Periods with no images, and anything else that the user should know. */
  notes: string[];
  /** Those of the notes that say that a number may mislead, with their codes. */
  warnings: Warning[];
}

export type PartResult = DownloadOutcome & { converted?: Converted };

async function fetchPart(
  client: Client,
  part: Part,
  { files, dataset }: DownloadSetup,
  { scratch, signal, onProgress }: StepContext,
): Promise<PartResult> {
  const { grid, recipe, periods, notes, warnings } = part;
  const tiles = tilesOf(grid, recipe).length;
  const names = periods.map(({ day }) => `${fileStem(recipe, day)}.tif`);
  const cog = {
    firstPlane: 0,
    placement: grid,
    bands: recipe.bands,
    nodata: NODATA,
    metadata: {},
  };
  let done = 0;
  const advance = (): void => onProgress?.(++done, tiles * periods.length);
  const images = await mapLimited(
    periods,
    Math.max(1, Math.floor(REQUESTS_AT_ONCE / tiles)),
    async (period, i) => {
      const planes = await fetchImage(client, part, period, join(scratch, `${i}.raw`), advance);
      if (files) await writeCog(files, names[i], { ...cog, planes }, signal);
      if (!dataset) await rm(planes.path);
      return planes;
    },
  );
  return {
    files: files ? names : [],
    notes,
    warnings,
    converted: dataset && (await convertPart(dataset, part, images, signal)),
  };
}

export function downloadWork(
  request: Request,
  setup: DownloadSetup,
): Work<Part, PartResult, DownloadOutcome> {
  let signingIn: Promise<Client> | undefined;
  const connect = (): Promise<Client> => {
    signingIn ??= setup.connect();
    return signingIn;
  };
  return {
    async plan() {
      const run = { id: setup.runId, time: Date.now() };
      return partsOf(
        await planDownload(request, connect, await storedGrids(setup.dataset)),
        run,
        setup.mostImagesInAPart,
      );
    },

    async runPart(part, context) {
      const client = await connect();
      if (request.via === 'url') return fetchPart(client, part, setup, context);
      const exports = await startExports(client, request, part, part.run.id);
      return {
        files: await awaitExports(client, exports, context.onProgress),
        notes: part.notes,
        warnings: part.warnings,
      };
    },

    async finish(results, { signal }) {
      if (setup.dataset)
        await commitParts(
          setup.dataset,
          results.flatMap(({ converted }) => converted ?? []),
          signal,
        );
      return {
        files: results.flatMap(({ files }) => files),
        notes: results.flatMap(({ notes }) => notes),
        warnings: results.flatMap(({ warnings }) => warnings),
      };
    },
  };
}
