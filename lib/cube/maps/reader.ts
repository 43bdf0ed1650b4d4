import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { release } from '../../codec/buffers.ts';
import { inflate } from '../../codec/deflate.ts';
import { bytesPerValue, type DataType, viewAs } from '../../codec/numbers.ts';
import { predictorOf, restoreRows } from '../../codec/predictor.ts';
import { cached, mapLimited } from '../../concurrency.ts';
import type { StepRange } from '../../time/axis.ts';
import { damaged, type FilePart, readParts, readRange } from '../files/read-entries.ts';
import type { Size } from '../lattice.ts';
import type { CellReader, CellsWanted, Decoded, Effort } from '../readers.ts';
import { unitsTouched } from '../spans.ts';
import type { CubeFolder } from '../writer.ts';
import { type MapBands, type MapLevel, mapLevel } from './layout.ts';

/** Where the tiles of one image lie, band by band. */
interface TileTables {
  offsets: ArrayLike<number>;
  lengths: ArrayLike<number>;
}

const FILES_AT_ONCE = 32;
/** Enough to keep every core's share of the thread pool busy. */
const INFLATIONS_AT_ONCE = 8;

const headers = new LRUCache<string, Promise<TileTables[]>>({ maxSize: 24 * 1024 * 1024 });

/** geotiff.js reads the directories. It would fetch each tile's offset by itself, so it is given the header whole. */
async function parseHeader(folder: CubeFolder, file: MapBands): Promise<TileTables[]> {
  const [length, checksum] = file.header;
  const [bytes, { GeoTIFF }] = await Promise.all([
    readRange(folder, file, { offset: 0, length }),
    import('geotiff'),
  ]);
  if (crc32(bytes) !== checksum) throw damaged(file, 'fails its checksum');
  const fetch = async (slices: { offset: number; length: number }[]): Promise<ArrayBuffer[]> =>
    slices.map(({ offset, length }) => new Uint8Array(bytes.subarray(offset, offset + length)).buffer);
  const tiff = await GeoTIFF.fromSource({ fetch } as never);
  const images: TileTables[] = [];
  for (let index = 0; index <= file.overviews; index++) {
    const { fileDirectory } = await tiff.getImage(index);
    const [offsets, lengths] = await Promise.all([
      fileDirectory.loadValue('TileOffsets'),
      fileDirectory.loadValue('TileByteCounts'),
    ]);
    images.push({ offsets, lengths } as TileTables);
  }
  return images;
}

function readHeader(folder: CubeFolder, file: MapBands): Promise<TileTables[]> {
  const sized = {
    get: (key: string) => headers.get(key),
    set: (key: string, tables: Promise<TileTables[]>) =>
      headers.set(key, tables, { size: file.header[0] + 1024 }),
    delete: (key: string) => headers.delete(key),
  };
  return cached(sized, `${folder.store.root}/${file.key}`, () => parseHeader(folder, file));
}

interface WantedTile extends FilePart {
  band: number;
  tile: number;
}

/** Reads one run's maps, at full size or from an overview. An overview's cells are numbered within it. */
export class MapsReader implements CellReader {
  readonly #folder: CubeFolder;
  readonly #dataType: DataType;
  readonly #files: readonly MapBands[];
  readonly #image: number;
  readonly level: MapLevel;

  constructor(
    folder: CubeFolder,
    layout: Size & { dataType: DataType },
    files: readonly MapBands[],
    image = 0,
  ) {
    this.#folder = folder;
    this.#dataType = layout.dataType;
    this.#files = files;
    this.#image = image;
    this.level = mapLevel(layout, image);
  }

  get grain(): CellReader['grain'] {
    return { columns: this.level.tileWidth, rows: this.level.tileHeight, steps: 1 };
  }

  effort({ spans, bands }: CellsWanted): Effort | undefined {
    const count = bands.reduce((total, { start, end }) => total + end - start, 0);
    const held = this.#filesWith(bands);
    if (held.reduce((total, { start, end }) => total + end - start, 0) < count) return undefined;
    const { width, tileWidth, tileHeight } = this.level;
    const tiles = unitsTouched(spans, width, tileWidth, tileHeight);
    const parts = count * tiles.reduce((total, { length }) => total + length, 0);
    const values = parts * tileWidth * tileHeight;
    // Each file's header is counted as a read, whether or not it is at hand, so that a plan never depends on a cache.
    const reads = held.length + (tiles[0]?.length === this.level.tiles ? held.length : count * tiles.length);
    return { reads, parts, values, inflatedBytes: values * bytesPerValue(this.#dataType) };
  }

  async read(wanted: CellsWanted, visit: (decoded: Decoded) => void): Promise<void> {
    const { width, height, tileWidth, tileHeight, across } = this.level;
    const size = bytesPerValue(this.#dataType);
    const rows = { predictor: predictorOf(this.#dataType), size, rowBytes: tileWidth * size, bands: 1 };
    const strides = { step: tileWidth * tileHeight, row: tileWidth, column: 1 };
    const inflating: { part: WantedTile; inflated: Promise<Uint8Array | undefined> }[] = [];
    const visitOldest = async (): Promise<void> => {
      const [{ part, inflated }] = inflating.splice(0, 1);
      const bytes = await inflated;
      if (bytes?.length !== strides.step * size) throw damaged(part.file, 'fails its checksum');
      restoreRows(bytes, rows);
      const [row, column] = [Math.floor(part.tile / across) * tileHeight, (part.tile % across) * tileWidth];
      const area = {
        row,
        rows: Math.min(tileHeight, height - row),
        column,
        columns: Math.min(tileWidth, width - column),
      };
      visit({ ...area, band: part.band, bands: 1, values: viewAs(this.#dataType, bytes), strides });
      release(bytes);
    };
    for await (const [part, bytes] of readParts(this.#folder, await this.#tiles(wanted), wanted)) {
      // A tile ends in an Adler-32 of its numbers, which inflating checks.
      const inflated = inflate(bytes, strides.step * size).catch(() => undefined);
      if (inflating.push({ part, inflated }) > INFLATIONS_AT_ONCE * (wanted.share ?? 1)) await visitOldest();
    }
    while (inflating.length > 0) await visitOldest();
  }

  /** The wanted bands, cut at the ends of the files that hold them. Both lists ascend. */
  #filesWith(bands: readonly StepRange[]): (StepRange & { file: MapBands })[] {
    const held: (StepRange & { file: MapBands })[] = [];
    for (let [f, b] = [0, 0]; f < this.#files.length && b < bands.length; ) {
      const file = this.#files[f];
      const [start, end] = [
        Math.max(file.band, bands[b].start),
        Math.min(file.band + file.bands, bands[b].end),
      ];
      if (start < end && file.overviews >= this.#image) held.push({ start, end, file });
      if (end === bands[b].end) b++;
      else f++;
    }
    return held;
  }

  async #tiles({ spans, bands }: CellsWanted): Promise<WantedTile[]> {
    const { width, tileWidth, tileHeight, tiles } = this.level;
    const touched = unitsTouched(spans, width, tileWidth, tileHeight);
    if (touched.length === 0) return [];
    const byFile = await mapLimited(this.#filesWith(bands), FILES_AT_ONCE, async ({ start, end, file }) => {
      const { offsets, lengths } = (await readHeader(this.#folder, file))[this.#image];
      const parts: WantedTile[] = [];
      for (let band = start; band < end; band++) {
        const first = (file.fileBand + band - file.band) * tiles;
        for (const span of touched) {
          for (let tile = span.start; tile < span.start + span.length; tile++)
            parts.push({ file, offset: offsets[first + tile], length: lengths[first + tile], band, tile });
        }
      }
      return parts;
    });
    return byFile.flat();
  }
}
