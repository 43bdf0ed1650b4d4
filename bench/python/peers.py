"""Each question, answered the way that other tools would."""
import functools
import glob
import subprocess

import h5py
import numpy as np
import rasterio.features
import xarray
from rasterio.transform import from_origin

from protocol import answer, serve


@functools.cache
def opened(path):
    """A warm process: the store is open, and its times are already text."""
    data = xarray.open_zarr(path, chunks=None)['t']
    return data, np.datetime_as_string(data.time.values, unit='s').tolist()


def points(path, points):
    data, times = opened(path)
    return answer(times, *(data.sel(lon=x, lat=y, method='nearest').values for x, y in points))


def within(data, box):
    west, south, east, north = box
    return data.sel(lon=slice(west, east), lat=slice(north, south))


def box(path, box):
    data, times = opened(path)
    return answer(times, within(data, box).mean(['lat', 'lon']).values)


def polygon(path, geometry):
    data, times = opened(path)
    part = within(data, rasterio.features.bounds(geometry))
    cell = float(data.lon[1] - data.lon[0])
    transform = from_origin(float(part.lon[0]) - cell / 2, float(part.lat[0]) + cell / 2, cell, cell)
    inside = rasterio.features.geometry_mask([geometry], part.shape[1:], transform, invert=True)
    return answer(times, np.nanmean(part.values.reshape(len(times), -1).compress(inside.ravel(), axis=1), axis=1))


def locationinfo(path, point, scale, offset, fill):
    text = subprocess.check_output(['gdallocationinfo', '-valonly', '-geoloc', path, *map(str, point)])
    values = np.array(text.split(), dtype='f8')
    return answer(list(range(len(values))), np.where(values == fill, np.nan, values * scale + offset))


def files(path, point):
    times, values, cell = [], [], None
    for name in sorted(glob.glob(f'{path}/*.nc')):
        with h5py.File(name) as data:
            cell = cell or (0, abs(data['lat'][:] - point[1]).argmin(), abs(data['lon'][:] - point[0]).argmin())
            times.append(data['time'][0])
            values.append(data['t'][cell])
    return answer(times, np.array(values))


serve(globals())
