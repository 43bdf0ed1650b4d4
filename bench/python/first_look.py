"""A first look at a file, as a whole process: first_look.py FILE LONGITUDE LATITUDE prints that point's series."""
import sys

import numpy as np
import xarray

from protocol import answer

data = xarray.open_dataset(sys.argv[1], engine='zarr' if sys.argv[1].endswith('.zarr') else 'netcdf4')['t']
series = data.sel(lon=float(sys.argv[2]), lat=float(sys.argv[3]), method='nearest')
print(answer(np.datetime_as_string(data.time.values, unit='s').tolist(), series.values))
