"""Writes optical scenes with clouds, and their composites as NumPy gives them, into the folder given."""
import json, os, sys
import netCDF4, numpy as np, rasterio
from osgeo import gdal
from rasterio.control import GroundControlPoint
from rasterio.transform import from_origin

os.chdir(sys.argv[1])
random = np.random.default_rng(3)


def tif(path, data, x=500000, size=10, **more):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    place = {} if 'gcps' in more else dict(transform=from_origin(x, 5000000, size, size))
    with rasterio.open(path, 'w', 'GTiff', data.shape[1], data.shape[0], 1, 'EPSG:32633', dtype=data.dtype, **place, **more) as out:
        out.write(data, 1)


# Two tiles of 40 × 48 cells that overlap by 16 columns. SCL has cells twice as large, and its files lie apart.
DAYS, TILES = ['20200601', '20200611', '20200621', '20200706'], {'33TWA': 0, '33TWB': 32}
stored = {}
for day in DAYS:
    for tile, column in TILES.items():
        red, nir = (random.integers(1500, 9000, (40, 48)).astype('uint16') for _ in range(2))
        red[random.random(red.shape) < 0.05] = 0
        classes = random.choice([3, 4, 5, 9], (20, 24)).astype('uint8')
        for name, data, size in [('B04', red, 10), ('B08', nir, 10), ('SCL', classes, 20)]:
            tif(f's2/{tile}/{day}/R{size}m/{name}.tif', data, 500000 + 10 * column, size, nodata=0, tiled=True, blockxsize=16, blockysize=16)
        stored[day, tile] = [np.where(red == 0, np.nan, red), nir.astype('f8'), classes.repeat(2, 0).repeat(2, 1)]


def stack(value, days):
    images = np.full((len(days), 40, 80), np.nan)
    for image, day in zip(images, days):
        for tile, column in TILES.items():
            own = value(*stored[day, tile])
            np.copyto(image[:, column:column + 48], own, where=~np.isnan(own))
    return images


def ndvi(scale=1, offset=0):
    def value(red, nir, classes):
        red, nir = red * scale + offset, nir * scale + offset
        return np.where((classes == 4) | (classes == 5), (nir - red) / (nir + red), np.nan)
    return value


june = stack(ndvi(), DAYS[:3])
classes = stack(lambda red, nir, classes: classes.astype('f8'), DAYS)
expected = dict(
    median=np.nanmedian(june, 0), count=(~np.isnan(june)).sum(0), std=np.nanstd(june, 0), p90=np.nanpercentile(june, 90, 0),
    july=stack(ndvi(), DAYS[3:])[0], scaled=np.nanmean(stack(ndvi(0.0001, -0.1), DAYS[:3]), 0), classes=classes[0],
    mode=np.apply_along_axis(lambda series: np.bincount(series.astype(int)).argmax(), 0, classes),
)
json.dump({name: np.ma.masked_invalid(values).tolist() for name, values in expected.items()}, open('expected.json', 'w'))

# Clear, cloud (bit 3), shadow (bit 4) and fill. The MTL has the level 1 pair after the level 2 one, as real ones do.
PRODUCT = 'LC08_L2SP_190028_20200605_20200824_02_T1'
row = lambda *values, dtype='uint16': np.array([values], dtype)
for folder in ['landsat/190/028', 'bare']:
    tif(f'{folder}/{PRODUCT}_SR_B4.TIF', row(10000, 20000, 30000, 0), size=30)
tif(f'landsat/190/028/{PRODUCT}_ST_B10.TIF', row(40000, 40000, 40000, 0), size=30, nodata=0)
tif(f'landsat/190/028/{PRODUCT}_QA_PIXEL.TIF', row(21824, 22280, 23888, 1), size=30)
group = lambda name, **values: f'  GROUP = {name}\n' + ''.join(f'    {key} = {value}\n' for key, value in values.items()) + f'  END_GROUP = {name}\n'
open(f'landsat/190/028/{PRODUCT}_MTL.txt', 'w').write(
    group('LEVEL2_SURFACE_REFLECTANCE_PARAMETERS', REFLECTANCE_MULT_BAND_4='2.75e-05', REFLECTANCE_ADD_BAND_4=-0.2)
    + group('LEVEL2_SURFACE_TEMPERATURE_PARAMETERS', TEMPERATURE_MULT_BAND_ST_B10=0.00341802, TEMPERATURE_ADD_BAND_ST_B10=149.0)
    + group('LEVEL1_RADIOMETRIC_RESCALING', REFLECTANCE_MULT_BAND_4='2.0000E-05', REFLECTANCE_ADD_BAND_4='-0.100000'))

corners = [GroundControlPoint(r, c, 500000 + 10 * c + r, 5000000 - 10 * r) for r in (0, 4) for c in (0, 4)]
tif('gcps/a.tif', np.ones((4, 4), 'uint8'), gcps=corners)
for day, value in [(1, -9999), (2, 4)]:
    tif(f'untagged/2020010{day}.tif', row(value, 1, 2, 3, dtype='float32'))
tif('world/a.tif', row(1, 2, 3))
open('world/a.tif.aux.xml', 'w').write('<PAMDataset><PAMRasterBand band="1"><NoDataValue>2</NoDataValue></PAMRasterBand></PAMDataset>')

for folder, form in [('fills', 'NETCDF4'), ('cdf5', 'NETCDF3_64BIT_DATA')]:
    os.makedirs(folder)
    for day, values in [(1, [[-999, -9999, 1.25], [5, 6, 7]]), (2, [[10, 20, 3.25], [5, 6, 7]])]:
        with netCDF4.Dataset(f'{folder}/2020010{day}.nc', 'w', format=form) as nc:
            for name, axis, units in [('lat', [10.5, 11.5], 'degrees_north'), ('lon', [20.5, 21.5, 22.5], 'degrees_east')]:
                nc.createDimension(name, len(axis))
                nc.createVariable(name, 'f8', name)[:] = axis
                nc[name].units = units
            variable = nc.createVariable('v', 'f4', ('lat', 'lon'), fill_value=-9999)
            variable[:] = values
            variable.missing_value = np.float32(-999)

os.makedirs('grib')
field = gdal.GetDriverByName('MEM').Create('', 3, 2, 1, gdal.GDT_Float32)
field.SetGeoTransform((20, 1, 0, 12, 0, -1))
field.SetProjection('EPSG:4326')
field.WriteArray(np.array([[280, 281, 282], [283, 284, 285]]))
gdal.Translate('grib/a.grb2', field, format='GRIB', creationOptions=['DISCIPLINE=0', 'INPUT_UNIT=K', 'PDS_PDTN=0', 'PDS_TEMPLATE_ASSEMBLED_VALUES=0 0 2 0 96 0 0 1 0 103 0 2 255 0 0'])
