import { closeSync, ftruncateSync, openSync, readSync, rmSync } from 'node:fs';
import { writeFully } from './part-file.ts';

/** Bytes put aside on disk while the writer waits for the rest of their window. */
export class Spill {
  readonly #path: string;
  #file: number | undefined;
  #end = 0;
  #held = 0;

  constructor(path: string) {
    this.#path = path;
  }

  put(bytes: Uint8Array): number {
    this.#file ??= openSync(this.#path, 'w+');
    const offset = this.#end;
    writeFully(this.#file, bytes, offset);
    this.#end += bytes.length;
    this.#held++;
    return offset;
  }

  /** Each piece is taken once. When all have been, the disk is freed. */
  take(offset: number, into: Uint8Array): void {
    const count = this.#file === undefined ? 0 : readSync(this.#file, into, 0, into.length, offset);
    if (count !== into.length) throw new Error('The spill file is shorter than what was written to it.');
    if (--this.#held > 0) return;
    ftruncateSync(this.#file as number);
    this.#end = 0;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    rmSync(this.#path, { force: true });
  }
}
