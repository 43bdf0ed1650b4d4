"""Each question, answered by the quickest way that we know with xarray and its kin, on the layout that suits it."""
import functools

import numpy as np
import rasterio.features
import scipy.sparse
import xarray
from rasterio.transform import from_origin

from generate import CELL, NORTH
from protocol import answer, serve


@functools.cache
def opened(path):
    """A warm process: the file is open, and its times are already text. Nothing that is read is kept."""
    data = xarray.open_dataset(path, engine='zarr' if path.endswith('.zarr') else 'netcdf4', cache=False)['t']
    return data, np.datetime_as_string(data.time.values, unit='s').tolist()


def points(path, cells):
    """By index, which spares the search of .sel."""
    data, times = opened(path)
    return answer(times, *(data.variable[:, row, column].values for row, column in cells))


def box(path, row, column, size, statistic, has_gaps, first=0, last=None):
    """Where no cell is missing, NumPy's plain functions will do, and are quicker than those that skip NaN."""
    data, times = opened(path)
    values = data.variable[first:last, row:row + size, column:column + size].values
    reduce = getattr(np, ('nan' if has_gaps else '') + statistic)
    options = {'overwrite_input': True} if statistic == 'median' else {}
    return answer(times[first:last], reduce(values.reshape(len(values), -1), axis=1, **options))


def polygons(path, geometries, has_gaps):
    """One pass over the cube, a row of chunks at a time, through a sparse matrix of polygons by cells."""
    data, times = opened(path)
    steps, height, width = data.shape
    labels = rasterio.features.rasterize(((shape, index) for index, shape in enumerate(geometries)), (height, width),
                                         fill=-1, transform=from_origin(0, NORTH, CELL, CELL), dtype='i4')
    sums, counts = np.zeros((2, len(geometries), steps))
    for row in range(0, height, 16):
        own = labels[row:row + 16].ravel()
        inside = np.flatnonzero(own >= 0)
        if len(inside) == 0:
            continue
        present, place = np.unique(own[inside], return_inverse=True)
        columns = slice((inside % width).min(), (inside % width).max() + 1)
        values = data.variable[:, row:row + 16, columns].values
        cell = inside // width * values.shape[2] + inside % width - columns.start
        values = values.reshape(steps, -1)
        weights = scipy.sparse.csr_matrix((np.ones(len(inside), 'f4'), (place, cell)), (len(present), values.shape[1]))
        if has_gaps:
            known = ~np.isnan(values)
            values = np.where(known, values, 0)
        # Step by step is five times as quick as one product, for which SciPy would first transpose the values.
        each_step = lambda block: np.array([weights @ step for step in block]).T
        counts[present] += each_step(known) if has_gaps else np.asarray(weights.sum(axis=1))
        sums[present] += each_step(values)
    return answer(times, *(sums / counts))


serve(globals())
