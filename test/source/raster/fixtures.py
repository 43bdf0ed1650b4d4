"""Writes rasters with GDAL into the current folder, and prints the values that each should give."""
import glob, json, os, struct, zipfile
import numpy as np
from osgeo import gdal, gdal_array, osr

gdal.UseExceptions()
TRANSFORM = [10, 0.5, 0, 50, 0, -0.5]
HEIGHT, WIDTH = 21, 37
GAPS = np.add.outer(np.arange(HEIGHT), 2 * np.arange(WIDTH)) % 5 == 0
TILES = ['TILED=YES', 'BLOCKXSIZE=16', 'BLOCKYSIZE=16', 'COMPRESS=DEFLATE']
expected = {}


def numbers(bands=1, dtype='f4'):
    return (np.arange(bands * HEIGHT * WIDTH).reshape(bands, HEIGHT, WIDTH) % 251).astype(dtype)


def write(name, values, driver='GTiff', options=(), edit=None, items={}, bands={}, placed=True):
    os.makedirs(os.path.dirname(name) or '.', exist_ok=True)
    count, height, width = values.shape
    source = gdal.GetDriverByName('MEM').Create('', width, height, count, gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype))
    if placed:
        source.SetGeoTransform(TRANSFORM)
        source.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    source.SetMetadata(items)
    for i in range(count):
        band = source.GetRasterBand(i + 1)
        band.WriteArray(values[i])
        for method, each in bands.items():
            getattr(band, method)(each[i] if isinstance(each, list) else each)
    if edit:
        edit(source)
    gdal.GetDriverByName(driver).CreateCopy(name, source, options=list(options))


def expect(name, values, gaps=False):
    expected[name] = np.ma.masked_array(values.astype('f8'), np.broadcast_to(gaps, values.shape)).ravel().tolist()


def add_mask(source):
    source.CreateMaskBand(gdal.GMF_PER_DATASET)
    source.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~GAPS)


# Gaps. These lie at a template's keys, so that they are read in place too.
for name, dtype, count, driver, options, internal in [
    ('strips', 'f4', 1, 'GTiff', [], 'YES'),
    ('tiles', 'u1', 3, 'GTiff', TILES, 'YES'),
    ('planes', 'u4', 2, 'GTiff', TILES + ['INTERLEAVE=BAND'], 'YES'),
    ('cog', 'i2', 2, 'COG', ['OVERVIEW_COUNT=1'], 'YES'),
    ('msk', 'u2', 2, 'GTiff', TILES, 'NO'),
]:
    gdal.SetConfigOption('GDAL_TIFF_INTERNAL_MASK', internal)
    write(f'data/gaps_{name}.tif', numbers(count, dtype), driver, options, add_mask)
    expect(f'gaps_{name}', numbers(count, dtype), GAPS)

write('data/gaps_bandmasks.tif', numbers(2))
file = gdal.Open('data/gaps_bandmasks.tif')
for i, gaps in enumerate([GAPS, ~GAPS]):
    file.GetRasterBand(i + 1).CreateMaskBand(0)
    file.GetRasterBand(i + 1).GetMaskBand().WriteArray(255 * ~gaps)
file = None
expect('gaps_bandmasks', numbers(2), np.stack([GAPS, ~GAPS]))

for name, dtype, count in [('alpha', 'u1', 1), ('floatalpha', 'f4', 2)]:
    colors = [gdal.GCI_GrayIndex] + [gdal.GCI_Undefined] * (count - 1) + [gdal.GCI_AlphaBand]
    values = np.concatenate([numbers(count, dtype), [255 * ~GAPS]]).astype(dtype)
    write(f'data/gaps_{name}.tif', values, options=TILES, bands={'SetColorInterpretation': colors})
    expect(f'gaps_{name}', numbers(count, dtype), GAPS)

# GDAL calls the last of four bands of bytes alpha unasked.
file = gdal.GetDriverByName('GTiff').Create('data/gaps_fourbytes.tif', WIDTH, HEIGHT, 4, gdal.GDT_Byte)
file.SetGeoTransform(TRANSFORM)
file.WriteArray(numbers(4, 'u1'))
assert file.GetRasterBand(4).GetColorInterpretation() == gdal.GCI_AlphaBand
file = None
expect('gaps_fourbytes', numbers(4))

write('data/gaps_aux.tif', numbers(1, 'i2'), options=['PROFILE=GeoTIFF'], bands={'SetScale': 0.5, 'SetOffset': 3})
xml = open('data/gaps_aux.tif.aux.xml').read().replace('<Offset>', '<NoDataValue>7.0E+00</NoDataValue><Offset>')
open('data/gaps_aux.tif.aux.xml', 'w').write(xml)
expect('gaps_aux', numbers() * 0.5 + 3, numbers() == 7)

write('data/gaps_range.tif', numbers(1, 'u1'), items={'valid_range': '0, 100'}, bands={'SetScale': 0.5})
expect('gaps_range', numbers() * 0.5, numbers() > 100)
write('data/gaps_minmax.tif', numbers(), bands={'SetMetadata': {'valid_min': '5', 'valid_max': '200', 'missing_value': '77'}})
expect('gaps_minmax', numbers(), (numbers() < 5) | (numbers() > 200) | (numbers() == 77))
write('data/gaps_stale.tif', numbers(), items={'valid_range': '7500, 65535', 'scale_factor': '0.02', '_FillValue': '0'})
expect('gaps_stale', numbers())
write('data/gaps_unpacked.tif', numbers(1, 'i2'), items={'valid_range': '{-1,1}'}, bands={'SetScale': 2**-10})
expect('gaps_unpacked', numbers() / 1024)

# Producers.
one = lambda value, dtype='i2': np.full((1, 1, 1), value, dtype)
write('MOD13Q1.A2020001.ndvi.tif', one(5000), bands={'SetScale': 10000})
write('ndvi.tif', one(5000), items={'SHORTNAME': 'MYD13A1', 'scale_factor': '10000'})
write('MOD11A1.A2020001.emis.tif', one(250, 'u1'), items={'scale_factor': '0.002', 'add_offset': '0.49', 'calibrated_nt': '5'}, bands={'SetScale': 0.002, 'SetOffset': -0.00098})
write('MOD07_L2.A2020001.tif', one(5000), items={'scale_factor': '0.01', 'add_offset': '-15000', 'calibrated_nt': '22'}, bands={'SetScale': 0.01, 'SetOffset': 150})
write('people.tif', one(5), bands={'SetScale': 1000})
write('item-scale.tif', one(5000), items={'scale_factor': '0.01'})
write('plain.tif', one(-9999, 'f4'))
write('codes.tif', one(3, 'u1'))
table = gdal.ColorTable()
table.SetColorEntry(3, (1, 2, 3))
write('palette.tif', one(3, 'u1'), bands={'SetColorTable': table})
write('categories.tif', one(3), edit=lambda source: source.GetRasterBand(1).SetCategoryNames(['sea', 'land']))

# Bands. Each holds its own number.
stack = lambda count: np.arange(1, count + 1, dtype='f4').reshape(count, 1, 1)
for count in [3, 12, 29, 46, 366]:
    write(f'stack{count}.tif', stack(count))
write('named.tif', stack(3), bands={'SetDescription': ['red', 'nir', 'swir']})
write('counted.tif', stack(3), bands={'SetDescription': ['Band 1', 'Band 2', 'Band 3']})
write('months.tif', stack(12), bands={'SetDescription': 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split()})
write('earth-engine.tif', stack(4), bands={'SetDescription': ['20200101_red', '20200101_nir', '20200117_red', '20200117_nir']})
write('terra.tif', stack(2), bands={'SetDescription': ['lyr.1', 'lyr.2'], 'SetMetadata': [{'DATE_TIME': text, 'UNIT': 'mm'} for text in ['2021-03-01', '2021-03-02T06:30:00']]})
write('terra-months.tif', stack(2), bands={'SetMetadata': [{'TIMESTAMP': text, 'TIMEUNIT': 'yearmonths'} for text in ['1615766400', '1618444800']]})
write('terra-one.tif', stack(1), bands={'SetMetadata': {'DATE_TIME': '2021-03-01'}})
write('terra-json.tif', stack(2))
json.dump({'time': ['2021-3-1 0:0:0', '2021-3-2 6:30:0'], 'timestep': 'seconds'}, open('terra-json.tif.aux.json', 'w'))

import netCDF4
with netCDF4.Dataset('levels.nc', 'w') as file:
    for name, values, units in [('time', [59, 60], 'days since 2000-01-01'), ('level', [850, 500], 'hPa'), ('lat', [1, 0], 'degrees_north'), ('lon', [0, 1], 'degrees_east')]:
        file.createDimension(name, 2)
        file.createVariable(name, 'f8', name).units = units
        file[name][:] = values
    file['time'].calendar = '360_day'
    file.createVariable('t', 'f4', ('time', 'level', 'lat', 'lon')).units = 'K'
    file['t'][:] = np.arange(1, 5).reshape(2, 2, 1, 1) * np.ones((2, 2))
gdal.Translate('from-netcdf.tif', 'levels.nc', srcWin=[0, 0, 1, 1])
gdal.Translate('one-level.tif', 'levels.nc', srcWin=[0, 0, 1, 1], bandList=[2, 4])
write('from-grib.tif', stack(4), bands={'SetMetadata': [{'GRIB_ELEMENT': name, 'GRIB_UNIT': unit, 'GRIB_VALID_TIME': f'  {time} sec UTC'} for time in [1577836800, 1577858400] for name, unit in [('TMP', '[C]'), ('RH', '[%]')]]})

# Formats, each in a folder of its own.
for folder, driver, extension, dtype, count, options in [
    ('world', 'GTiff', 'tif', 'i2', 1, ['PROFILE=BASELINE', 'TFW=YES']),
    ('ascii', 'AAIGrid', 'asc', 'f4', 1, []),
    ('bil', 'EHdr', 'bil', 'i2', 2, []),
    ('envi', 'ENVI', 'dat', 'f8', 2, ['INTERLEAVE=BIP']),
    ('imagine', 'HFA', 'img', 'i4', 2, ['COMPRESSED=YES']),
    ('jpeg2000', 'JP2OpenJPEG', 'jp2', 'u2', 1, ['REVERSIBLE=YES', 'QUALITY=100']),
    ('png', 'PNG', 'png', 'u1', 1, ['WORLDFILE=YES']),
    ('geopackage', 'GPKG', 'gpkg', 'f4', 1, []),
    ('r', 'RRASTER', 'grd', 'f4', 2, []),
    ('saga', 'SAGA', 'sdat', 'f4', 1, []),
    ('surfer', 'GSBG', 'grd', 'f4', 1, []),
    ('idrisi', 'RST', 'rst', 'f4', 1, []),
    ('ermapper', 'ERS', 'ers', 'f4', 1, []),
]:
    name = f'{folder}/rain.{extension}'
    write(name, numbers(count, dtype), driver, options, bands={'SetNoDataValue': 7})
    if folder in ['world', 'png', 'ermapper']:
        for path in glob.glob(f'{folder}/*.aux.xml'):
            os.remove(path)
        crs = osr.SpatialReference(osr.SRS_WKT_WGS84_LAT_LONG)
        open(f'{folder}/rain.prj', 'w').write(crs.ExportToWkt(['FORMAT=WKT1_ESRI']))
    file = gdal.Open(name)
    values = file.ReadAsArray().reshape(count, HEIGHT, WIDTH)
    expect(name.replace('.ers', ''), values, values == file.GetRasterBand(1).GetNoDataValue())
    with zipfile.ZipFile(f'{folder}.zip', 'w', zipfile.ZIP_DEFLATED) as archive:
        for part in glob.glob(f'{folder}/*'):
            archive.write(part)
        archive.writestr('README', 'Rain, in mm.\n')

with zipfile.ZipFile('arcgis.zip', 'w') as archive:
    archive.write('ascii/rain.asc', 'RAIN_20200101.TXT')
    archive.write('ascii/rain.prj', 'rain_20200101.prj')
    archive.writestr('notes.txt', 'Rain')

with zipfile.ZipFile('extras.zip', 'w') as archive:
    archive.write('plain.tif', 'rain.tif')
    archive.write('png/rain.png', 'preview.png')
    archive.writestr('rain.csv', 'lon,lat\n1,2\n')
    archive.writestr('rain.dbf', b'\x03\x00\x01')

# GDAL reads ArcInfo's grids but does not write them. This one is a single tile of 4 × 2 floats.
os.mkdir('rain_202003')
tile = np.arange(8, dtype='>f4').tobytes()
head = lambda size: b'\0\0\x27\x0a\xff\xff\xfc\x14'.ljust(24, b'\0') + struct.pack('>i', size // 2) + bytes(72)
for name, content in {
    'hdr': b'GRID1.2'.ljust(16, b'\0') + struct.pack('>ii', 2, 1) + bytes(232) + struct.pack('>4d5i', 1, 1, 0, 0, 1, 1, 4, 1, 2),
    'dblbnd': struct.pack('>4d', 10, 48, 14, 50),
    'sta': struct.pack('>4d', 0, 7, 3.5, 2),
    'w001001': head(134) + struct.pack('>h', 16) + tile,
    'w001001x': head(108) + struct.pack('>ii', 50, 16),
}.items():
    open(f'rain_202003/{name}.adf', 'wb').write(content)
expect('arcinfo', gdal.Open('rain_202003').ReadAsArray())
with zipfile.ZipFile('arcinfo.zip', 'w') as archive:
    for part in glob.glob('rain_202003/*'):
        archive.write(part)

os.mkdir('worldclim')
np.array([-9999, -35, 120, 0], '<i2').tofile('worldclim/tmin1.bil')
open('worldclim/tmin1.hdr', 'w').write('BYTEORDER I\nLAYOUT BIL\nNROWS 2\nNCOLS 2\nNBANDS 1\nNBITS 16\nNODATA -9999\nULXMAP 10.5\nULYMAP 50.5\nXDIM 1\nYDIM 1\n')

print(json.dumps(expected))
