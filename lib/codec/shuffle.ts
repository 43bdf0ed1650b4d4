// Byte planes: all the first bytes of some numbers, then all the second bytes, and so on. Alike bytes compress better.
import { sharedWorkspace, type Workspace } from './simd/kernels.ts';

/**
 * Splits `length` bytes of numbers of 1, 2, 4 or 8 bytes into planes, within a workspace. It overwrites the arrays
 * at both `from` and `spare`, and gives the address of the one that holds the result.
 */
export function splitPlanes(
  { kernels }: Workspace,
  size: number,
  from: number,
  spare: number,
  length: number,
): number {
  for (let planes = 1; planes < size; planes *= 2, [from, spare] = [spare, from]) {
    kernels.alternate(from, spare, length / 2);
    kernels.alternate(from + 1, spare + length / 2, length / 2);
  }
  return from;
}

/** Undoes `splitPlanes`, in the same manner. */
export function joinPlanes(
  { kernels }: Workspace,
  size: number,
  from: number,
  spare: number,
  length: number,
): number {
  for (let planes = 1; planes < size; planes *= 2, [from, spare] = [spare, from])
    kernels.zip(from, spare, length / 2);
  return from;
}

/** Undoes the shuffle filter of HDF5 and Zarr, for elements of any size. Bytes left over stay as they are. */
export function unshuffle(bytes: Uint8Array, size: number): Uint8Array {
  if (size <= 1) return bytes;
  const count = Math.floor(bytes.length / size);
  const plain = new Uint8Array(bytes.length);
  plain.set(bytes.subarray(count * size), count * size);
  if (size === 2 || size === 4 || size === 8) {
    for (let start = 0; start < count; start += ELEMENTS_AT_ONCE)
      plain.set(
        gatherPlanes(bytes, size, start, Math.min(count, start + ELEMENTS_AT_ONCE), false),
        start * size,
      );
  } else {
    for (let byte = 0; byte < size && count > 0; byte++)
      for (let i = 0; i < count; i++) plain[i * size + byte] = bytes[byte * count + i];
  }
  return plain;
}

/** Keeps the workspace small, and in the processor's cache. */
const ELEMENTS_AT_ONCE = 16_384;

/**
 * The little-endian numbers from `start` up to `end`, out of planes that begin with the lowest byte or with the
 * highest. The result lies in the shared workspace.
 */
export function gatherPlanes(
  planes: Uint8Array,
  size: number,
  start: number,
  end: number,
  highestFirst: boolean,
): Uint8Array {
  const [count, planeLength] = [end - start, Math.floor(planes.length / size)];
  const [from, spare] = sharedWorkspace.reserve(count * size, count * size);
  for (let byte = 0; byte < size; byte++) {
    const plane = (highestFirst ? size - 1 - byte : byte) * planeLength;
    sharedWorkspace.bytes.set(planes.subarray(plane + start, plane + end), from + byte * count);
  }
  const joined = joinPlanes(sharedWorkspace, size, from, spare, count * size);
  return sharedWorkspace.bytes.subarray(joined, joined + count * size);
}
