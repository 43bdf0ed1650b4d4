// GDAL has a compressor that we lack: LZMA. It never sees the store, which could lead outside itself, but only a
// copy of one chunk's bytes.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withScratch } from '../../scratch.ts';
import { runGdal } from '../gdal.ts';

export const GDAL_CODECS = ['lzma'];

/** Decompresses a chunk that should give `size` bytes, as the one chunk of a store of bytes. */
export function decompressThroughGdal(codec: string, bytes: Uint8Array, size: number): Promise<Uint8Array> {
  return withScratch(async (scratch) => {
    const [store, output] = [join(scratch, 'chunk.zarr'), join(scratch, 'plain.bin')];
    const metadata = {
      zarr_format: 2,
      shape: [1, size],
      chunks: [1, size],
      dtype: '|u1',
      order: 'C',
      fill_value: null,
      filters: null,
      compressor: { id: codec },
    };
    await mkdir(store);
    await writeFile(join(store, '.zarray'), JSON.stringify(metadata));
    await writeFile(join(store, '0.0'), bytes);
    await runGdal('gdal_translate', ['-q', '-of', 'ENVI', store, output], {
      drivers: ['Zarr', 'ENVI'],
      // The driver lists the store, which holds only these two files.
      config: { GDAL_DISABLE_READDIR_ON_OPEN: 'NO' },
      names: { [store]: 'a chunk' },
    });
    return readFile(output);
  });
}
