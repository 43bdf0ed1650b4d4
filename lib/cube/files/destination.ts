import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Store } from '../../store/store.ts';

/** Where writers make their files, and where those go once they are whole. */
export class Destination {
  readonly #store: Store;
  readonly #prefix: string;
  readonly #scratch: string;

  constructor({ store, prefix }: { store: Store; prefix: string }, scratch: string) {
    this.#store = store;
    this.#prefix = prefix;
    this.#scratch = scratch;
  }

  newPath(): string {
    return join(this.#scratch, randomUUID());
  }

  /** Moves a local file into the store, and gives its key relative to the manifest's folder. */
  async upload(path: string, kind: 'segment' | 'map'): Promise<string> {
    const key = kind === 'map' ? `maps/${randomUUID()}.tif` : `segments/${randomUUID()}.series`;
    const contentType =
      kind === 'map'
        ? 'image/tiff; application=geotiff; profile=cloud-optimized'
        : 'application/octet-stream';
    await this.#store.write(this.#prefix + key, { file: path }, { contentType });
    await rm(path);
    return key;
  }
}
