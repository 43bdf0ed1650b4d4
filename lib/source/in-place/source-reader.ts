// Reads cells of a file where it lies, decoding only the chunks that hold them.
import { type Block, overlap, type Rectangle } from '../../cube/block.ts';
import type { CellReader, CellsWanted, Decoded, Effort } from '../../cube/readers.ts';
import { joinedSpans, unitsTouched } from '../../cube/spans.ts';
import type { CellSpan } from '../../grid/grid.ts';
import { Pacer } from '../../grid/pacer.ts';
import type { StepRange } from '../../time/axis.ts';
import type { SourceVariable } from '../source.ts';
import { boundsWithin, decodedOf, effortOf } from './chunks.ts';

/** Lends a file's variable for as long as `use` runs. The file may have to be opened again for that. */
export type WithVariable = (use: (variable: SourceVariable) => Promise<void>) => Promise<void>;

/** An array that is not chunked is read in tiles of about this size, so that far-apart places are read apart. */
const PLAIN_TILE = { steps: 1, rows: 64, columns: 512 };

/** The cells and steps that are decoded together. A format that does not tell gives whole steps. */
function grainOf({ array, grid, stepsPerChunk = 1 }: SourceVariable): CellReader['grain'] {
  const { width, height } = grid.spec;
  if (!array) return { steps: stepsPerChunk, rows: height, columns: width };
  const { info, roles } = array;
  const along = (dimension: number | undefined): number =>
    dimension === undefined ? 1 : (info.chunks?.[dimension] ?? 1);
  return info.chunks
    ? { steps: along(roles.time), rows: along(roles.y), columns: along(roles.x) }
    : PLAIN_TILE;
}

/** The part of a block that lies in a rectangle and a range of steps. */
function cut(block: Block, area: Rectangle, steps: StepRange): Decoded | undefined {
  const shared = overlap(block, area);
  const band = Math.max(block.step, steps.start);
  const bands = Math.min(block.step + block.steps, steps.end) - band;
  if (!shared || bands <= 0) return undefined;
  const { strides } = decodedOf(block);
  const skipped =
    (band - block.step) * strides.step +
    (shared.row - block.row) * strides.row +
    (shared.column - block.column) * strides.column;
  return { ...shared, band, bands, strides, values: block.values.subarray(skipped) };
}

/** One layer of a source's variable. Its bands are the file's steps. */
export class SourceReader implements CellReader {
  readonly grain: CellReader['grain'];
  readonly #size: { width: number; height: number };
  readonly #layer: number;
  readonly #withVariable: WithVariable;

  constructor(variable: SourceVariable, layer: number, withVariable: WithVariable) {
    this.grain = grainOf(variable);
    this.#size = { width: variable.grid.spec.width, height: variable.grid.spec.height };
    this.#layer = layer;
    this.#withVariable = withVariable;
  }

  effort(wanted: CellsWanted): Effort {
    return effortOf(wanted, this.grain, this.#size.width);
  }

  read({ spans, bands, signal }: CellsWanted, visit: (decoded: Decoded) => void): Promise<void> {
    const pacer = new Pacer(signal);
    return this.#withVariable(async (variable) => {
      for (const area of this.#areas(joinedSpans(spans))) {
        for (const steps of this.#stepRanges(bands)) {
          for await (const block of variable.blocks(steps, area, this.#layer)) {
            // A reader may give more than it was asked for.
            const decoded = block.layer === this.#layer && cut(block, area, steps);
            if (decoded) visit(decoded);
            if (pacer.due(Infinity)) await pacer.pause();
          }
        }
      }
    });
  }

  /** Rectangles that hold the cells and share no chunk: one for each stretch of chunks in a row of them. */
  *#areas(spans: readonly CellSpan[]): Generator<Rectangle> {
    const { width, height } = this.#size;
    const { rows, columns } = this.grain;
    const across = Math.ceil(width / columns);
    for (const { start, length } of unitsTouched([spans], width, columns, rows)) {
      for (let chunk = start; chunk < start + length; ) {
        const count = Math.min(start + length - chunk, across - (chunk % across));
        const [row, column] = [Math.floor(chunk / across) * rows, (chunk % across) * columns];
        const whole = {
          row,
          column,
          rows: Math.min(rows, height - row),
          columns: Math.min(count * columns, width - column),
        };
        yield boundsWithin(spans, width, whole);
        chunk += count;
      }
    }
  }

  /** The wanted steps, joined where a chunk holds the end of one range and the start of the next. */
  #stepRanges(bands: readonly StepRange[]): StepRange[] {
    const chunkOf = (step: number): number => Math.floor(step / this.grain.steps);
    const ranges: StepRange[] = [];
    for (const { start, end } of bands) {
      const last = ranges.at(-1);
      if (last && chunkOf(last.end - 1) === chunkOf(start)) last.end = end;
      else ranges.push({ start, end });
    }
    return ranges;
  }
}
