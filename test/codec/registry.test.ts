import { expect, test } from 'vitest';
import { decompress, isCompression } from '../../lib/codec/registry.ts';
import { python } from '../support/tools.ts';

const plain = Buffer.from(Array.from({ length: 3000 }, (_, i) => (i * i) % 7));
const streams = await python(`import h5py, io, json, numcodecs, numpy as np
plain = (np.arange(3000) ** 2 % 7).astype('u1')
streams = {name: bytes(numcodecs.get_codec({'id': name}).encode(plain)) for name in ['blosc', 'bz2', 'gzip', 'lz4', 'zlib', 'zstd']}
with h5py.File(io.BytesIO(), 'w') as file:
    streams['lzf'] = file.create_dataset('v', data=plain, chunks=plain.shape, compression='lzf').id.read_direct_chunk((0,))[1]
print(json.dumps({name: stream.hex() for name, stream in streams.items()}))`);

test.each(Object.keys(streams))('%s decodes what Python wrote, and no more than it may', async (name) => {
  const stream = Buffer.from(streams[name], 'hex');
  expect(isCompression(name)).toBe(true);
  expect(Buffer.from(await decompress(name, stream, 3000))).toEqual(plain);
  await expect(decompress(name, stream, 2999)).rejects.toThrow();
});

test('a name that every object has is no compression', () => {
  expect(isCompression('constructor')).toBe(false);
});
