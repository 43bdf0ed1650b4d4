import Lz4 from 'numcodecs/lz4';

/** As numcodecs writes it: the decoded length as four little-endian bytes, and then one LZ4 block. */
export async function decompressLz4(bytes: Uint8Array, mostBytes: number): Promise<Uint8Array> {
  if (bytes.length < 4) throw new Error('it is cut short');
  if (Buffer.from(bytes.subarray(0, 4)).readUInt32LE() > mostBytes) throw new Error('it expands too far');
  return Lz4.fromConfig({ id: 'lz4' }).decode(bytes);
}
