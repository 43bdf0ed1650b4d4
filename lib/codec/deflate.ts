// DEFLATE in its zlib (RFC 1950) and gzip (RFC 1952) wrappings, which end in a checksum.
import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import { type BlockCoder, reusedStream } from './reused-stream.ts';

/** Below this many bytes, a trip through the thread pool costs more than the work. */
const THREAD_POOL_FROM = 64 * 1024;
const LARGEST_PIECE = 64 * 1024 * 1024;

const inflateAsync = promisify(zlib.inflate);
const deflateAsync = promisify(zlib.deflate);
const gunzipAsync = promisify(zlib.gunzip);

/** One output buffer with room to spare is returned as it is, without a copy. */
function limitsFor(mostBytes: number): zlib.ZlibOptions {
  return { maxOutputLength: Math.max(1, mostBytes), chunkSize: Math.min(mostBytes, LARGEST_PIECE) + 64 };
}

export async function inflate(bytes: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  return (mostBytes > THREAD_POOL_FROM ? inflateAsync : zlib.inflateSync)(bytes, limitsFor(mostBytes));
}

export function gunzip(bytes: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  return gunzipAsync(bytes, limitsFor(mostBytes));
}

/** From the quickest to the most thorough. In noisy data a search for matches finds little. */
const EFFORTS: zlib.ZlibOptions[] = [{ strategy: zlib.constants.Z_RLE }, { level: 1 }, { level: 6 }];
/** A quicker effort is taken if its result is at most this many times the smallest. */
const QUICKER_MAY_COST = 1.05;
const TRIAL_EVERY = 128;

const LARGEST_BLOCKING_DEFLATE = 16 * 1024;
const deflated = new Uint8Array(2 * LARGEST_BLOCKING_DEFLATE);
const smallDeflaters = new Map<string, BlockCoder>();

/** A small grid over many years has a million tiles of a few hundred bytes. */
function deflateSmall(bytes: Uint8Array, options: zlib.ZlibOptions): Uint8Array {
  const key = `${options.windowBits} ${options.strategy} ${options.level}`;
  const use = { flush: zlib.constants.Z_FINISH, hasEnded: (roomLeft: number) => roomLeft > 0, resets: true };
  const coder = smallDeflaters.get(key) ?? reusedStream(() => zlib.createDeflate(options), use);
  smallDeflaters.set(key, coder);
  const length = coder(bytes, deflated);
  return length === undefined ? zlib.deflateSync(bytes, options) : Buffer.from(deflated.subarray(0, length));
}

/** Compresses many alike blocks, and now and then tries which effort suits them. */
export class Deflater {
  #effort = EFFORTS[0];
  #count = 0;

  /** `bytes` must stay as they are until the promise settles. */
  async deflate(bytes: Uint8Array): Promise<Uint8Array> {
    // Setting up zlib's tables at their full size takes longer than compressing a small block.
    const windowBits = Math.max(9, Math.min(15, Math.ceil(Math.log2(bytes.length))));
    const sizes = { windowBits, memLevel: windowBits - 7, chunkSize: bytes.length + 128 };
    if (this.#count++ % TRIAL_EVERY > 0) {
      const run = bytes.length > LARGEST_BLOCKING_DEFLATE ? deflateAsync : deflateSmall;
      return run(bytes, { ...sizes, ...this.#effort });
    }
    const results = EFFORTS.map((effort) => zlib.deflateSync(bytes, { ...sizes, ...effort }));
    const smallest = Math.min(...results.map(({ length }) => length));
    const chosen = results.findIndex(({ length }) => length <= smallest * QUICKER_MAY_COST);
    this.#effort = EFFORTS[chosen];
    // A block of nothing but missing cells says little about the next.
    if (smallest * 100 < bytes.length) this.#count = TRIAL_EVERY - 16;
    return results[chosen];
  }
}
