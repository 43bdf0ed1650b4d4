import { ARRAY_TYPES, type StoredArray } from '../codec/numbers.ts';
import type { Block } from '../cube/block.ts';
import type { Cube, CubeRequest, Piece } from '../cube/cube.ts';
import { Unpacker } from '../cube/packing.ts';
import type { CellSpan } from '../grid/grid.ts';
import type { Source, SourceVariable } from './source.ts';

const CHUNKS_PER_BATCH = 4096;
const VALUES_PER_PIECE = 64 * 1024;

/** A sound file that cannot be read where it lies. The message says why, as a clause. */
export class ConversionNeeded extends Error {}

/** The first step and cell of a chunk. */
export interface ChunkCorner {
  step: number;
  row: number;
  column: number;
  /** How many of its rows are needed, for a reader that can stop early. By default, all. */
  rows?: number;
}

/** A variable in a foreign file whose tiles or chunks can be read one by one. */
export interface ChunkedVariable extends Omit<SourceVariable, 'blocks'> {
  chunk: { steps: number; rows: number; columns: number };
  /** Visits each chunk once, in any order. */
  readChunks(
    layer: number,
    corners: readonly ChunkCorner[],
    visit: (block: Block) => void,
    signal?: AbortSignal,
  ): Promise<void>;
}

export interface InPlaceSource {
  variables: ChunkedVariable[];
  /** Variables that only a conversion can give, and why. */
  unread?: Source['skipped'];
  skipped: Source['skipped'];
}

/** Consecutive cells in one row of one chunk. */
interface Stretch {
  span: number;
  row: number;
  column: number;
  cells: number;
}

/** A cube over a foreign file's chunks. */
export class ChunkedCube implements Cube {
  readonly #variable: ChunkedVariable;
  readonly #layer: number;
  readonly #ranks: Int32Array;

  /** `ranks` has, for each of the file's steps, its place on the cube's time axis. */
  constructor(variable: ChunkedVariable, layer: number, ranks: Int32Array) {
    this.#variable = variable;
    this.#layer = layer;
    this.#ranks = ranks;
  }

  async read({ spans, steps, mask, signal }: CubeRequest, visit: (piece: Piece) => void): Promise<void> {
    const { chunk, dataType, grid } = this.#variable;
    const { width } = grid.spec;
    const wanted = new Map<number, number[]>();
    this.#ranks.forEach((rank, step) => {
      const first = step - (step % chunk.steps);
      if (rank >= steps.start && rank < steps.end && !wanted.get(first)?.push(step))
        wanted.set(first, [step]);
    });
    const plans = new Map(
      Array.from(wanted, ([first, chosen]) => {
        const unpacker = new Unpacker(
          dataType,
          [...chosen.keys()],
          (i) => this.#variable.packingOf(this.#layer, chosen[i]),
          mask,
        );
        return [
          first,
          { chosen, unpacker, positions: Int32Array.from(chosen, (step) => this.#ranks[step] - steps.start) },
        ];
      }),
    );
    const stretches = this.#stretchesByChunk(spans);
    const room = Math.max(Math.min(VALUES_PER_PIECE, chunk.steps * chunk.columns), chunk.steps);
    const stored = new ARRAY_TYPES[dataType](room);
    const values = new Float64Array(room);

    const visitBlock = (block: Block): void => {
      const plan = plans.get(block.step);
      if (!plan) throw new Error('A chunk came that was not asked for.');
      const { chosen, unpacker, positions } = plan;
      const most = Math.floor(room / chosen.length);
      for (const { span, row, column, cells } of stretches.get(block.row * width + block.column) ?? []) {
        for (let done = 0; done < cells; done += most) {
          const count = Math.min(most, cells - done);
          gather(block, row, column + done, count, chosen, stored);
          unpacker.unpack(stored, 0, count, chosen.length, values);
          visit({ span, cell: row * width + column + done, cells: count, positions, values });
        }
      }
    };

    let batch: ChunkCorner[] = [];
    for (const step of plans.keys()) {
      for (const [cell, inside] of stretches) {
        const rows = (inside[inside.length - 1].row % chunk.rows) + 1;
        if (
          batch.push({ step, row: Math.floor(cell / width), column: cell % width, rows }) < CHUNKS_PER_BATCH
        )
          continue;
        await this.#variable.readChunks(this.#layer, batch, visitBlock, signal);
        batch = [];
      }
    }
    if (batch.length > 0) await this.#variable.readChunks(this.#layer, batch, visitBlock, signal);
  }

  /** By the first cell of the chunk that holds them. */
  #stretchesByChunk(spans: readonly CellSpan[]): Map<number, Stretch[]> {
    const { chunk, grid } = this.#variable;
    const { width } = grid.spec;
    const stretches = new Map<number, Stretch[]>();
    spans.forEach(({ start, length }, span) => {
      for (let cell = start; cell < start + length; ) {
        const [row, column] = [Math.floor(cell / width), cell % width];
        const across = column % chunk.columns;
        const stretch = {
          span,
          row,
          column,
          cells: Math.min(start + length - cell, chunk.columns - across, width - column),
        };
        const corner = cell - (row % chunk.rows) * width - across;
        if (!stretches.get(corner)?.push(stretch)) stretches.set(corner, [stretch]);
        cell += stretch.cells;
      }
    });
    return stretches;
  }
}

/** Copies some steps of consecutive cells out of a block, cell after cell. */
function gather(
  block: Block,
  row: number,
  column: number,
  cells: number,
  steps: readonly number[],
  into: StoredArray,
): void {
  const strides = block.strides ?? { step: block.rows * block.columns, row: block.columns, column: 1 };
  // Both arrays have one type, and nothing here does arithmetic on their elements.
  const [source, target] = [block.values as Uint8Array, into as Uint8Array];
  const origin =
    (row - block.row) * strides.row + (column - block.column) * strides.column - block.step * strides.step;
  for (let cell = 0, out = 0; cell < cells; cell++) {
    const first = origin + cell * strides.column;
    for (let k = 0; k < steps.length; k++) target[out++] = source[first + steps[k] * strides.step];
  }
}
