"""Writes Zarr stores into argv[1]/data, and prints the values that they should give.

Version 2 is written by xarray and zarr-python, and read back by xarray. Debian's zarr-python predates
version 3, so that is written here from the specification, with NumPy and numcodecs.
"""
import base64, gzip, itertools, json, os, shutil, struct, sys, zipfile
import numcodecs as nc
import numpy as np
import xarray as xr
import zarr

data = f'{sys.argv[1]}/data'
os.makedirs(data)
random = np.random.default_rng(2)
SHAPE, CHUNKS = (5, 7, 9), (2, 3, 4)
COORDS = {
    'time': ('time', np.arange(5), {'units': 'days since 2000-01-01'}),
    'lat': ('lat', 50.0 - np.arange(7), {'units': 'degrees_north'}),
    'lon': ('lon', 10.0 + np.arange(9), {'units': 'degrees_east'}),
}
DIMS = ('time', 'lat', 'lon')
expected = {}


def sample(dtype):
    kind = np.dtype(dtype)
    return (random.normal(0, 50, SHAPE) if kind.kind == 'f' else random.integers(1, 120, SHAPE)).astype(kind)


def record(name, values):
    expected[name] = [None if np.isnan(v) else v for v in np.asarray(values, 'f8').ravel().tolist()]


def version2(name, dtype='f4', dims=DIMS, consolidated=True, encoding={}, attrs={}, remove=None, fill=None, **raw):
    path = f'{data}/z_{name}.zarr'
    values = sample(dtype)
    if raw or fill is not None:
        xr.Dataset(coords=COORDS).to_zarr(path, consolidated=False)
        array = zarr.open_group(path).create_dataset('v', data=values, dtype=dtype, chunks=CHUNKS, fill_value=fill, **raw)
        array.attrs.update({'_ARRAY_DIMENSIONS': DIMS, **attrs})
        consolidated = False
    else:
        if values.dtype.kind == 'f':
            values[1, 2, 3] = np.nan
        dataset = xr.Dataset({'v': (DIMS, values, attrs)}, COORDS).transpose(*dims)
        dataset.to_zarr(path, consolidated=consolidated, encoding={'v': {'chunks': CHUNKS, **encoding}})
    if remove:
        os.remove(f'{path}/v/{remove}')
    values = xr.open_zarr(path, chunks=None, consolidated=consolidated).v.transpose(*DIMS).values.astype('f8')
    if remove:
        values[:2, :3, :4] = np.nan
    record(name, values)


version2('consolidated')
version2('listed', consolidated=False, attrs={'odd': float('nan'), 'note': 'say "NaN"'})
version2('transposed', dims=('lon', 'time', 'lat'))
version2('packed', 'f8', encoding={'dtype': 'i2', 'scale_factor': 0.25, 'add_offset': 3.0, '_FillValue': -32767})
version2('absent-float', remove='0.0.0')
version2('absent-int', 'i2', fill=-9999, remove='0.0.0')
version2('absent-no-fill', 'u1', remove='0.0.0')
version2('absent-no-fill-64', 'i8', remove='0.0.0')
version2('fortran', order='F')
version2('big-endian', '>f8', compressor=None)
version2('big-endian-fortran', '>i2', order='F', compressor=nc.Zlib())
version2('nested', dimension_separator='/')
version2('float16', 'f2', compressor=nc.GZip())
version2('zstd', 'u8', compressor=nc.Zstd())
version2('lz4', 'i1', compressor=nc.LZ4())
version2('bzip2', compressor=nc.BZ2())
version2('bitshuffle', compressor=nc.Blosc('zstd', 3, nc.Blosc.BITSHUFFLE))
version2('shuffle', 'f8', filters=[nc.Shuffle(4)], compressor=nc.Zlib())
version2('delta', 'i4', filters=[nc.Delta('i4', astype='i1')], order='F')
version2('delta-big-endian', '>i4', filters=[nc.Delta('>i4')])
version2('scale-offset', 'f8', filters=[nc.FixedScaleOffset(10, 100, 'f8', astype='i2'), nc.Delta('i2')])
version2('quantize', 'f8', filters=[nc.Quantize(2, 'f8', astype='f4')])
version2('astype', 'f8', filters=[nc.AsType('f4', 'f8')])
version2('checksums', filters=[nc.CRC32(), nc.Adler32()])


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x82F63B78 if crc & 1 else 0)
    return struct.pack('<I', crc ^ 0xFFFFFFFF)


assert crc32c(b'123456789') == struct.pack('<I', 0xE3069283)


def codec(name, **configuration):
    return {'name': name, 'configuration': configuration}


LITTLE = codec('bytes', endian='little')


def pieces(values, chunks, fill):
    for index in itertools.product(*[range(-(-n // c)) for n, c in zip(values.shape, chunks)]):
        part = values[tuple(slice(i * c, (i + 1) * c) for i, c in zip(index, chunks))]
        chunk = np.full(chunks, fill, values.dtype)
        chunk[tuple(map(slice, part.shape))] = part
        yield index, chunk


def only_fill(chunk, fill):
    return np.array_equal(chunk, np.full_like(chunk, fill), equal_nan=chunk.dtype.kind == 'f')


def encode(value, codecs, fill):
    for step in codecs:
        name, settings = step['name'], step['configuration']
        if name == 'transpose':
            value = value.transpose(settings['order'])
        elif name == 'bytes':
            value = value.astype(value.dtype.newbyteorder('>' if settings['endian'] == 'big' else '<')).tobytes()
        elif name == 'crc32c':
            value += crc32c(value)
        elif name == 'gzip':
            value = gzip.compress(value)
        elif name == 'sharding_indexed':
            parts = list(pieces(value, settings['chunk_shape'], fill))
            at_start = settings['index_location'] == 'start'
            body, index = b'', []
            for _, chunk in parts:
                encoded = b'' if only_fill(chunk, fill) else encode(chunk, settings['codecs'], fill)
                index += [len(body) + at_start * (16 * len(parts) + 4), len(encoded)] if encoded else [2**64 - 1] * 2
                body += encoded
            table = encode(np.array(index, 'u8'), settings['index_codecs'], 0)
            value = table + body if at_start else body + table
        else:
            value = bytes({'zstd': nc.Zstd(), 'blosc': nc.Blosc(), 'vlen-utf8': nc.VLenUTF8()}[name].encode(value))
    return value


def put(path, content):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, 'wb') as file:
        file.write(content if isinstance(content, bytes) else json.dumps(content).encode())


def array3(path, values, dims, attrs, chunks, codecs, fill=0, written_fill=None, data_type=None, separator='/'):
    document = {
        'zarr_format': 3, 'node_type': 'array', 'shape': values.shape, 'data_type': data_type or values.dtype.name,
        'chunk_grid': codec('regular', chunk_shape=chunks), 'chunk_key_encoding': codec('default', separator=separator),
        'fill_value': written_fill or fill, 'codecs': codecs, 'attributes': attrs, 'dimension_names': dims,
    }
    put(f'{path}/zarr.json', document)
    for index, chunk in pieces(values, chunks, fill):
        if not only_fill(chunk, fill):
            put(f'{path}/' + separator.join(['c', *map(str, index)]), encode(chunk, codecs, fill))
    return document


def version3(name, codecs, dtype='f4', chunks=CHUNKS, fill=np.nan, written_fill='NaN', attrs={}, hole=None,
             consolidated=False, **more):
    path = f'{data}/z_{name}.zarr'
    values = sample(dtype)
    values[:4, :6, :8] = fill
    if hole is not None:
        values[4, 0, 0] = hole
    nodes = {d: array3(f'{path}/{d}', v, [d], a, (1,) if d == 'time' else v.shape, [LITTLE]) for d, (_, v, a) in COORDS.items()}
    nodes['v'] = array3(f'{path}/v', values, DIMS, attrs, chunks, codecs, fill, written_fill, **more)
    listed = {'consolidated_metadata': {'kind': 'inline', 'must_understand': False, 'metadata': nodes}}
    put(f'{path}/zarr.json', {'zarr_format': 3, 'node_type': 'group', 'attributes': {}, **(listed if consolidated else {})})
    record(name, np.where(values == hole, np.nan, values))


def sharded(location, *codecs):
    return [codec('sharding_indexed', chunk_shape=CHUNKS, codecs=codecs, index_codecs=[LITTLE, codec('crc32c')], index_location=location)]


ZSTD = codec('zstd', level=0, checksum=False)
version3('v3', [LITTLE, ZSTD], consolidated=True)
version3('v3-base64-fill', [LITTLE, codec('gzip', level=5)], attrs={'_FillValue': base64.b64encode(struct.pack('<d', -9999.5)).decode()}, hole=-9999.5)
version3('v3-hex-fill', [LITTLE, codec('blosc', cname='lz4', clevel=5, shuffle='shuffle', typesize=4, blocksize=0)], written_fill='0x7fc00000', separator='.')
version3('v3-int-fill', [codec('bytes', endian='big'), codec('crc32c')], 'i2', fill=-9999, written_fill=None, hole=-9999)
version3('v3-unwritten-zeros', [LITTLE], 'i2', fill=0, written_fill=None, attrs={'_FillValue': -1}, hole=-1)
version3('v3-transposed', [codec('transpose', order=[1, 2, 0]), LITTLE])
version3('v3-sharded', sharded('end', LITTLE, ZSTD), chunks=(4, 3, 12))
version3('v3-sharded-start', sharded('start', codec('transpose', order=[2, 0, 1]), LITTLE), chunks=(2, 6, 8))

# Levels, text coordinates, groups, NumPy dates and an array that cannot be read.
values = random.normal(0, 1, (2, 3, *SHAPE))
labels = {'model': ('model', np.array(['two', 'één'])), 'member': ('member', np.array(['r2', 'r10', 'r1'], object))}
rich = f'{data}/z_rich.zarr'
xr.Dataset(coords=COORDS).to_zarr(rich, consolidated=False)
xr.Dataset({'t #1%': (('model', 'member', *DIMS), values)}, labels).to_zarr(
    rich, group='runs', consolidated=False, encoding={'t #1%': {'chunks': (2, 2, *CHUNKS)}})
top = zarr.open_group(rich)
top.array('time', np.arange('2000-01-01', '2000-01-06', dtype='M8[D]').astype('M8[ns]'), overwrite=True).attrs['_ARRAY_DIMENSIONS'] = ['time']
top.array('squeezed', sample('f4'), compressor=nc.Base64()).attrs['_ARRAY_DIMENSIONS'] = DIMS
record('rich', values[1, 2])
zarr.open_group(f'{data}/../lzma.zarr', 'w').array('v', np.arange(12, dtype='i2').reshape(3, 4), chunks=(2, 4), filters=[nc.Shuffle(2)], compressor=nc.LZMA())

path = f'{data}/z_v3-text.zarr'
shutil.copytree(f'{data}/z_v3-transposed.zarr', path)
values = random.normal(0, 1, (2, *SHAPE))
shutil.rmtree(f'{path}/v')
array3(f'{path}/v', values, ['model', *DIMS], {}, (1, *CHUNKS), [LITTLE], np.nan, 'NaN')
array3(f'{path}/model', np.array(['b', 'ä'], object), ['model'], {}, (2,), [codec('vlen-utf8')], '', data_type='string')
record('v3-text', values[1])


def archive(name, source, top='', method=zipfile.ZIP_STORED, extra={}):
    with zipfile.ZipFile(f'{sys.argv[1]}/{name}.zip', 'w', method) as file:
        for folder, _, files in os.walk(f'{data}/z_{source}.zarr'):
            for one in files:
                file.write(f'{folder}/{one}', top + os.path.relpath(f'{folder}/{one}', f'{data}/z_{source}.zarr'))
        for key, (piece, count) in extra.items():
            with file.open(key, 'w') as entry:
                for _ in range(count):
                    entry.write(piece)


archive('plain', 'listed')
archive('top-folder', 'consolidated', 'any/thing.zarr/', zipfile.ZIP_DEFLATED, {'__MACOSX/any/.zgroup': (b'x', 1)})
archive('sharded', 'v3-sharded')
archive('sharded-deflated', 'v3-sharded-start', 'a.zarr/', zipfile.ZIP_DEFLATED)
archive('bomb', 'listed', '', zipfile.ZIP_DEFLATED, {'v/9.9.9': (bytes(2**20), 260)})
archive('escape', 'listed', extra={'../outside': (b'x', 1)})
archive('absolute', 'listed', extra={'/outside': (b'x', 1)})
print(json.dumps(expected))
