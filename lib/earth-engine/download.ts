import { randomUUID } from 'node:crypto';
import type { VariableRecord } from '../catalog/records/record.ts';
import { Fault } from '../errors.ts';
import type { Services } from '../services.ts';
import { awaitExports, type Export, startExports } from './api/batch-export.ts';
import { Client } from './api/client.ts';
import type { EarthEngineAccess } from './api/sign-in.ts';
import { tilesOf } from './image/pixels.ts';
import { commitRecords, datasetTarget, fetchPart, partsOf } from './parts.ts';
import { planDownload } from './plan.ts';
import { type EarthEngineRequest, parsed, requestSchema } from './request.ts';

export type { EarthEngineAccess, EarthEngineRequest };

export interface EarthEngineOptions {
  /** The folder for the GeoTIFFs of a direct download. */
  out?: string;
  /** Where the request's `dataset` is kept. */
  services?: Services;
  access?: EarthEngineAccess;
  /** In tiles, or in exports. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

export interface EarthEngineResult {
  /** Paths, or `drive://` or `gs://` places: by asset, then by date. */
  files: string[];
  dataset?: string;
  /** Periods with no images, and anything else that the user should know. */
  notes: string[];
}

/** Composites Earth Engine assets over a place, into GeoTIFFs, a dataset, Google Drive or Cloud Storage. */
export async function downloadEarthEngine(
  input: EarthEngineRequest,
  { out, services, access, onProgress, signal }: EarthEngineOptions = {},
): Promise<EarthEngineResult> {
  const request = parsed(requestSchema, input);
  const { via, dataset } = request;
  if (via === 'url' && !out && dataset === undefined)
    throw new Fault('bad-request', 'Give --out or --dataset.');
  if (dataset !== undefined && !services)
    throw new Fault('bad-request', 'A dataset needs a data root to be kept in.');
  let opening: Promise<Client> | undefined;
  const connect = (): Promise<Client> => {
    opening ??= Client.open(access, signal);
    return opening;
  };
  const plan = await planDownload(request, connect);
  const client = await connect();
  const parts = partsOf(plan);
  const run = { id: randomUUID(), time: Date.now() };
  const total = parts.reduce(
    (sum, { periods, grid, recipe }) =>
      sum + periods.length * (via === 'url' ? tilesOf(grid, recipe).length : 1),
    0,
  );
  let done = 0;
  const advance = (): void => onProgress?.(++done, total);

  if (via !== 'url') {
    if (out) plan.notes.push('Exports stay at Google, so nothing was written to the output folder.');
    const exports: Export[] = [];
    for (const part of parts) exports.push(...(await startExports(client, request, part, run.id)));
    return { files: await awaitExports(client, exports, advance), notes: plan.notes };
  }
  const target = services && dataset !== undefined ? datasetTarget(services, dataset, run) : undefined;
  const files: string[] = [];
  const records: VariableRecord[] = [];
  for (const part of parts) {
    const result = await fetchPart(client, part, { out, dataset: target, onTile: advance });
    files.push(...result.files);
    records.push(...result.records);
  }
  if (target) await commitRecords(target, records);
  return { files, dataset, notes: plan.notes };
}
