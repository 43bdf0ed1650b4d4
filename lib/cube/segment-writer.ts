import { appendFileSync, closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { ARRAY_TYPES, bytesOf } from '../codec/numbers.ts';
import { inOrder } from '../concurrency.ts';
import { type Block, type Rectangle, split } from './block.ts';
import { placeOf, tileCount, unitsPerTile } from './layout.ts';
import type { Packing } from './packing.ts';
import { indexBytes, putEntry, unitChecksum } from './row-index.ts';
import type { Segment } from './run.ts';
import { buildSummaries } from './summaries/build.ts';
import { type CellAreas, TileSummariser } from './summaries/summarise.ts';
import { type TiffDescription, tiffHeader } from './tiff-header.ts';
import { encodeTile } from './tile-codec.ts';
import { interleave } from './transpose.ts';

/** Enough to keep the thread pool busy while the main thread prepares the next tile. */
const TILES_IN_FLIGHT = 4;

export interface SegmentDescription extends Pick<TiffDescription, 'layout' | 'area' | 'placement'> {
  packings: readonly Packing[];
  cellAreas?: CellAreas;
}

/** TIFF has one nodata for all bands, so it is given only where they agree. */
function sharedNodata(packings: readonly Packing[]): string | undefined {
  const [code, ...others] = new Set(packings.map(({ missing }) => missing?.[0]));
  return others.length > 0 ? undefined : code?.toString().replace('NaN', 'nan').replace('Infinity', 'inf');
}

/** Writes one COG to a local file: the TIFF directory, the row index, the tiles in order, then the summaries. */
export class SegmentWriter {
  readonly path: string;
  readonly #tiff: TiffDescription;
  readonly #index: Buffer;
  readonly #indexOffset: number;
  readonly #summariser: TileSummariser;
  readonly #weighted: boolean;
  #end: number;

  constructor(path: string, { packings, cellAreas, ...description }: SegmentDescription) {
    const tiles = tileCount(description.layout, description.area);
    const tables = { tileOffsets: new Uint32Array(tiles), tileLengths: new Uint32Array(tiles) };
    this.path = path;
    this.#tiff = { ...description, ...tables, nodata: sharedNodata(packings) };
    this.#index = Buffer.alloc(indexBytes(tiles * unitsPerTile(description.layout)));
    this.#indexOffset = tiffHeader(this.#tiff).length;
    this.#summariser = new TileSummariser(description.layout, (band) => packings[band], cellAreas);
    this.#weighted = cellAreas !== undefined;
    this.#end = this.#indexOffset + this.#index.length;
    closeSync(openSync(path, 'w'));
  }

  /** Adds the next tiles: a window of whole tiles, with every step. */
  async add(window: Block): Promise<void> {
    const { layout } = this.#tiff;
    const encode = async (area: Rectangle): Promise<[Rectangle, Uint8Array[]]> => {
      const values = new ARRAY_TYPES[layout.dataType](layout.tileWidth * layout.tileHeight * layout.steps);
      interleave(layout, window, area, values);
      appendFileSync(`${this.path}.summaries`, bytesOf(this.#summariser.summarise(values, area)));
      return [area, await encodeTile(layout, bytesOf(values))];
    };
    const areas = split(window, layout.tileWidth, layout.tileHeight);
    for await (const [area, units] of inOrder(areas, TILES_IN_FLIGHT, encode)) {
      const { tile, unit } = placeOf(layout, area.row, area.column);
      this.#tiff.tileOffsets[tile] = this.#end;
      this.#append(units, this.#index, unit);
      this.#tiff.tileLengths[tile] = this.#end - this.#tiff.tileOffsets[tile];
    }
  }

  async finish(): Promise<Omit<Segment, 'key'>> {
    const { layout, area } = this.#tiff;
    this.#write(Buffer.concat([tiffHeader(this.#tiff), this.#index]), 0);
    const built = await buildSummaries(`${this.path}.summaries`, layout, area, this.#end);
    rmSync(`${this.path}.summaries`);
    if (!built) return { bytes: this.#end, indexOffset: this.#indexOffset };
    const summaries = { indexOffset: this.#end, firstLevel: built.firstLevel, weighted: this.#weighted };
    const index = Buffer.alloc(indexBytes(built.entries.length));
    this.#end += index.length;
    for (let first = 0; first < built.entries.length; first += 256) {
      this.#append(built.entries.slice(first, first + 256), index, first);
    }
    this.#write(index, summaries.indexOffset);
    return { bytes: this.#end, indexOffset: this.#indexOffset, summaries };
  }

  #append(parts: Uint8Array[], index: Buffer, firstEntry: number): void {
    this.#write(Buffer.concat(parts), this.#end);
    parts.forEach((bytes, number) => {
      putEntry(index, firstEntry + number, this.#end, unitChecksum(bytes, firstEntry + number));
      this.#end += bytes.length;
    });
    putEntry(index, firstEntry + parts.length, this.#end, 0);
  }

  // No descriptor stays open: a variable with many layers has many segments under way.
  #write(bytes: Uint8Array, offset: number): void {
    const file = openSync(this.path, 'r+');
    try {
      for (let done = 0; done < bytes.length; )
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
    } finally {
      closeSync(file);
    }
  }
}
