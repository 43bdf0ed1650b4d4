// Node's one-shot zlib functions make a stream, a context and a buffer for each call, which takes longer than coding
// a small block does. This keeps one stream, and calls the method behind those functions. That method is not public,
// so it is used only in the releases of Node in which it has been tried, and callers fall back on the public ones.
import type { Transform } from 'node:stream';

const IS_TRIED = [24].includes(Number.parseInt(process.versions.node, 10));

interface Internals extends Transform {
  _handle: {
    writeSync(
      flush: number,
      from: Uint8Array,
      at: 0,
      count: number,
      into: Uint8Array,
      to: 0,
      room: number,
    ): void;
  };
  _writeState: [roomLeft: number, inputLeft: number];
  reset(): void;
}

/** Codes one whole block into `into`, and gives the length of the result, or nothing if it could not. */
export type BlockCoder = (from: Uint8Array, into: Uint8Array) => number | undefined;

interface Use {
  flush: number;
  /** Whether the block is known to have ended, given the room that is left. */
  hasEnded(roomLeft: number): boolean;
  /** zlib has to be told that a new block begins. zstd knows. */
  resets?: boolean;
}

export function reusedStream(create: () => Transform, { flush, hasEnded, resets }: Use): BlockCoder {
  let stream: Internals | undefined;
  return (from, into) => {
    if (!IS_TRIED) return undefined;
    stream ??= create().on('error', () => undefined) as Internals;
    stream._handle.writeSync(flush, from, 0, from.length, into, 0, into.length);
    const [roomLeft, inputLeft] = stream._writeState;
    if (!stream.destroyed && inputLeft === 0 && hasEnded(roomLeft)) {
      if (resets) stream.reset();
      return into.length - roomLeft;
    }
    // The context may be part of the way through a block.
    stream.destroy();
    stream = undefined;
    return undefined;
  };
}
