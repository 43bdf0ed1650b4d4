// The lossless codec of the series index and the summaries: differences, zigzag, byte planes, and zstd on each
// plane. Floats are taken as integers of the same bits. docs/storage-format.md gives the bytes.
import { joinPlanes, splitPlanes } from './shuffle.ts';
import { Workspace } from './simd/kernels.ts';
import { compressZstd, statedZstdSize, type ZstdDecoder } from './zstd.ts';

/** The series of a rectangle of cells, one after another, row by row. */
export interface ChunkShape {
  /** Bytes in one number. */
  size: number;
  rows: number;
  columns: number;
  steps: number;
}

/** The length of a plane has to fit 16 bits. */
export const MOST_CHUNK_VALUES = 32_768;

const BETWEEN_STEPS = 1;
const BETWEEN_CELLS = 2;
const VECTOR_BYTES = 16;
/**
 * A plane of noise is stored as it is unless zstd saves this share, as it then decodes ten times as fast. Wide
 * numbers can afford that, since their other planes shrink far more than they would in a TIFF.
 */
const LEAST_SAVING = { ofBytes: 0.02, ofWiderNumbers: 0.12 };
const SHORTEST_COMPRESSED = 32;
/** With shorter series, picking a window out of each costs more than decoding them whole. */
const SHORTEST_WINDOWED = 256;

/** Its own, so that a decoded chunk stays valid while other kernels work on it. */
const workspace = new Workspace();

/** Takes from each cell its left neighbour, and from a row's first cell the one above; or adds them again. */
function betweenCells(
  kernel: 'subtractBehind' | 'addBehind',
  shape: ChunkShape,
  from: number,
  to: number,
): void {
  const { size, rows, columns, steps } = shape;
  const [cell, row] = [steps * size, columns * steps * size];
  const run = (start: number, length: number, distance: number): void =>
    workspace.kernels[kernel](size, from + start, to + start, length, distance);
  if (cell < VECTOR_BYTES) {
    // A vector holds several such short series, so each cell goes by the one above.
    workspace.bytes.copyWithin(to, from, from + row);
    run(row, (rows - 1) * row, row);
    return;
  }
  workspace.bytes.copyWithin(to, from, from + cell);
  for (let start = 0; start < rows * row; start += row) {
    if (start > 0) run(start, cell, row);
    run(start + cell, row - cell, cell);
  }
}

/** The chunk's planes after the differences that leave the least, with the two bytes that say how to undo them. */
function planesOf(numbers: Uint8Array, shape: ChunkShape): { head: Uint8Array; planes: Uint8Array } {
  const [{ size }, { length }, { kernels }] = [shape, numbers, workspace];
  // One array for each combination of the two kinds of difference.
  const arrays = workspace.reserve(length, length, length, length);
  workspace.bytes.set(numbers, arrays[0]);
  betweenCells('subtractBehind', shape, arrays[0], arrays[BETWEEN_CELLS]);
  for (const method of [0, BETWEEN_CELLS]) {
    const [from, to] = [arrays[method], arrays[method | BETWEEN_STEPS]];
    workspace.bytes.copyWithin(to, from, from + size);
    kernels.subtractBehind(size, from + size, to + size, length - size, size);
  }
  const bits = arrays.map((at) => kernels.sampleBits(size, at, length));
  const method = bits.indexOf(Math.min(...bits));
  const shift = kernels.zigzag(size, arrays[method], length);
  const planes = splitPlanes(workspace, size, arrays[method], arrays[method ^ 1], length);
  return { head: Uint8Array.of(method, shift), planes: workspace.bytes.subarray(planes, planes + length) };
}

const ZEROS = Buffer.alloc(256);

/** Zeros at the end of a plane are not stored, as zstd takes far longer over them than filling does. */
function withoutLastZeros(plane: Uint8Array): Uint8Array {
  let end = plane.length;
  while (end >= ZEROS.length && ZEROS.compare(plane, end - ZEROS.length, end) === 0) end -= ZEROS.length;
  while (end > 0 && plane[end - 1] === 0) end--;
  return plane.subarray(0, end);
}

/** `numbers` are little-endian. They are read before this returns. */
export async function encodeChunk(numbers: Uint8Array, shape: ChunkShape): Promise<Uint8Array> {
  const count = numbers.length / shape.size;
  if (count > MOST_CHUNK_VALUES) throw new Error(`A chunk cannot hold ${count} values.`);
  const { head, planes } = planesOf(numbers, shape);
  const mostBytes = count * (1 - LEAST_SAVING[shape.size > 1 ? 'ofWiderNumbers' : 'ofBytes']);
  // The chunk is made in place: it starts as its raw planes, each after its length, and only ever shrinks.
  const chunk = Buffer.allocUnsafe(head.length + shape.size * (2 + count));
  const rawPlane = (byte: number): Uint8Array =>
    chunk.subarray(4 + byte * (2 + count), 2 + (byte + 1) * (2 + count));
  chunk.set(head);
  for (let byte = 0; byte < shape.size; byte++)
    rawPlane(byte).set(planes.subarray(byte * count, (byte + 1) * count));
  let end = head.length;
  for (let byte = 0; byte < shape.size; byte++) {
    const used = withoutLastZeros(rawPlane(byte));
    const frame =
      used.length > 0 && count >= SHORTEST_COMPRESSED ? await compressZstd(used, mostBytes) : undefined;
    const plane = used.length === 0 ? used : (frame ?? rawPlane(byte));
    chunk.writeUInt16LE(plane.length, end);
    chunk.set(plane, end + 2);
    end += 2 + plane.length;
  }
  return chunk.subarray(0, end);
}

export interface DecodedChunk {
  /** Valid until the next chunk is coded. They begin at the first cell's first wanted step. */
  numbers: Uint8Array;
  /** How many numbers apart the cells lie. */
  stride: number;
  /** The bytes that the chunk took. */
  used: number;
}

/** Decodes the chunk at the start of `bytes`: at least the steps from `start` up to `end`, and by default all. */
export function decodeChunk(
  bytes: Uint8Array,
  shape: ChunkShape,
  zstd: ZstdDecoder,
  start = 0,
  end = shape.steps,
): DecodedChunk {
  const { size, steps } = shape;
  const [method, shift] = [bytes[0], bytes[1]];
  const cells = shape.rows * shape.columns;
  // A short window can be undone by itself, unless each step depends on all before it. It is kept a vector long.
  const isWindow = !(method & BETWEEN_STEPS) && steps >= SHORTEST_WINDOWED && 4 * (end - start) <= steps;
  const stride = isWindow ? Math.max(end - start, VECTOR_BYTES) : steps;
  const skipped = Math.min(start, steps - stride);
  const [count, length] = [cells * steps, cells * stride * size];
  const [first, second, whole] = workspace.reserve(length, length, isWindow ? count : 0);
  let used = 2;
  for (let at = first; at < first + length; at += cells * stride) {
    const stored = bytes[used] | (bytes[used + 1] << 8);
    let plane = bytes.subarray(used + 2, used + 2 + stored);
    used += 2 + stored;
    if (used > bytes.length) throw new Error('A chunk is cut short.');
    const into = workspace.bytes.subarray(at, at + cells * stride);
    if (stored > 0 && stored < count) {
      const room = (isWindow ? workspace.bytes.subarray(whole, whole + count) : into).subarray(
        0,
        statedZstdSize(plane),
      );
      plane = room.subarray(0, zstd(plane, room));
    }
    if (isWindow) {
      into.fill(0);
      for (let cell = 0, from = skipped; from < plane.length; cell++, from += steps)
        into.set(plane.subarray(from, from + stride), cell * stride);
    } else if (stored === count) into.set(plane);
    else into.fill(0, plane.length);
  }
  let result = joinPlanes(workspace, size, first, second, length);
  workspace.kernels.unzigzag(size, result, length, shift);
  if (method & BETWEEN_STEPS) workspace.kernels.runningSums(size, result, length, 1);
  if (method & BETWEEN_CELLS) {
    const other = result === first ? second : first;
    betweenCells('addBehind', { ...shape, steps: stride }, result, other);
    result = other;
  }
  return {
    numbers: workspace.bytes.subarray(result + (start - skipped) * size, result + length),
    stride,
    used,
  };
}
