// A polygon passes tens of megabytes through short-lived buffers, and collecting them took a sixth of its time.

/** The parts as one array: a view, where they already lie end to end. */
export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const [{ buffer, byteOffset }] = parts;
  let length = 0;
  for (const part of parts) {
    if (part.buffer !== buffer || part.byteOffset !== byteOffset + length) return Buffer.concat(parts);
    length += part.length;
  }
  return new Uint8Array(buffer, byteOffset, length);
}

/** Frees the memory behind bytes that nothing uses any more. Node 20 cannot, and leaves it to the collector. */
export function release({ buffer }: Uint8Array): void {
  // Small buffers share a pool.
  if (buffer.byteLength > 2 * Buffer.poolSize)
    (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}
