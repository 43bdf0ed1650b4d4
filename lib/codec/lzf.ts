/** LZF, h5py's fast filter: runs of literal bytes, and copies of earlier output. */
export function decompressLzf(bytes: Uint8Array, mostBytes: number): Uint8Array {
  const out = new Uint8Array(mostBytes);
  let to = 0;
  for (let from = 0; from < bytes.length; ) {
    const control = bytes[from++];
    const length = control < 32 ? control + 1 : (control >> 5) + (control >> 5 === 7 ? bytes[from++] : 0) + 2;
    if (to + length > mostBytes) throw new Error('it expands too far');
    if (control < 32) {
      if (from + length > bytes.length) throw new Error('it is cut short');
      for (let i = 0; i < length; i++) out[to++] = bytes[from++];
      continue;
    }
    const back = ((control & 31) << 8) + bytes[from++] + 1;
    if (!(back <= to)) throw new Error('it copies from before its start');
    for (let i = 0; i < length; i++, to++) out[to] = out[to - back];
  }
  return out.subarray(0, to);
}
