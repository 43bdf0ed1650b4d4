import { existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { datasetPrefix } from '../lib/catalog/keys.ts';
import { warmPageCache } from './page-cache.ts';
import { COMMAND, measure, PYTHON } from './processes.ts';

/** As in `python/generate.py`. */
export const CELL = 0.04;
export const NORTH = 72;

const cube = { width: 512, height: 512, steps: 2000 };

export const NETCDFS = {
  plain: { ...cube, dtype: 'i2', plain: true },
  hourly: { width: 16, height: 16, steps: 350_016, dtype: 'f4', plain: true, steps_per_chunk: 744 },
  int16: { ...cube, dtype: 'i2' },
  float32: { ...cube, dtype: 'f4' },
  wide: { width: 7200, height: 3600, steps: 3, dtype: 'f4' },
  year: { width: 1440, height: 721, steps: 365, dtype: 'i2' },
  dry: { width: 512, height: 512, steps: 730, dtype: 'f4', sparse: true },
  long: { width: 32, height: 32, steps: 200_000, dtype: 'f4', steps_per_chunk: 250 },
  small: { width: 256, height: 256, steps: 500, dtype: 'i2' },
  tenTimesTheArea: { width: 810, height: 810, steps: 500, dtype: 'i2' },
  tenTimesTheSteps: { width: 256, height: 256, steps: 5000, dtype: 'i2' },
  likeTheMesh: { width: 1000, height: 1000, steps: 100, dtype: 'f4' },
};
export type NetcdfName = keyof typeof NETCDFS;

/** Generated files, which are kept between runs, and the data root that they are ingested into. */
export class Inputs {
  readonly folder: string;
  readonly root: string;
  readonly #ingested = new Map<string, { ms: number; memory: number }>();

  constructor(folder: string, root: string) {
    this.folder = folder;
    this.root = root;
  }

  async generated(kind: string, name: string, settings: object): Promise<string> {
    const path = join(this.folder, name);
    if (existsSync(path)) return path;
    console.error(`Generating ${name}`);
    const draft = join(this.folder, `draft-${process.pid}-${name}`);
    await measure(PYTHON, [
      join(import.meta.dirname, 'python/generate.py'),
      kind,
      draft,
      JSON.stringify(settings),
    ]);
    await rename(draft, path);
    return path;
  }

  storedFolder(dataset: string): string {
    return join(this.root, datasetPrefix(dataset));
  }

  netcdf(name: NetcdfName): Promise<string> {
    return this.generated('netcdf', `${name}.nc`, NETCDFS[name]);
  }

  /** A Zarr of the same numbers, chunked for series: every step of `side` × `side` cells. */
  async zarr(name: NetcdfName, side = 16): Promise<string> {
    return this.generated('zarr', `${name}.zarr`, { source: await this.netcdf(name), side });
  }

  /** Makes sure of a dataset, which a kept data root may hold already. */
  async stored(dataset: string, input?: string): Promise<void> {
    if (!existsSync(this.storedFolder(dataset))) await this.ingested(dataset, input);
  }

  /** Ingests afresh with the command, once a run. */
  async ingested(dataset: string, input?: string): Promise<{ ms: number; memory: number }> {
    const known = this.#ingested.get(dataset);
    if (known) return known;
    const path = input ?? (await this.netcdf(dataset as NetcdfName));
    await rm(this.storedFolder(dataset), { recursive: true, force: true });
    if (existsSync(path)) await warmPageCache(path);
    const result = await measure(process.execPath, [
      COMMAND,
      'ingest',
      path,
      '--dataset',
      dataset,
      '--data',
      this.root,
    ]);
    this.#ingested.set(dataset, result);
    return result;
  }
}
