"""Formulas and dated points, by the quickest way that we know with xarray. It also makes their input files."""
import functools
import os

import numpy as np
import xarray

from generate import create, fields, stored
from protocol import answer, serve


@functools.cache
def opened(path):
    data = xarray.open_dataset(path, engine='zarr', cache=False)
    return data, np.datetime_as_string(data.time.values, unit='s').tolist()


def make_wind(path, side, steps):
    """Two plain int16 variables, as the other cases' cube has one."""
    data, u = create(f'{path}.draft', side, side, np.arange(steps), 'i2', packed=False)
    data.renameVariable('t', 'u')
    v = data.createVariable('v', 'i2', u.dimensions, zlib=True, complevel=1, chunksizes=u.chunking(), fill_value=u._FillValue)
    u.units = v.units = 'cm s-1'
    for step, field in enumerate(fields(2 * side, side, steps, island=False)):
        u[step], v[step] = np.hsplit(stored(field, 'i2'), 2)
    data.close()
    os.rename(f'{path}.draft', path)
    return answer([])


def make_zarr(path, source, chunks):
    data = xarray.open_dataset(source, mask_and_scale=False, decode_times=False).load()
    for variable in data.variables.values():
        variable.encoding = {}
    data.to_zarr(f'{path}.draft', mode='w', encoding={name: {'chunks': chunks} for name in data.data_vars})
    os.rename(f'{path}.draft', path)
    return answer([])


def speed(path, row, column, size):
    """In float32 and in place, which is quicker than np.hypot."""
    data, times = opened(path)
    u, v = (data[name].variable[:, row:row + size, column:column + size].values for name in 'uv')
    u *= u
    u += np.square(v, out=v)
    return answer(times, np.sqrt(u, out=u).reshape(len(u), -1).mean(axis=1))


def dated(path, steps, rows, columns):
    """Vectorised selection by index, which spares the search of .sel."""
    data, _ = opened(path)
    at = [xarray.Variable('point', indices) for indices in (steps, rows, columns)]
    return answer([], data['t'].variable[tuple(at)].values)


serve(globals())
