/** The decoded size that a Zstandard frame states (RFC 8878, section 3.1.1.1), or 0 where it states none. */
export function statedZstdSize(frame: Uint8Array): number {
  const descriptor = frame[4];
  const singleSegment = (descriptor >> 5) & 1;
  const width = descriptor >> 6 ? 1 << (descriptor >> 6) : singleSegment;
  const start = 6 - singleSegment + [0, 1, 2, 4][descriptor & 3];
  const size = frame.subarray(start, start + width).reduceRight((sum, byte) => sum * 256 + byte, 0);
  return width === 2 ? size + 256 : size;
}
