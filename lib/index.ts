// What `import … from 'rasterdrill'` gives. Each function loads its own code when it is first called.
import { resolve } from 'node:path';
import { cached } from './concurrency.ts';
import type { EarthEngineAccess, EarthEngineRequest, EarthEngineResult } from './earth-engine/download.ts';
import type { MeshExportRequest } from './export/mesh/export.ts';
import type { ExportRequest, Hooks } from './export/request.ts';
import type { IngestRequest, IngestSummary } from './ingest/pipeline/ingest-inputs.ts';
import type { Discovery } from './scenes/discover.ts';
import type { MosaicResult } from './scenes/mosaic.ts';
import type { DiscoverRequest, MosaicRequest } from './scenes/request.ts';
import type { SeriesAnswer, SeriesParameters } from './series/series.ts';
import type { Services } from './services.ts';
import type { DatasetOptions } from './source/options.ts';
import type { MeshInfo } from './source/ugrid/info.ts';
import type { Warning } from './warnings.ts';

export { Fault, type FaultCode } from './errors.ts';

export type {
  DiscoverRequest,
  Discovery,
  EarthEngineRequest,
  EarthEngineResult,
  ExportRequest,
  Hooks,
  IngestSummary,
  MeshExportRequest,
  MeshInfo,
  MosaicRequest,
  MosaicResult,
  SeriesAnswer,
  SeriesParameters,
  Warning,
};

/** As the command line's `--data` and `--cache`, with the same environment variables and defaults. */
export interface Root {
  data?: string;
  cache?: string;
}

/** Kept for each root, so that a second query finds what the first has opened. */
const opened = new Map<string, Promise<Services>>();

async function servicesAt({ data, cache }: Root): Promise<Services> {
  const [{ openServices }, { parseSettings }] = await Promise.all([
    import('./services.ts'),
    import('./settings.ts'),
  ]);
  const settings = parseSettings(process.env, { data, cache });
  return cached(opened, JSON.stringify([resolve(), settings]), () => openServices(settings));
}

/** Adds files, globs or URLs to a dataset. */
export async function ingest(
  request: Omit<IngestRequest, keyof Hooks | 'allowed' | 'stallMs' | 'largestFile'>,
  { onProgress, signal, ...root }: Root & Hooks = {},
): Promise<IngestSummary> {
  const { ingestInputs } = await import('./ingest/pipeline/ingest-inputs.ts');
  return ingestInputs(await servicesAt(root), { ...request, onProgress, signal });
}

/** What `POST /datasets/{id}/series` answers to these parameters. */
export async function series(
  dataset: string,
  parameters: SeriesParameters,
  options: Root & Pick<Hooks, 'signal'> = {},
): Promise<SeriesAnswer> {
  const code = await import('./series/series.ts');
  return code.series(await servicesAt(options), dataset, parameters, options.signal);
}

/** The same answer as a file's bytes, in the parameters' `format`: `csv`, `long`, `parquet` or `json`. */
export async function seriesBytes(
  dataset: string,
  parameters: SeriesParameters,
  options: Root & Pick<Hooks, 'signal'> = {},
): Promise<{ bytes: Uint8Array; warnings: Warning[] }> {
  const code = await import('./series/series.ts');
  return code.seriesBytes(await servicesAt(options), dataset, parameters, options.signal);
}

/** Finds the scenes under a pattern that lie in a time range and meet a box. */
export async function discover(request: DiscoverRequest, hooks: Hooks = {}): Promise<Discovery> {
  return (await import('./scenes/discover.ts')).discover(request, hooks);
}

/** Stitches scenes into one image for each date or period, as files in `out` or in a `dataset`. */
export async function mosaic(
  request: MosaicRequest,
  options: ({ out: string } | ({ dataset: string } & Root)) & Hooks,
): Promise<MosaicResult> {
  const target =
    'out' in options
      ? { out: options.out }
      : { dataset: options.dataset, services: await servicesAt(options) };
  return (await import('./scenes/mosaic.ts')).mosaic(request, target, options);
}

/** Writes part of a gridded variable to `out` as COGs, NetCDF or Zarr. */
export async function exportDataset(
  request: ExportRequest,
  options: { out: string; overwrite?: boolean; fileName?: string } & Root & Hooks,
): Promise<{ files: string[]; warnings?: Warning[] }> {
  const code = await import('./export/export.ts');
  return code.exportDataset(await servicesAt(options), request, options.out, options);
}

/** Composites Earth Engine assets, as files in `out`, in the request's `dataset`, or in Drive or Cloud Storage. */
export async function downloadEarthEngine(
  request: EarthEngineRequest,
  options: { out?: string } & Pick<EarthEngineAccess, 'key' | 'project' | 'endpoint'> & Root & Hooks = {},
): Promise<EarthEngineResult> {
  const { out, key, project, endpoint, onProgress, signal } = options;
  const code = await import('./earth-engine/download.ts');
  const services = await servicesAt(options);
  return code.downloadEarthEngine(request, {
    out,
    services,
    access: { key, project, endpoint },
    onProgress,
    signal,
  });
}

/** Describes the meshes of a local file and the variables on them. A file with no mesh gives an empty list. */
export async function detectMeshes(
  path: string,
  options: Pick<DatasetOptions, 'crs'> = {},
): Promise<MeshInfo[]> {
  return (await import('./source/ugrid/info.ts')).detectMeshes(path, options);
}

/** Writes a dataset's meshes and their data, whole or cut, to the UGRID NetCDF file `out`. */
export async function exportMesh(
  request: MeshExportRequest,
  options: { out: string } & Root & Pick<Hooks, 'signal'>,
): Promise<{ variables: string[] }> {
  const code = await import('./export/mesh/export.ts');
  return code.exportMesh(await servicesAt(options), request, options.out, options);
}
