import type { Origin } from '../../catalog/records/record.ts';
import type { Box } from '../../grid/grid.ts';
import type { WebOptions } from '../../remote/web.ts';
import type { Source, SourceRequest } from '../../source/source.ts';
import type { StoreOptions } from '../../store/store.ts';

/** One file, Zarr store or OPeNDAP dataset that the user has named. */
export interface Input {
  /** How to name it again, to have this input alone. It may hold a signature, so it is never shown. */
  address: string;
  /** Its origin's key. */
  key: string;
  name: string;
  /** Brings it within reach, downloading to `path` if need be. */
  fetch(path: string): Promise<Fetched>;
}

export interface Fetched {
  origin: Origin;
  path: string;
  /** What a server calls it. */
  name?: string;
  /** For a download. A local file's sidecars lie beside it. */
  sidecar?: SourceRequest['sidecar'];
  /** For a source that is no file. */
  open?(request: SourceRequest): Promise<Source>;
}

export interface InputOptions extends WebOptions, StoreOptions {
  /** West, south, east, north. Only an OPeNDAP source can be cut to it. */
  bbox?: Box;
  /** In bytes, of a download. */
  largestFile?: number;
}
