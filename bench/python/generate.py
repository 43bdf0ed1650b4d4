"""Writes the benchmark's input files: generate.py KIND PATH [ARGUMENTS as JSON]."""
import json
import sys

import netCDF4
import numpy as np

CELL = 0.04
NORTH = 72
FILL = -32767


def fields(width, height, steps, sparse=False, island=True):
    """Temperature-like steps: smooth waves that drift, a seasonal cycle, noise, and an island of missing cells."""
    y, x = np.mgrid[:height, :width].astype('f4')
    random = np.random.default_rng(1)
    sine, cosine = np.sin(x / 70) * np.cos(y / 50), np.cos(x / 45 + y / 90)
    missing = (x - 0.3 * width) ** 2 + (y - 0.6 * height) ** 2 < (0.06 * min(width, height)) ** 2
    for step in range(steps):
        weather = sine * np.float32(np.cos(step / 9)) + cosine * np.float32(np.sin(step / 13))
        noise = random.standard_normal((height, width), dtype='f4') * np.float32(0.2)
        field = np.float32(285 + 10 * np.sin(step / 58)) + 8 * weather + noise
        if sparse:
            field = np.maximum(0, field - np.quantile(field[::7, ::7], 0.7)).astype('f4')
        if island:
            field[missing] = np.nan
        yield field


def create(path, width, height, times, dtype, steps_per_chunk=1, packed=True, unit='days'):
    data = netCDF4.Dataset(path, 'w')
    axes = [('time', f'{unit} since 2000-01-01', times),
            ('lat', 'degrees_north', NORTH - (np.arange(height) + 0.5) * CELL),
            ('lon', 'degrees_east', (np.arange(width) + 0.5) * CELL)]
    for name, units, values in axes:
        data.createDimension(name, len(values))
        axis = data.createVariable(name, 'f8', (name,))
        axis.units = units
        axis[:] = values
    variable = data.createVariable('t', dtype, ('time', 'lat', 'lon'), zlib=True, complevel=1,
                                   chunksizes=(steps_per_chunk, height, width),
                                   fill_value=FILL if dtype == 'i2' else np.float32('nan'))
    variable.units = 'K'
    if dtype == 'i2' and packed:
        variable.scale_factor, variable.add_offset = np.float32(0.01), np.float32(285)
    variable.set_auto_maskandscale(False)
    return data, variable


def stored(field, dtype):
    return field if dtype == 'f4' else np.nan_to_num(np.round((field - 285) * 100), nan=FILL).astype('i2')


def netcdf(path, width, height, steps, dtype, sparse=False, steps_per_chunk=1, plain=False):
    """A plain cube has a _FillValue, but no packing and no missing cell, which is the peers' best case."""
    unit = 'hours' if steps > 50000 else 'days'
    data, variable = create(path, width, height, np.arange(steps), dtype, steps_per_chunk, not plain, unit)
    source = fields(width, height, steps, sparse, island=not plain)
    for start in range(0, steps, steps_per_chunk):
        chunk = [stored(next(source), dtype) for _ in range(min(steps_per_chunk, steps - start))]
        variable[start:start + len(chunk)] = np.stack(chunk)
    data.close()


def zarr(path, source, side=16):
    import xarray
    data = xarray.open_dataset(source, mask_and_scale=False, decode_times=False).load()
    for variable in data.variables.values():
        variable.encoding = {}
    data.to_zarr(path, encoding={'t': {'chunks': (data.sizes['time'], side, side)}})


def mesh(path, side, steps):
    """The same fields on side × side quadrilaterals with jittered corners, in no particular order."""
    random = np.random.default_rng(2)
    data = netCDF4.Dataset(path, 'w')
    for name, size in [('time', steps), ('node', (side + 1) ** 2), ('face', side * side), ('corner', 4)]:
        data.createDimension(name, size)
    topology = data.createVariable('mesh', 'i4')
    topology.setncatts(dict(cf_role='mesh_topology', topology_dimension=2, node_coordinates='lon lat',
                            face_node_connectivity='faces'))
    y, x = np.mgrid[:side + 1, :side + 1] + random.uniform(-0.2, 0.2, (2, side + 1, side + 1))
    for name, dimension, units, values in [('lon', 'node', 'degrees_east', x * CELL),
                                           ('lat', 'node', 'degrees_north', NORTH - y * CELL),
                                           ('time', 'time', 'days since 2000-01-01', np.arange(steps))]:
        axis = data.createVariable(name, 'f8', (dimension,))
        axis.units = units
        axis[:] = values.ravel()
    order = random.permutation(side * side)
    corner = order // side * (side + 1) + order % side
    data.createVariable('faces', 'i4', ('face', 'corner'))[:] = corner[:, None] + [0, side + 1, side + 2, 1]
    variable = data.createVariable('t', 'f4', ('time', 'face'))
    variable.setncatts(dict(mesh='mesh', location='face', units='K'))
    for step, field in enumerate(fields(side, side, steps)):
        variable[step] = field.ravel()[order]
    data.close()


if __name__ == '__main__':
    globals()[sys.argv[1]](sys.argv[2], **json.loads(sys.argv[3]))
