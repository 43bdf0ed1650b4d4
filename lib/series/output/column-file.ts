import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bytesOf } from '../../codec/numbers.ts';

/** 40 MB. */
const HELD_VALUES = 5_000_000;

/** Takes a table by columns and gives it back by rows. Columns that outgrow memory wait in a temporary file. */
export class ColumnFile {
  readonly #rows: number;
  readonly #capacity: number;
  #held: Float64Array[] = [];
  /** The widths of the blocks in the file. Each is stored row by row, so that a run of rows is one read. */
  readonly #blocks: number[] = [];
  #folder: string | undefined;
  #file: FileHandle | undefined;

  constructor(rows: number, capacity = HELD_VALUES) {
    this.#rows = rows;
    this.#capacity = capacity;
  }

  async add(column: Float64Array): Promise<void> {
    this.#held.push(column);
    if (this.#held.length * this.#rows < this.#capacity) return;
    this.#folder ??= await mkdtemp(join(tmpdir(), 'rasterdrill-'));
    this.#file ??= await open(join(this.#folder, 'columns'), 'a+');
    const step = Math.ceil(this.#capacity / 8 / this.#held.length);
    for (let first = 0; first < this.#rows; first += step) {
      await this.#file.appendFile(bytesOf(this.#heldRows(first, Math.min(step, this.#rows - first))));
    }
    this.#blocks.push(this.#held.length);
    this.#held = [];
  }

  /** The rows in order, some at a time. */
  async *rows(): AsyncGenerator<Float64Array[]> {
    const width = this.#blocks.reduce((sum, columns) => sum + columns, this.#held.length);
    const step = Math.ceil(this.#capacity / 8 / Math.max(width, 1));
    for (let first = 0; first < this.#rows; first += step) {
      const count = Math.min(step, this.#rows - first);
      const table = new Float64Array(count * width);
      let left = 0;
      for (const [index, columns] of [...this.#blocks, this.#held.length].entries()) {
        const block =
          index < this.#blocks.length
            ? await this.#read(left * this.#rows + first * columns, count * columns)
            : this.#heldRows(first, count);
        for (let row = 0; row < count; row++) {
          for (let c = 0; c < columns; c++) table[row * width + left + c] = block[row * columns + c];
        }
        left += columns;
      }
      yield Array.from({ length: count }, (_, row) => table.subarray(row * width, (row + 1) * width));
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }

  #heldRows(first: number, count: number): Float64Array {
    const width = this.#held.length;
    const block = new Float64Array(count * width);
    this.#held.forEach((column, c) => {
      for (let row = 0; row < count; row++) block[row * width + c] = column[first + row];
    });
    return block;
  }

  async #read(at: number, length: number): Promise<Float64Array> {
    const block = new Float64Array(length);
    const { bytesRead } = await (this.#file as FileHandle).read(bytesOf(block), 0, block.byteLength, at * 8);
    if (bytesRead !== block.byteLength) throw new Error('A temporary file was cut short.');
    return block;
  }
}
