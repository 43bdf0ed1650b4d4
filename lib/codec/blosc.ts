import Blosc from 'numcodecs/blosc';

/** c-blosc's README_CHUNK_FORMAT: the header states the decoded length at byte 4, and its own at byte 12. */
export async function decompressBlosc(bytes: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  const header = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  // The library trusts the header, and would read whatever follows a cut chunk.
  if (bytes.length < 16 || header.readUInt32LE(12) > bytes.length) throw new Error('it is cut short');
  if (header.readUInt32LE(4) > mostBytes) throw new Error('it expands too far');
  return Blosc.fromConfig({ id: 'blosc' }).decode(bytes);
}
