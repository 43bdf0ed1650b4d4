"""Scenes for the composite benchmark, and the peer: scenes.py generate FOLDER | median FOLDER OUT [THREADS] | compare A B."""
import glob
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import rasterio
from rasterio.windows import Window

SIDE, SCENES, TILE = 2000, 24, 512


def generate(folder):
    """Bands as Sentinel-2's COGs have them, with fields, noise, and clouds over about two fifths of each scene."""
    random = np.random.default_rng(1)
    patches = lambda size, side: np.kron(random.random((side // size, side // size)), np.ones((size, size)))
    green = patches(40, SIDE)
    for scene in range(SCENES):
        day = f'{folder}/{np.datetime64("2021-01-01") + 15 * scene}'
        os.makedirs(day)
        noise = lambda: random.normal(0, 60, (SIDE, SIDE))
        classes = np.where(patches(50, SIDE // 2) < 0.4, 9, np.where(green[::2, ::2] > 0.5, 4, 5))
        bands = {'B04': 2000 - 1500 * green + noise(), 'B08': 2200 + 2000 * green + noise(), 'SCL': classes}
        for name, values in bands.items():
            side, kind = len(values), 'uint8' if name == 'SCL' else 'uint16'
            place = rasterio.Affine(10 * SIDE / side, 0, 500000, 0, -10 * SIDE / side, 5000000)
            layout = dict(tiled=True, blockxsize=TILE, blockysize=TILE, compress='deflate', predictor=2)
            with rasterio.open(f'{day}/{name}.tif', 'w', 'GTiff', side, side, 1, 'EPSG:32633', place, kind, 0, **layout) as out:
                out.write(values.astype(kind), 1)


def median(folder, path, threads=os.cpu_count()):
    """Strips of whole tiles on a thread for each core, in float32, and a sort, which is far faster than nanmedian."""
    days = sorted(glob.glob(f'{folder}/*'))

    def strip(row):
        rows = min(TILE, SIDE - row)
        stack = np.empty((rows, SIDE, len(days)), 'float32')
        for index, day in enumerate(days):
            red, nir = (rasterio.open(f'{day}/{name}.tif').read(1, window=Window(0, row, SIDE, rows), out_dtype='float32') for name in ['B04', 'B08'])
            classes = rasterio.open(f'{day}/SCL.tif').read(1, window=Window(0, row // 2, SIDE // 2, rows // 2))
            clear = ((classes == 4) | (classes == 5)).repeat(2, 0).repeat(2, 1) & (red != 0) & (nir != 0)
            stack[..., index] = np.where(clear, (nir - red) / (nir + red), np.float32('nan'))
        stack.sort()
        count = len(days) - np.isnan(stack).sum(-1, keepdims=True)
        low, high = (np.take_along_axis(stack, np.maximum(rank, 0), -1)[..., 0] for rank in [(count - 1) // 2, count // 2])
        return (low + high) / 2

    with ThreadPoolExecutor(int(threads)) as pool:
        image = np.concatenate(list(pool.map(strip, range(0, SIDE, TILE))))
    like = rasterio.open(f'{days[0]}/B04.tif')
    options = dict(compress='deflate', predictor='yes', overview_resampling='nearest', num_threads='all_cpus')
    with rasterio.open(path, 'w', 'COG', SIDE, SIDE, 1, like.crs, like.transform, 'float32', np.nan, **options) as out:
        out.write(image, 1)


def compare(*paths):
    np.testing.assert_allclose(*(rasterio.open(path).read(1) for path in paths), atol=1e-6)


globals()[sys.argv[1]](*sys.argv[2:])
