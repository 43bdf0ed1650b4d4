import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { datasetPrefix } from '../catalog/keys.ts';
import { Fault } from '../errors.ts';
import type { Services } from '../services.ts';
import { openStore } from '../store/open.ts';
import { runInProcess } from '../work.ts';
import { Client } from './api/client.ts';
import type { EarthEngineAccess } from './api/sign-in.ts';
import { type EarthEngineRequest, parsed, requestSchema } from './request.ts';
import { type DownloadOutcome, downloadWork } from './work.ts';

export type { EarthEngineAccess, EarthEngineRequest };

export interface EarthEngineOptions {
  /** The folder for the GeoTIFFs of a direct download. */
  out?: string;
  /** Where the request's `dataset` is kept. */
  services?: Services;
  access?: EarthEngineAccess;
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/** Its `files` are paths, or places at Google. */
export type EarthEngineResult = DownloadOutcome & { dataset?: string };

/** Exports run side by side at Google, so all are started before any is waited for. */
const EXPORTS_AT_ONCE = 100;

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
  const isDirect = via === 'url';
  const work = downloadWork(request, {
    connect: () => Client.open(access, signal),
    files: out && isDirect ? { store: await openStore(out), prefix: '' } : undefined,
    dataset:
      services && dataset !== undefined
        ? { store: services.stores.own, prefix: datasetPrefix(dataset) }
        : undefined,
    runId: randomUUID(),
    mostImagesInAPart: 366,
  });
  const outcome = await runInProcess(work, {
    partsAtOnce: isDirect ? 1 : EXPORTS_AT_ONCE,
    onProgress,
    signal,
  });
  if (out && !isDirect)
    outcome.notes.push('Exports stay at Google, so nothing was written to the output folder.');
  const pathOf = (name: string): string =>
    out?.includes('://') ? `${out.replace(/\/+$/, '')}/${name}` : join(out ?? '', name);
  return { ...outcome, files: isDirect ? outcome.files.map(pathOf) : outcome.files, dataset };
}
