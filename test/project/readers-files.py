"""Writes small files under the names that the manual's examples give to a reader's own: `readers-files.py FOLDER`."""
import json
import os
import sys
import zipfile

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from osgeo import gdal

os.chdir(sys.argv[1])
os.makedirs('to-ingest')
AXES = {
    'time': pd.date_range('2020-04-01', periods=100),
    'lat': ('lat', np.arange(-85.0, 90, 10), {'units': 'degrees_north'}),
    'lon': ('lon', np.arange(-175.0, 180, 10), {'units': 'degrees_east'}),
}


def netcdf(path, **variables):
    def field(value, units):
        return ('time', 'lat', 'lon'), np.full((100, 18, 36), value), {'units': units}

    xr.Dataset({name: field(*given) for name, given in variables.items()}, AXES).to_netcdf(path)


netcdf('to-ingest/era5-daily.nc', tmin=(272.0, 'K'), tmax=(299.0, 'K'))
netcdf('to-ingest/era5.nc', t2m=(280.0, 'K'))
netcdf('to-ingest/chirps.nc', precip=(0.5, 'mm/day'))
netcdf('to-ingest/heat.nc', t2m=(300.0, 'K'), population=(10.0, '1'))
netcdf('to-ingest/oisst.nc', sst=(12.0, 'degC'))
netcdf('to-ingest/modis.nc', ndvi=(0.5, '1'), qa=(np.uint8(4), '1'))
netcdf('pr_day_model.nc', pr=(1e-5, 'kg m-2 s-1'))

place = rasterio.Affine(10, 0, -180, 0, -10, 90)
with rasterio.open('cover_2020.tif', 'w', 'GTiff', 36, 18, 1, 'EPSG:4326', place, 'uint8') as cover:
    cover.write(np.full((1, 18, 36), 3, 'uint8'))

square = {'type': 'Polygon', 'coordinates': [[[0, 0], [20, 0], [20, 20], [0, 20], [0, 0]]]}
feature = {'type': 'Feature', 'properties': {'name': 'one'}, 'geometry': square}
with open('districts.geojson', 'w') as file:
    json.dump({'type': 'FeatureCollection', 'features': [feature]}, file)
gdal.VectorTranslate('provinces.shp', 'districts.geojson')
with zipfile.ZipFile('provinces.zip', 'w') as archive:
    for extension in ('shp', 'shx', 'dbf', 'prj'):
        archive.write(f'provinces.{extension}')
with open('seals.csv', 'w') as file:
    file.write('lon,lat,date\n3,55,2020-05-01\n4,56,2020-05-02\n')

topology = {'cf_role': 'mesh_topology', 'topology_dimension': 2, 'node_coordinates': 'x y', 'face_node_connectivity': 'faces'}
mesh = xr.Dataset(
    {
        'mesh2d': ((), 0, topology),
        'x': ('node', [4.0, 4.2, 4.2, 4.0], {'standard_name': 'longitude', 'units': 'degrees_east'}),
        'y': ('node', [51.9, 51.9, 52.0, 52.0], {'standard_name': 'latitude', 'units': 'degrees_north'}),
        'faces': (('face', 'corner'), np.int32([[0, 1, 2], [0, 2, 3]]), {'start_index': 0}),
        'mesh2d_waterdepth': (('time', 'face'), np.ones((100, 2)), {'mesh': 'mesh2d', 'location': 'face', 'units': 'm'}),
    },
    {'time': AXES['time']},
)
for path in ('harbour_map.nc', 'to-ingest/harbour.nc'):
    mesh.to_netcdf(path)
