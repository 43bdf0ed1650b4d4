import { setImmediate as nextTurn } from 'node:timers/promises';
import { encodeChunk } from '../../codec/differences.ts';
import { ARRAY_TYPES, bytesOf, bytesPerValue, type StoredArray } from '../../codec/numbers.ts';
import { type Block, copyBlock, type Rectangle, seriesStrides, split, wholeGrid } from '../block.ts';
import type { Destination } from '../files/destination.ts';
import { Rechunker, type WaitingRoom } from '../files/rechunker.ts';
import { segmentAt, segmentRectangle } from '../lattice.ts';
import type { Packing } from '../packing.ts';
import type { ValueRange } from '../run.ts';
import { type Summary, scalingOf } from '../summaries/format.ts';
import { Summariser } from '../summaries/summarise.ts';
import type { Layout, Segment } from './layout.ts';
import { SegmentWriter } from './segment-writer.ts';

export interface SeriesInput {
  layout: Layout;
  /** The segments to write: by default the whole grid. */
  area?: Rectangle;
  /** One for each band. Neighbours that are alike should be the same object. */
  packings: readonly Packing[];
  /** The grid's own `cellAreas()`. Without it, area-weighted means cannot use the summaries. */
  cellAreas?: (cell: number) => number;
  hasMaps: boolean;
  windowBytes?: number;
  /** Called with the decoded bytes that have just been written. */
  onProgress?: (bytes: number) => void;
  signal?: AbortSignal;
}

/** The most that is turned from the source's order into chunks at once. */
const WINDOW_BYTES = 32 * 1024 * 1024;
/** Blocks are turned round a few at a time, so that whole cache lines of the window are used. */
const STRIP_BYTES = 2 * 1024 * 1024;

/** Writes the series index of one run, from blocks whose steps are counted from the run's first. */
export class SeriesWriter {
  /** In the order of the layout's segments, once all are written. */
  readonly segments: Segment[] = [];
  /** The lowest and highest finite value, if there is any. */
  range: ValueRange | undefined;
  readonly #input: SeriesInput;
  readonly #destination: Destination;
  readonly #rechunker: Rechunker;
  readonly #writers = new Map<number, SegmentWriter>();

  constructor(destination: Destination, room: WaitingRoom, input: SeriesInput) {
    const { layout, area = wholeGrid(layout), windowBytes = WINDOW_BYTES } = input;
    const { dataType, steps, slabSteps, blockWidth, blockHeight } = layout;
    const blocks = Math.max(1, Math.floor(windowBytes / this.#blockBytes(layout)));
    const across = Math.min(blocks, Math.ceil(area.columns / blockWidth));
    const size = {
      columns: across * blockWidth,
      rows: Math.floor(blocks / across) * blockHeight,
      steps: slabSteps,
    };
    this.#input = input;
    this.#destination = destination;
    this.#rechunker = new Rechunker({ dataType, area, steps, size }, room, (window) => this.#write(window));
  }

  get isComplete(): boolean {
    return this.#rechunker.isComplete;
  }

  add(block: Block): Promise<void> {
    return this.#rechunker.add(block);
  }

  #blockBytes({ dataType, width, height, blockWidth, blockHeight, slabSteps }: Layout): number {
    return Math.min(blockWidth, width) * Math.min(blockHeight, height) * slabSteps * bytesPerValue(dataType);
  }

  async #write(window: Block): Promise<void> {
    const { layout, packings, onProgress, signal } = this.#input;
    const { dataType, blockWidth, blockHeight, unitWidth, unitHeight } = layout;
    const { layer, step, steps } = window;
    const [size, slab] = [bytesPerValue(dataType), step / layout.slabSteps];
    const slabPackings = packings.slice(step, step + steps);
    const summariser = new Summariser(dataType, slabPackings, blockWidth * blockHeight);
    const stripWidth = Math.ceil(STRIP_BYTES / this.#blockBytes(layout)) * blockWidth;
    const [stripValues, blockValues, unitValues] = [
      [stripWidth, blockHeight],
      [blockWidth, blockHeight],
      [unitWidth, unitHeight],
    ].map(
      ([columns, rows]) =>
        new ARRAY_TYPES[dataType](Math.min(columns, window.columns) * Math.min(rows, window.rows) * steps),
    );
    const seriesOf = (from: Block, area: Rectangle, into: StoredArray): Block => {
      const values = into.subarray(0, area.rows * area.columns * steps);
      const copy = { ...area, layer, step, steps, values, strides: seriesStrides({ ...area, steps }) };
      copyBlock(from, copy);
      return copy;
    };
    for (const stripArea of split(window, stripWidth, blockHeight)) {
      const strip = seriesOf(window, stripArea, stripValues);
      for (const area of split(strip, blockWidth, blockHeight)) {
        const segment = segmentAt(layout, area.row, area.column);
        const writer = this.#writerOf(segment);
        for (const unit of split(area, unitWidth, unitHeight)) {
          const { values } = seriesOf(strip, unit, unitValues);
          writer.addChunk(unit, slab, await encodeChunk(bytesOf(values), { ...unit, size, steps }));
        }
        const summary = summariser.summarise(seriesOf(strip, area, blockValues).values, this.#areasOf(area));
        const whole = await writer.addSummary(area, slab, summary);
        if (whole) this.#widenRange(whole, slabPackings);
        if (writer.isComplete) await this.#finish(segment, writer);
      }
      // Nothing above leaves the event loop, and the maps' tiles and other requests are waiting on it.
      await nextTurn();
      signal?.throwIfAborted();
    }
    for (const writer of this.#writers.values()) writer.pause();
    onProgress?.(window.rows * window.columns * steps * size);
  }

  #writerOf(segment: number): SegmentWriter {
    const { layout, cellAreas } = this.#input;
    const writer =
      this.#writers.get(segment) ??
      new SegmentWriter(
        this.#destination.newPath(),
        layout,
        segmentRectangle(layout, segment),
        cellAreas !== undefined,
      );
    this.#writers.set(segment, writer);
    return writer;
  }

  async #finish(segment: number, writer: SegmentWriter): Promise<void> {
    this.#writers.delete(segment);
    const { path, ...described } = writer.finish(this.#input.hasMaps);
    this.segments[segment] = { key: await this.#destination.upload(path, 'segment'), ...described };
  }

  #areasOf({ row, rows, column, columns }: Rectangle): Float64Array {
    const { cellAreas, layout } = this.#input;
    const areas = new Float64Array(rows * columns);
    for (let r = 0; cellAreas && r < rows; r++)
      for (let c = 0; c < columns; c++)
        areas[r * columns + c] = cellAreas((row + r) * layout.width + column + c);
    return areas;
  }

  #widenRange({ count, min, max }: Summary, packings: readonly Packing[]): void {
    let [low, high] = this.range ?? [Infinity, -Infinity];
    packings.forEach((packing, step) => {
      const { scale, offset } = scalingOf(this.#input.layout.dataType, packing);
      for (const value of count[step] > 0 ? [min[step] * scale + offset, max[step] * scale + offset] : []) {
        if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    });
    if (low <= high) this.range = [low, high];
  }
}
