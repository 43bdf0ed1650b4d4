"""A Web Mercator tile as rasterio makes it fastest, from a COG that stays open."""
import base64
import functools
import json

import numpy as np
import rasterio
from protocol import serve
from rasterio.io import MemoryFile
from rasterio.transform import from_bounds as transform_of
from rasterio.warp import reproject, transform_bounds
from rasterio.windows import Window, from_bounds

HALF = np.pi * 6378137
opened = functools.cache(rasterio.open)


@functools.cache
def palette(colours):
    return np.frombuffer(bytes.fromhex(colours), 'uint8').reshape(256, 4).T.copy()


def tile(paths, time, z, x, y, low, high, colours):
    source, band = band_at(tuple(paths))[time]
    side = 2 * HALF / 2**z
    bounds = (x * side - HALF, HALF - (y + 1) * side, (x + 1) * side - HALF, HALF - y * side)
    # Warping an array is several times as fast as warping a band of a file that has thousands.
    exact = from_bounds(*transform_bounds('EPSG:3857', source.crs, *bounds), source.transform)
    window = Window(int(exact.col_off) - 1, int(exact.row_off) - 1, int(exact.width) + 3, int(exact.height) + 3)
    window = window.intersection(Window(0, 0, source.width, source.height))
    values = np.empty((256, 256), source.dtypes[0])
    reproject(
        source.read(band, window=window), values, src_transform=source.window_transform(window), src_crs=source.crs,
        src_nodata=source.nodata, dst_transform=transform_of(*bounds, 256, 256), dst_crs=MERCATOR)
    shades = ((values - np.float32(low)) * np.float32(255 / (high - low)) + 0.5).clip(0, 255).astype('uint8')
    pixels = palette(colours).take(shades, axis=1)
    pixels[3][values == source.nodata] = 0
    with MemoryFile() as file:
        with file.open(driver='PNG', width=256, height=256, count=4, dtype='uint8', zlevel=1) as png:
            png.write(pixels)
        return json.dumps({'series': [base64.b64encode(file.read()).decode()]})


@functools.cache
def band_at(paths):
    return {time: (opened(path), band + 1) for path in paths for band, time in enumerate(opened(path).descriptions)}


with rasterio.Env():
    MERCATOR = rasterio.CRS.from_epsg(3857)
    serve(globals())
