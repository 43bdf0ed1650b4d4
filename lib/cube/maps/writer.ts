import { crc32 } from 'node:zlib';
import { release } from '../../codec/buffers.ts';
import { Deflater } from '../../codec/deflate.ts';
import { ARRAY_TYPES, bytesOf, bytesPerValue, type DataType } from '../../codec/numbers.ts';
import { predictorOf, predictRows } from '../../codec/predictor.ts';
import type { ByteRange } from '../../store/store.ts';
import { type Block, copyBlock, split, stridesOf, viewOf, wholeGrid } from '../block.ts';
import type { Destination } from '../files/destination.ts';
import { PartFile } from '../files/part-file.ts';
import { Rechunker, type WaitingRoom } from '../files/rechunker.ts';
import type { Size } from '../lattice.ts';
import type { Packing } from '../packing.ts';
import { cogHeader, type Field } from './header.ts';
import { type MapBands, type MapLevel, mapLevel } from './layout.ts';
import { gdalMetadata, type MapLabels, nodataOf } from './metadata.ts';

export interface MapsInput {
  dataType: DataType;
  grid: Size;
  overviews: number;
  georeferencing: readonly Field[];
  /** One for each band. */
  packings: readonly Packing[];
  labels: MapLabels;
  windowBytes?: number;
  /** Decoded bytes after which a new file begins. */
  fileBytes?: number;
}

const WINDOW_BYTES = 16 * 1024 * 1024;
const FILE_BYTES = 2 ** 30;
/** A file's tile tables are fetched whole, and this keeps them near 200 KB. A TIFF may have 65,535 bands. */
const MOST_TILES_PER_FILE = 16_384;
/** Decoded bytes that may wait for the thread pool, which compresses them while the series index is written. */
const BYTES_IN_FLIGHT = 24 * 1024 * 1024;

interface OpenFile {
  band: number;
  bands: number;
  awaited: number;
  parts?: PartFile;
  /** By level, then band and tile. */
  tiles: ByteRange[][];
}

/** The tiles that are being compressed, of all the runs that are written together. */
export class TileQueue {
  readonly #waiting: {
    bytes: number;
    compressed: Promise<Uint8Array>;
    store(tile: Uint8Array): Promise<void>;
  }[] = [];
  #bytes = 0;

  async add(
    bytes: number,
    compressed: Promise<Uint8Array>,
    store: (tile: Uint8Array) => Promise<void>,
  ): Promise<void> {
    // A failure is met when its turn comes.
    compressed.catch(() => undefined);
    this.#waiting.push({ bytes, compressed, store });
    this.#bytes += bytes;
    if (this.#bytes > BYTES_IN_FLIGHT || this.#waiting.length > 256) await this.#storeOldest();
  }

  async drain(): Promise<void> {
    while (this.#waiting.length > 0) await this.#storeOldest();
  }

  async #storeOldest(): Promise<void> {
    const [{ bytes, compressed, store }] = this.#waiting.splice(0, 1);
    this.#bytes -= bytes;
    await store(await compressed);
  }
}

/** The cells of a block that an overview keeps: of each square, the one at its middle. Nothing is averaged. */
function* sampled(block: Block, grid: Size, { factor }: MapLevel): Generator<Block> {
  /** Stretches of one axis: the whole squares, and then a cut one at the grid's edge. */
  const stretches = (
    start: number,
    count: number,
    side: number,
  ): { first: number; count: number; cell: number }[] => {
    const [whole, half] = [Math.floor(side / factor), factor / 2];
    const first = Math.ceil((start - half) / factor) + 0;
    const end = Math.min(whole, Math.ceil((start + count - half) / factor));
    const edge = Math.floor((whole * factor + side) / 2);
    return [
      { first, count: end - first, cell: first * factor + half },
      { first: whole, count: Number(side % factor > 0 && edge >= start && edge < start + count), cell: edge },
    ].filter((stretch) => stretch.count > 0);
  };
  const strides = stridesOf(block);
  for (const y of stretches(block.row, block.rows, grid.height)) {
    for (const x of stretches(block.column, block.columns, grid.width)) {
      yield {
        ...viewOf(block, { ...block, row: y.cell, column: x.cell }),
        ...{ row: y.first, rows: y.count, column: x.first, columns: x.count },
        strides: { step: strides.step, row: strides.row * factor, column: strides.column * factor },
      };
    }
  }
}

/** Writes the maps of one run, from blocks whose steps are counted from the run's first. */
export class MapsWriter {
  /** In the order of their bands, once the queue is drained. */
  readonly files: MapBands[] = [];
  readonly #input: MapsInput;
  readonly #destination: Destination;
  readonly #queue: TileQueue;
  readonly #levels: MapLevel[];
  readonly #rechunkers: Rechunker[];
  readonly #open: OpenFile[] = [];
  readonly #deflater = new Deflater();

  constructor(destination: Destination, room: WaitingRoom, queue: TileQueue, input: MapsInput) {
    const { dataType, grid, overviews, packings, windowBytes = WINDOW_BYTES, fileBytes = FILE_BYTES } = input;
    this.#input = input;
    this.#destination = destination;
    this.#queue = queue;
    this.#levels = Array.from({ length: overviews + 1 }, (_, level) => mapLevel(grid, level));
    const tileBytes = this.#levels[0].tileWidth * this.#levels[0].tileHeight * bytesPerValue(dataType);
    const tiles = Math.max(1, Math.floor(windowBytes / tileBytes));
    this.#rechunkers = this.#levels.map((level, index) => {
      const across = Math.min(tiles, level.across);
      const [columns, rows] = [across * level.tileWidth, Math.floor(tiles / across) * level.tileHeight];
      const size = { columns, rows, steps: Math.max(1, Math.floor(tiles / level.tiles)) };
      const windows = { dataType, area: wholeGrid(level), steps: packings.length, size };
      return new Rechunker(windows, room, (window) => this.#write(index, window));
    });

    const tilesPerBand = this.#levels.reduce((count, level) => count + level.tiles, 0);
    const mostBands = Math.floor(Math.min(MOST_TILES_PER_FILE, fileBytes / tileBytes) / tilesPerBand);
    packings.forEach((packing, band) => {
      const before = packings[band - 1];
      const isAlike =
        before && (before === packing || nodataOf(dataType, before) === nodataOf(dataType, packing));
      if (!isAlike || this.#open[this.#open.length - 1].bands >= mostBands)
        this.#open.push({ band, bands: 0, awaited: 0, tiles: this.#levels.map(() => []) });
      const file = this.#open[this.#open.length - 1];
      file.bands++;
      file.awaited += tilesPerBand;
    });
  }

  add(block: Block): Promise<void> {
    return this.#rechunkers[0].add(block);
  }

  async #write(index: number, window: Block): Promise<void> {
    const { dataType, grid } = this.#input;
    const { tileWidth, tileHeight, across, tiles } = this.#levels[index];
    const size = bytesPerValue(dataType);
    const rows = { predictor: predictorOf(dataType), size, rowBytes: tileWidth * size, bands: 1 };
    const tileCells = tileWidth * tileHeight;
    const areas = [...split(window, tileWidth, tileHeight)];
    // All the window's steps of a tile are copied at once, which is much quicker where the source holds series.
    const stacks = areas.map(({ row, column }) => {
      const values = new ARRAY_TYPES[dataType](tileCells * window.steps);
      copyBlock(window, {
        ...window,
        row,
        rows: tileHeight,
        column,
        columns: tileWidth,
        values,
        strides: undefined,
      });
      predictRows(bytesOf(values), rows);
      return values;
    });
    for (let step = 0; step < window.steps; step++) {
      const band = window.step + step;
      const number = this.#open.findLastIndex((file) => file.band <= band);
      for (const [i, { row, column }] of areas.entries()) {
        const tile =
          (band - this.#open[number].band) * tiles + (row / tileHeight) * across + column / tileWidth;
        const bytes = bytesOf(stacks[i].subarray(step * tileCells, (step + 1) * tileCells));
        await this.#queue.add(bytes.length, this.#deflater.deflate(bytes), async (compressed) => {
          // The queue keeps its order, so all the stack's tiles are compressed by now.
          if (step === window.steps - 1) release(bytes);
          await this.#store(number, index, tile, compressed);
          // The next window may be of another layer, and there may be thousands.
          if (step === window.steps - 1 && i === areas.length - 1) this.#open[number].parts?.flush();
        });
      }
    }
    for (let overview = 1; index === 0 && overview < this.#levels.length; overview++) {
      for (const block of sampled(window, grid, this.#levels[overview]))
        await this.#rechunkers[overview].add(block);
    }
  }

  async #store(number: number, level: number, tile: number, compressed: Uint8Array): Promise<void> {
    const file = this.#open[number];
    file.parts ??= new PartFile(this.#destination.newPath());
    file.tiles[level][tile] = file.parts.add(compressed);
    release(compressed);
    if (--file.awaited > 0) return;

    const { dataType, georeferencing, labels, overviews } = this.#input;
    const { band, bands, parts, tiles } = file;
    [file.parts, file.tiles] = [undefined, []];
    const packings = this.#input.packings.slice(band, band + bands);
    const { bytes: head, tablesEnd } = cogHeader({
      ...{ dataType, bands, georeferencing },
      images: tiles.map((own, index) => ({
        level: this.#levels[index],
        tileLengths: Uint32Array.from(own, ({ length }) => length),
      })),
      nodata: nodataOf(dataType, packings[0]),
      metadata: gdalMetadata(dataType, labels, band, packings),
    });
    const ordered = tiles.toReversed().flat();
    this.files[number] = {
      key: await this.#destination.upload(parts.assemble(head, ordered), 'map'),
      bytes: ordered.reduce((bytes, { length }) => bytes + length, head.length),
      header: [tablesEnd, crc32(head.subarray(0, tablesEnd))],
      ...{ overviews, band, fileBand: 0, bands },
    };
  }
}
