import type { Block } from '../cube/block.ts';
import { type CellReader, type CellsWanted, slabsTouched } from '../cube/readers.ts';
import type { Placement } from '../cube/selection.ts';
import { joinedSpans, unitsTouched } from '../cube/spans.ts';
import { boundsWithin, decodedOf, effortOf } from './in-place/chunks.ts';
import { FileCube } from './in-place/file-cube.ts';
import type { Source, SourceVariable } from './source.ts';

const CHUNKS_PER_BATCH = 4096;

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

/** One layer of a chunked variable. Its bands are the file's steps. */
function chunkReader(variable: ChunkedVariable, layer: number): CellReader {
  const { chunk } = variable;
  const { width, height } = variable.grid.spec;
  const across = Math.ceil(width / chunk.columns);

  function* cornersOf({ spans, bands }: CellsWanted): Generator<ChunkCorner> {
    const cells = joinedSpans(spans);
    const places = unitsTouched(spans, width, chunk.columns, chunk.rows).flatMap(({ start, length }) =>
      Array.from({ length }, (_, i) => {
        const [row, column] = [
          Math.floor((start + i) / across) * chunk.rows,
          ((start + i) % across) * chunk.columns,
        ];
        const whole = {
          row,
          column,
          rows: Math.min(chunk.rows, height - row),
          columns: Math.min(chunk.columns, width - column),
        };
        const needed = boundsWithin(cells, width, whole);
        return { row, column, rows: needed.row + needed.rows - row };
      }),
    );
    for (const slab of slabsTouched(bands, chunk.steps))
      for (const place of places) yield { step: slab * chunk.steps, ...place };
  }

  return {
    grain: chunk,
    effort: (wanted) => effortOf(wanted, chunk, width),
    async read(wanted, visit) {
      // A tile at the grid's edge may be padded beyond it.
      const visitBlock = (block: Block): void =>
        visit({ ...decodedOf(block), columns: Math.min(block.columns, width - block.column) });
      let batch: ChunkCorner[] = [];
      for (const corner of cornersOf(wanted)) {
        if (batch.push(corner) < CHUNKS_PER_BATCH) continue;
        await variable.readChunks(layer, batch, visitBlock, wanted.signal);
        batch = [];
      }
      if (batch.length > 0) await variable.readChunks(layer, batch, visitBlock, wanted.signal);
    },
  };
}

/** A cube over a foreign file's chunks. */
export class ChunkedCube extends FileCube {
  /** `ranks` has, for each of the file's steps, its place on the cube's time axis. */
  constructor(variable: ChunkedVariable, layer: number, ranks: Int32Array) {
    const placements: Placement[] = [];
    ranks.forEach((step, band) => {
      const last = placements.at(-1);
      if (last && last.step + last.count === step) last.count++;
      else placements.push({ band, step, count: 1 });
    });
    const packings = Array.from(ranks, (_, step) => variable.packingOf(layer, step));
    const reader = chunkReader(variable, layer);
    super([{ dataType: variable.dataType, reader, placements, packings }], variable.grid.spec.width);
  }
}
