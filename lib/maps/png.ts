// Follows the PNG specification, third edition (W3C). Node's own zlib is several times as fast as the
// JavaScript one that PNG libraries bring, and the rest of the format is these few lines.
import { crc32, deflateSync } from 'node:zlib';

/** Section 5.2. */
const SIGNATURE = Buffer.from([137, 80, 78, 71, 13, 10, 26, 10]);
/** Section 11.2.1: 8 bits a sample, colour type 6 (RGBA), and the one compression, filtering and row order. */
const RGBA = [8, 6, 0, 0, 0];

/** Section 5.3: length, type, data, and a checksum of the type and data. */
function chunk(type: string, data: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(data.length + 12);
  bytes.writeUInt32BE(data.length);
  bytes.write(type, 4, 'latin1');
  bytes.set(data, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), data.length + 8);
  return bytes;
}

/** A PNG of pixels whose bytes are R, G, B, A, row by row from the top left. */
export function encodePng(pixels: Uint32Array, width: number, height: number): Buffer {
  const header = Buffer.from([...new Uint8Array(8), ...RGBA]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  const bytes = new Uint8Array(pixels.buffer, pixels.byteOffset, pixels.byteLength);
  const stride = 4 * width;
  // Section 7.3: each row begins with its filter. 0 is none, which suits a picture of few colours best.
  const rows = Buffer.alloc(height * (stride + 1));
  for (let row = 0; row < height; row++)
    rows.set(bytes.subarray(row * stride, (row + 1) * stride), row * (stride + 1) + 1);
  const data = deflateSync(rows, { level: 1, chunkSize: 1 << 17 });
  return Buffer.concat([SIGNATURE, chunk('IHDR', header), chunk('IDAT', data), chunk('IEND', Buffer.of())]);
}
