"""Writes a file on each kind of grid, and prints points with what xarray, scipy and pyproj give there."""
import json, sys
import numpy as np, pandas as pd, pyproj, xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

folder, random = sys.argv[1], np.random.default_rng(int(sys.argv[2]))
geod = pyproj.Geod(ellps='WGS84')
EAST, NORTH = {'units': 'degrees_east'}, {'units': 'degrees_north'}
plain = lambda values: [None if np.isnan(v) else float(v) for v in np.ravel(values)]
days = lambda count: pd.date_range('2000-01-01', periods=count)
linear = {}


def save(name, dataset, x=None, y=None, expected=None):
    dataset.to_netcdf(f'{folder}/{name}.nc')
    if x is not None:
        linear[name] = dict(points=np.c_[x, y].tolist(), values=plain(expected))


def on_axes(lon, lat, values):
    coords = dict(time=days(len(values)), lat=('lat', lat, NORTH), lon=('lon', lon, EAST))
    return xr.Dataset({'v': (('time', 'lat', 'lon'), values)}, coords)


def interpolated(dataset, **at):
    return dataset.v.interp({name: xr.DataArray(values, dims='point') for name, values in at.items()}).T


uneven = on_axes(np.cumsum(random.uniform(0.2, 1, 9)), 60 - np.cumsum(random.uniform(0.2, 1, 7)), random.random((2, 7, 9)))
uneven.v[1, 3, 4] = np.nan
x, y = [random.uniform(uneven[name].min(), uneven[name].max(), 60) for name in ('lon', 'lat')]
save('uneven', uneven, x, y, interpolated(uneven, lon=x, lat=y))

values = random.random((1, 7, 12))
closed = on_axes(np.arange(0, 361, 30.0), np.arange(-90, 91, 30.0), np.concatenate([values, values[..., :1]], -1))
x, y = np.r_[random.uniform(-180, 180, 20), random.uniform(-30, 30, 20)], random.uniform(-90, 90, 40)
save('global', closed.isel(lon=slice(12)), x, y, interpolated(closed, lon=x % 360, lat=y))
save('repeated', closed, x, y, interpolated(closed, lon=x % 360, lat=y))

axis = lambda name, first: (name, first + 5000.0 * np.arange(6), dict(units='m', standard_name=f'projection_{name}_coordinate'))
projected = xr.Dataset(
    {'v': (('time', 'y', 'x'), random.random((1, 6, 6)), dict(grid_mapping='crs')), 'crs': ((), 0, pyproj.CRS(32633).to_cf())},
    dict(time=days(1), x=axis('x', 3e5), y=axis('y', 6e6)))
x, y = random.uniform(3e5, 3.25e5, 30), random.uniform(6e6, 6.025e6, 30)
to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
save('projected', projected, *to_degrees(x, y), interpolated(projected, x=x, y=y))

# A point is made from its place among the rows and columns, by interpolating the coordinates too.
i, j = np.meshgrid(np.arange(7.0), np.arange(6.0))
lon, lat = 10 + i + 0.3 * j + 0.02 * i * j + 0.03 * i * i, 40 + j - 0.2 * i + 0.02 * j * j
curved = xr.Dataset({'v': (('time', 'j', 'i'), random.random((1, 6, 7)))}, dict(time=days(1), lon=(('j', 'i'), lon, EAST), lat=(('j', 'i'), lat, NORTH)))
at = dict(i=xr.DataArray(random.uniform(0, 6, 40), dims='point'), j=xr.DataArray(random.uniform(0, 5, 40), dims='point'))
between = curved.reset_coords().assign_coords(i=i[0], j=j[:, 0]).interp(at)
save('curved', curved, between.lon, between.lat, between.v)

nodes = np.c_[i.ravel(), j.ravel()] / 10 + random.uniform(-0.03, 0.03, (42, 2)) + [4, 52]
faces = Delaunay(nodes).simplices
topology = dict(cf_role='mesh_topology', topology_dimension=2, node_coordinates='node_x node_y', face_node_connectivity='faces')
x, y = random.uniform(4.15, 4.45, 30), random.uniform(52.15, 52.35, 30)
for location, places in [('node', nodes), ('face', nodes[faces].mean(1))]:
    values = random.random(len(places))
    mesh = xr.Dataset({
        'mesh': ((), 0, topology), 'faces': (('face', 'corner'), faces.astype('i4'), dict(start_index=0)),
        'node_x': ('node', nodes[:, 0], dict(EAST, standard_name='longitude')), 'node_y': ('node', nodes[:, 1], dict(NORTH, standard_name='latitude')),
        'v': (('time', location), values[None], dict(mesh='mesh', location=location))}, dict(time=days(1)))
    save(location, mesh, x, y, LinearNDInterpolator(places, values)(x, y))

# Far north, where the nearest cell on the ground is not the nearest in degrees.
lon, lat = np.arange(170, 190, 0.5), np.arange(70, 80, 0.5)
values = np.where(random.random((20, 40)) < 0.02, np.arange(800.0).reshape(20, 40), np.nan)
save('sparse', on_axes(lon, lat, np.stack([values * np.nan, values])))
rows, columns = np.nonzero(~np.isnan(values))
nearest = []
for x, y in zip(random.uniform(170, 189, 30), random.uniform(70, 79, 30)):
    metres = geod.inv(np.full(len(rows), x), np.full(len(rows), y), lon[columns], lat[rows])[2]
    best = metres.argmin()
    nearest.append(dict(point=[(x + 180) % 360 - 180, y], value=values[rows[best], columns[best]], distance=metres[best]))

# Each circle's mean, from a fine lattice of places that stand for equal areas.
globe = on_axes(np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0), random.random((1, 90, 180)))
save('globe', globe)
circles = []
for x, y, metres in [(10.3, 45.2, 3e5), (179.5, -20, 4e5), (30, 88, 5e5), (-100, -86, 3e5)]:
    bearing, reach = np.meshgrid((np.arange(600) + 0.5) * 0.6, metres * np.sqrt((np.arange(400) + 0.5) / 400))
    lons, lats, _ = geod.fwd(np.full(bearing.shape, x), np.full(bearing.shape, y), bearing, reach)
    inside = globe.v.values[0, ((lats + 90) // 2).astype(int), ((lons + 180) // 2).astype(int) % 180]
    circles.append(dict(point=[x, y], radius=f'{metres / 1000:g}km', mean=inside.mean()))

track = on_axes(np.arange(5.0), np.arange(4.0), random.random((40, 4, 5)))
save('track', track)
when = days(1)[0] + pd.to_timedelta(random.integers(-48, 41 * 24, 200), 'H')
x, y = random.uniform(0, 4, 200), random.uniform(0, 3, 200)
# pandas gives a tie to the later time, so each is asked for a moment early.
step = track.indexes['time'].get_indexer(when - pd.Timedelta('1ms'), 'nearest', tolerance=pd.Timedelta('1D') + pd.Timedelta('1ms'))
pick = lambda series: plain(np.where(step < 0, np.nan, series.transpose('time', 'point').values[step, np.arange(200)]))
own = track.v.sel(lon=xr.DataArray(x, dims='point'), lat=xr.DataArray(y, dims='point'), method='nearest')
dated = dict(
    points=[dict(longitude=a, latitude=b, time=t.isoformat()) for a, b, t in zip(x, y, when)],
    cell=pick(own), linear=pick(interpolated(track, lon=x, lat=y)), window=pick(own.rolling(time=3).mean()))
print(json.dumps(dict(linear=linear, nearest=nearest, circles=circles, dated=dated, utm=[312000, 6012000], lonLat=to_degrees(312000, 6012000))))
