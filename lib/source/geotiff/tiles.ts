import { setImmediate as nextTurn } from 'node:timers/promises';
import { forEachLimited } from '../../concurrency.ts';
import type { Block } from '../../cube/block.ts';
import { isFault, messageOf } from '../../errors.ts';
import type { ByteRange } from '../../store/store.ts';
import type { ChunkCorner } from '../chunked.ts';
import { withinDecodeBudget } from '../decode-budget.ts';
import { decompress, decompressStream, rowValues, sparseValues, tileRowBytes } from './decode.ts';
import { badTiff, readBytes, type Tiff, tilesAcross, tilesPerPlane } from './tiff.ts';
import { tileRanges } from './tile-table.ts';

const LARGEST_READ = 4 * 1024 * 1024;
const STREAMED_BLOCK_BYTES = 16 * 1024 * 1024;

/** Some bands of a rectangle of cells. */
export type Slab = Omit<Block, 'values' | 'layer'>;

type Located = ChunkCorner & ByteRange;

/** The tiles that hold a part of the image, given that the part begins at a tile's corner. */
export function* cornersOf(tiff: Tiff, slab: Slab): Generator<ChunkCorner> {
  const end = slab.step + slab.steps;
  for (let step = slab.step - (slab.step % tiff.tileBands); step < end; step += tiff.tileBands) {
    for (let row = slab.row; row < slab.row + slab.rows; row += tiff.tileHeight) {
      for (let column = slab.column; column < slab.column + slab.columns; column += tiff.tileWidth)
        yield { step, row, column };
    }
  }
}

/** A tile may hold more bands than are wanted. */
export function within(block: Block, slab: Slab): Block {
  const step = Math.max(block.step, slab.step);
  const steps = Math.min(block.step + block.steps, slab.step + slab.steps) - step;
  return { ...block, step, steps, values: block.values.subarray(step - block.step) };
}

async function locate(tiff: Tiff, corners: readonly ChunkCorner[]): Promise<Located[]> {
  const [plane, across] = [tilesPerPlane(tiff), tilesAcross(tiff)];
  const numbers = corners.map(
    ({ step, row, column }) =>
      (step / tiff.tileBands) * plane + (row / tiff.tileHeight) * across + column / tiff.tileWidth,
  );
  return (await tileRanges(tiff, numbers)).map((range, i) => ({ ...corners[i], ...range }));
}

function blockOf(
  tiff: Tiff,
  { step, row, column }: ChunkCorner,
  rows: number,
  bytes: Uint8Array | undefined,
): Block {
  const { tileBands, tileWidth } = tiff;
  const place = {
    layer: 0,
    step,
    steps: tileBands,
    row,
    rows,
    column,
    columns: Math.min(tileWidth, tiff.width - column),
  };
  // Every pixel of a sparse tile shares one set of values.
  if (!bytes)
    return { ...place, values: sparseValues(tiff, tileBands), strides: { step: 1, row: 0, column: 0 } };
  return {
    ...place,
    values: rowValues(tiff, bytes),
    strides: { step: 1, row: tileWidth * tileBands, column: tileBands },
  };
}

function damaged(tiff: Tiff, { step, row, column }: ChunkCorner, error: unknown): unknown {
  if (isFault(error) || (error as Error).name === 'AbortError') return error;
  return badTiff(
    tiff.object,
    `the data at band ${step + 1}, row ${row}, column ${column} is damaged (${messageOf(error)})`,
  );
}

async function decodeTile(tiff: Tiff, tile: ChunkCorner, bytes: Uint8Array): Promise<Block> {
  const rows = Math.min(tile.rows ?? tiff.tileHeight, tiff.height - tile.row);
  if (bytes.length === 0) return blockOf(tiff, tile, rows, undefined);
  const wanted = rows * tileRowBytes(tiff);
  try {
    const plain = await decompress(tiff, bytes, wanted);
    if (plain.length < wanted) throw new Error('too few values');
    // Tiles can share their bytes, and only decompressed ones are ours to change.
    const own = plain === bytes && !tiff.littleEndian ? new Uint8Array(bytes) : plain;
    return blockOf(tiff, tile, rows, own.subarray(0, wanted));
  } catch (error) {
    throw damaged(tiff, tile, error);
  }
}

/** Groups tiles that one read can fetch. */
function* neighbours(tiles: Located[], largestGap: number): Generator<ByteRange & { tiles: Located[] }> {
  let group: (ByteRange & { tiles: Located[] }) | undefined;
  for (const tile of tiles.sort((a, b) => a.offset - b.offset)) {
    const end = tile.offset + tile.length;
    if (
      group &&
      tile.offset - group.offset - group.length <= largestGap &&
      end - group.offset <= LARGEST_READ
    ) {
      group.length = Math.max(group.length, end - group.offset);
      group.tiles.push(tile);
      continue;
    }
    if (group) yield group;
    group = { offset: tile.offset, length: tile.length, tiles: [tile] };
  }
  if (group) yield group;
}

/** Reads and decodes whole tiles, in any order, holding a bounded number at once. */
export async function readTiles(
  tiff: Tiff,
  corners: readonly ChunkCorner[],
  visit: (block: Block) => void,
  signal?: AbortSignal,
): Promise<void> {
  const { remote } = tiff.object.store;
  const tileBytes = tileRowBytes(tiff) * tiff.tileHeight;
  const located = await locate(tiff, corners);
  const swollen = located.find(({ length }) => length > 2 * tileBytes + LARGEST_READ);
  if (swollen) throw damaged(tiff, swollen, new Error('absurd byte count'));
  const groups = [...neighbours(located, remote ? 256 * 1024 : 8 * 1024)];
  let lastTurn = performance.now();
  const readGroup = async (group: (typeof groups)[number]): Promise<void> => {
    signal?.throwIfAborted();
    const bytes = await readBytes(tiff.object, group.offset, group.length, signal);
    for (const tile of group.tiles) {
      const start = tile.offset - group.offset;
      visit(await decodeTile(tiff, tile, bytes.subarray(start, start + tile.length)));
      // Reads from a folder do not wait, and timers and other requests need their turn.
      if (performance.now() - lastTurn < 5) continue;
      await nextTurn();
      signal?.throwIfAborted();
      lastTurn = performance.now();
    }
  };
  await forEachLimited(groups, remote ? 48 : 3, (group) =>
    withinDecodeBudget(tileBytes + group.length, () => readGroup(group)),
  );
}

export async function readSlab(tiff: Tiff, slab: Slab, signal?: AbortSignal): Promise<Block[]> {
  const blocks: Block[] = [];
  await readTiles(tiff, [...cornersOf(tiff, slab)], (block) => blocks.push(within(block, slab)), signal);
  return blocks;
}

/** One tile as blocks of a few rows each, however large it is. */
export async function* streamTile(
  tiff: Tiff,
  corner: ChunkCorner,
  signal?: AbortSignal,
): AsyncIterable<Block> {
  const [{ offset, length }] = await locate(tiff, [corner]);
  const end = Math.min(corner.row + tiff.tileHeight, tiff.height);
  if (length === 0) return yield blockOf(tiff, corner, end - corner.row, undefined);
  async function* pieces(): AsyncIterable<Uint8Array> {
    for (let at = 0; at < length; at += LARGEST_READ)
      yield readBytes(tiff.object, offset + at, Math.min(LARGEST_READ, length - at), signal);
  }
  const rowBytes = tileRowBytes(tiff);
  const mostRows = Math.max(1, Math.floor(STREAMED_BLOCK_BYTES / rowBytes));
  let [row, filled] = [corner.row, 0];
  const nextBuffer = (): Uint8Array => new Uint8Array(Math.min(mostRows, end - row) * rowBytes);
  let buffer = nextBuffer();
  try {
    // Reading on past the last row lets zlib check its checksum.
    let padding = 0;
    for await (let piece of decompressStream(tiff, pieces())) {
      while (piece.length > 0 && row < end) {
        const taken = Math.min(piece.length, buffer.length - filled);
        buffer.set(piece.subarray(0, taken), filled);
        piece = piece.subarray(taken);
        filled += taken;
        if (filled < buffer.length) continue;
        yield blockOf(tiff, { ...corner, row }, filled / rowBytes, buffer);
        [row, filled] = [row + filled / rowBytes, 0];
        buffer = nextBuffer();
      }
      padding += piece.length;
      if (padding > tiff.tileHeight * rowBytes) throw new Error('too many values');
    }
    if (row < end) throw new Error('too few values');
  } catch (error) {
    throw damaged(tiff, corner, error);
  }
}
