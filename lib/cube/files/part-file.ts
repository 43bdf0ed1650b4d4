import { closeSync, openSync, readSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import type { ByteRange } from '../../store/store.ts';

const BUFFER_BYTES = 1024 * 1024;

export function writeFully(file: number, bytes: Uint8Array, offset: number): void {
  for (let done = 0; done < bytes.length; )
    done += writeSync(file, bytes, done, bytes.length - done, offset + done);
}

/** Runs `use` on an open file. No descriptor stays open, as a variable with many layers has many files under way. */
function withFile<T>(path: string, flags: string, use: (file: number) => T): T {
  const file = openSync(path, flags);
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

/** Collects the parts of a file in whatever order they are made, and then writes them in the order of the format. */
export class PartFile {
  readonly #path: string;
  #buffer: Uint8Array | undefined;
  #written = 0;
  #end = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** Copies a part, and gives its place, by which `assemble` knows it. */
  add(bytes: Uint8Array): ByteRange {
    if (this.#end - this.#written + bytes.length > BUFFER_BYTES) this.#write();
    const held = this.#end - this.#written;
    if (held + bytes.length > (this.#buffer?.length ?? 0)) {
      const larger = Buffer.allocUnsafe(Math.max(held + bytes.length, Math.min(BUFFER_BYTES, 4 * this.#end)));
      larger.set(this.#buffer?.subarray(0, held) ?? []);
      this.#buffer = larger;
    }
    this.#buffer?.set(bytes, this.#end - this.#written);
    this.#end += bytes.length;
    return { offset: this.#end - bytes.length, length: bytes.length };
  }

  /** Frees the memory of the parts added so far. */
  flush(): void {
    this.#write();
    this.#buffer = undefined;
  }

  #write(): void {
    const bytes = this.#buffer?.subarray(0, this.#end - this.#written);
    if (bytes?.length)
      withFile(`${this.#path}.parts`, this.#written > 0 ? 'r+' : 'w', (file) =>
        writeFully(file, bytes, this.#written),
      );
    this.#written = this.#end;
  }

  /** Writes `head` and then the parts, and gives the path of that file. */
  assemble(head: Uint8Array, parts: Iterable<ByteRange>): string {
    if (this.#written === 0) {
      // A small file never left memory.
      const held = this.#buffer ?? new Uint8Array();
      const ordered = Array.from(joined(parts), ({ offset, length }) =>
        held.subarray(offset, offset + length),
      );
      writeFileSync(this.#path, Buffer.concat([head, ...ordered]));
      return this.#path;
    }
    this.flush();
    const buffer = Buffer.allocUnsafe(Math.min(BUFFER_BYTES, this.#end));
    withFile(`${this.#path}.parts`, 'r', (from) =>
      withFile(this.#path, 'w', (to) => {
        writeFully(to, head, 0);
        let [position, held] = [head.length, 0];
        const empty = (): void => {
          writeFully(to, buffer.subarray(0, held), position);
          [position, held] = [position + held, 0];
        };
        for (const { offset, length } of joined(parts)) {
          for (let done = 0; done < length; ) {
            if (held === buffer.length) empty();
            const count = readSync(
              from,
              buffer,
              held,
              Math.min(length - done, buffer.length - held),
              offset + done,
            );
            if (count === 0) throw new Error('A temporary file is shorter than what was written to it.');
            [done, held] = [done + count, held + count];
          }
        }
        empty();
      }),
    );
    rmSync(`${this.#path}.parts`);
    return this.#path;
  }
}

/** Parts that already follow each other, as one. */
function* joined(parts: Iterable<ByteRange>): Generator<ByteRange> {
  let open = { offset: 0, length: 0 };
  for (const { offset, length } of parts) {
    if (offset === open.offset + open.length) open.length += length;
    else {
      yield open;
      open = { offset, length };
    }
  }
  yield open;
}
