"""One mesh of triangles, as each model writes it. Faces hold their own numbers, and shapely finds each point's."""
import json
import h5py, netCDF4, numpy as np, pyproj
from scipy.spatial import Delaunay
from shapely.geometry import Point, Polygon

random = np.random.default_rng(2)
nodes = random.random((30, 2))
faces = Delaunay(nodes).simplices
edges = np.unique(np.sort(np.concatenate([faces[:, [i, (i + 1) % 3]] for i in range(3)]), axis=1), axis=0)
N, F = len(nodes), len(faces)
points = [nodes[face].T @ [0.6, 0.3, 0.1] for face in faces[::17]]
holders = [next(i for i, face in enumerate(faces) if Polygon(nodes[face]).contains(Point(point))) for point in points]
nearest = [int(min(faces[face], key=lambda node: Point(point).distance(Point(nodes[node])))) for point, face in zip(points, holders)]
degrees, metres = lambda xy: np.add(xy, [5, -0.5]), lambda xy: np.multiply(xy, 100) + [400_000, 5_000_000]
lon, lat = degrees(nodes).T
x, y = metres(nodes).T
cases = []


def write(name, variables, **attributes):
    """Each variable is (its dimensions, its values, and perhaps its attributes)."""
    with netCDF4.Dataset(name, "w") as file:
        file.setncatts(attributes)
        for key, (dimensions, values, *own) in variables.items():
            values = np.asarray(values)
            for dimension, length in zip(dimensions.split(), values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            file.createVariable(key, "i4" if values.dtype.kind == "i" else values.dtype, dimensions.split())[...] = values
            file[key].setncatts(own[0] if own else {})


def expect(files, variable, place, values=holders, crs=None, time=None, **more):
    located = [list(place(point)) for point in points]
    cases.append(dict(files=files.split(), variable=variable, points=located, values=values, time=time, query=({"crs": crs} if crs else {}) | more))


def unprojected(crs):
    return lambda xy: pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*metres(xy))


by_face, by_node = np.arange(F, dtype="f4"), np.arange(N, dtype="f4")
padded = lambda fill: np.c_[faces + 1, np.full(F, fill)]

sww = {"x": ("number_of_points", x - 400_000), "y": ("number_of_points", y - 5_000_000), "volumes": ("number_of_volumes number_of_vertices", faces), "time": ("number_of_timesteps", [60.0]),
       "stage": ("number_of_timesteps number_of_points", [by_node]), "stage_c": ("number_of_timesteps number_of_volumes", [by_face]), "stage_range": ("numbers_in_range", [0.0, 1.0])}
write("flood.sww", sww, xllcorner=400_000.0, yllcorner=5_000_000.0, zone=56, false_northing=10_000_000, datum="wgs84", starttime=1590969600)
expect("flood.sww", "stage", unprojected(32756), nearest, time="2020-06-01T00:01:00Z")
expect("flood.sww", "stage_c", unprojected(32756))
write("flume.sww", sww, xllcorner=400_000.0, yllcorner=5_000_000.0, zone=-1, starttime=0)
expect("flume.sww", "stage_c", metres, crs="native", time=60)

layers = 1 + np.arange(F) % 3
column = np.concatenate([face + 1000 * np.arange(count) for face, count in enumerate(layers)]).astype("f4")
write("tuflow.nc", {"ResTime": ("Time", [1.5], dict(units="hours", long_name="output time relative to 02/01/1990 00:00:00")), "cell_node": ("NumCells2D MaxNumCellVert", padded(0)), "cell_Nvert": ("NumCells2D", np.full(F, 3)),
                    "NL": ("NumCells2D", layers), "node_X": ("NumVert2D", lon), "node_Y": ("NumVert2D", lat), "H": ("Time NumCells2D", [by_face]), "SAL": ("Time NumCells3D", [column])}, spherical="true")
expect("tuflow.nc", "H", degrees, time="1990-01-02T01:30:00Z")
expect("tuflow.nc", "SAL", degrees, [face + 1000 if layers[face] > 1 else None for face in holders], select="layer:2")

with h5py.File("plan.hdf", "w") as file:
    file.attrs["Projection"] = np.bytes_(pyproj.CRS(32618).to_wkt("WKT1_ESRI"))
    area, block = file.create_group("Geometry/2D Flow Areas/Flood Plain"), file.create_group("Results/Unsteady/Output/Output Blocks/Base Output/Unsteady Time Series")
    area["Cells FacePoint Indexes"] = np.r_[padded(0) - 1, [[0, 1, -1, -1]] * 3].astype("i4")
    area["FacePoints Coordinate"], area["Faces FacePoint Indexes"] = metres(nodes), edges.astype("i4")
    block["Time Date Stamp"], block["Time"] = np.array([b"01JAN1999 24:00:00"]), [0.0]
    block["2D Flow Areas/Flood Plain/Water Surface"] = [np.r_[by_face, [-1] * 3].astype("f4")]
    block["2D Flow Areas/Flood Plain/Node X Vel"] = [by_node]
    file["Results/Unsteady/Output/Output Blocks/Base Output/Summary Output/2D Flow Areas/Flood Plain/Maximum Water Surface"] = np.array([np.r_[by_face, [-1] * 3], np.zeros(F + 3)], "f4")
expect("plan.hdf", "Water Surface", unprojected(32618), time="1999-01-02T00:00:00Z")
expect("plan.hdf", "Node X Vel", unprojected(32618), nearest)
expect("plan.hdf", "Maximum Water Surface", unprojected(32618))

twice = lambda values: np.concatenate([values, values])
write("results_3di.nc", {"projected_coordinate_system": ("", 0, dict(epsg="32631")), "time": ("time", [0.0], dict(units="seconds since 2014-01-01 2014-01-01 00:00:00")), "Mesh2DNode_type": ("nMesh2D_nodes", np.repeat([1, 2], F)),
                         "Mesh2DContour_x": ("nMesh2D_nodes nCorner_Nodes", twice(x[faces])), "Mesh2DContour_y": ("nMesh2D_nodes nCorner_Nodes", twice(y[faces])), "Mesh2D_s1": ("time nMesh2D_nodes", [np.r_[by_face, -by_face - 1]])})
expect("results_3di.nc", "Mesh2D_s1", unprojected(32631), time="2014-01-01T00:00:00Z", select="groundwater:0")
expect("results_3di.nc", "Mesh2D_s1", unprojected(32631), [-face - 1 for face in holders], select="groundwater:1")

fvcom = {"nv": ("three nele", faces.T + 1), "time": ("time", [59001.0], dict(units="days since 1858-11-17 00:00:00")), "zeta": ("time node", [by_node], dict(mesh="fvcom_mesh", location="node")), "u": ("time siglay nele", [[by_face]])}
write("fvcom.nc", fvcom | {"lon": ("node", lon), "lat": ("node", lat), "x": ("node", 0 * x), "y": ("node", 0 * y)})
expect("fvcom.nc", "zeta", degrees, nearest, time="2020-06-01T00:00:00Z")
expect("fvcom.nc", "u", degrees)
write("fvcom-plane.nc", fvcom | {"lon": ("node", 0 * lon), "lat": ("node", 0 * lat), "x": ("node", x), "y": ("node", y)}, CoordinateProjection="proj=utm +zone=19 +datum=WGS84")
expect("fvcom-plane.nc", "u", unprojected(32619))
means = {"time": ("time", [1.0], dict(units="days since 2020-01-31", bounds="time_bnds")), "time_bnds": ("time two", [[0.0, 1.0]]), "u": ("time nele", [by_face], dict(cell_methods="time: mean"))}
write("means.nc", means | {"nv": fvcom["nv"], "lon": ("node", lon), "lat": ("node", lat)})
write("gnome.nc", {"nv": ("nele three", faces + 1), "bnd": ("nbnd nbi", np.ones((5, 4), int)), "lon": ("node", lon), "lat": ("node", lat), "u": ("nele", by_face)}, grid_type="Triangular")
expect("gnome.nc", "u", degrees)

# MPAS pads its rows with numbers that are real vertices.
mpas = {"verticesOnCell": ("nCells maxEdges", padded(7)), "nEdgesOnCell": ("nCells", np.full(F, 3)), "verticesOnEdge": ("nEdges TWO", edges + 1)}
write("mpas-mesh.nc", mpas | {"lonVertex": ("nVertices", np.radians(lon)), "latVertex": ("nVertices", np.radians(lat))}, on_a_sphere="YES")
write("mpas-output.nc", {"xtime": ("Time StrLen", np.array([list("0001-03-01_00:00:00")], "S1")), "ssh": ("Time nCells", [by_face]), "vorticity": ("Time nVertices", [by_node])}, config_calendar_type="gregorian_noleap")
expect("mpas-output.nc mpas-mesh.nc", "ssh", degrees, time="0001-03-01T00:00:00Z")
expect("mpas-output.nc mpas-mesh.nc", "vorticity", degrees, nearest)
write("mpas-plane.nc", mpas | {"lonVertex": ("nVertices", 0 * lon), "latVertex": ("nVertices", 0 * lat), "xVertex": ("nVertices", x), "yVertex": ("nVertices", y), "h": ("nCells", by_face)}, on_a_sphere="NO")
expect("mpas-plane.nc", "h", metres, crs="native")
write("mpas-periodic.nc", {"verticesOnCell": ("nCells maxEdges", [[2, 1, 4, 5], [3, 2, 5, 6], [1, 3, 6, 4]]), "xVertex": ("nVertices", [0.0, 1, 2] * 2), "yVertex": ("nVertices", [0.0] * 3 + [1] * 3), "h": ("nCells", [0.0, 1, 2])},
      on_a_sphere="NO", is_periodic="YES", x_period=3.0, y_period=0.0)
cases.append(dict(files=["mpas-periodic.nc"], variable="h", points=[[0.5, 0.5], [1.5, 0.5], [-0.5, 0.5]], values=[0, 1, 2], time=None, query=dict(crs="native")))

write("cam.nc", {"PS": ("ncol", by_face)})
corners = padded(0)[:, [0, 1, 2, 2]] - 1
write("scrip.nc", {f"grid_corner_{key}": ("grid_size grid_corners", np.radians(values[corners]), dict(units="radians")) for key, values in (("lon", lon), ("lat", lat))})
expect("cam.nc scrip.nc", "PS", degrees)
esmf = {"nodeCoords": ("nodeCount coordDim", degrees(nodes), dict(units="degrees")), "numElementConn": ("elementCount", np.full(F, 3)), "elementArea": ("elementCount", by_face)}
write("esmf.nc", esmf | {"elementConn": ("elementCount maxNodePElement", padded(-1))})
write("esmf-ragged.nc", esmf | {"elementConn": ("connectionCount", faces.ravel(), dict(start_index=0))})
expect("cam.nc esmf.nc", "PS", degrees)
expect("esmf-ragged.nc", "elementArea", degrees)
write("icon-grid.nc", {"vlon": ("vertex", np.radians(lon)), "vlat": ("vertex", np.radians(lat)), "vertex_of_cell": ("nv cell", faces.T + 1)})
write("icon.nc", {"tas": ("ncells", by_face)})
expect("icon.nc icon-grid.nc", "tas", degrees)
write("other-length.nc", {"PS": ("ncol", np.zeros(F + 1))})

bounded = {key: ("c", values[faces].mean(1), dict(units="km", bounds=f"{key}b")) for key, values in (("x", x / 1000), ("y", y / 1000))}
write("projected-cells.nc", bounded | {"xb": ("c v", x[faces] / 1000), "yb": ("c v", y[faces] / 1000), "crs": ("", 0, dict(crs_wkt=pyproj.CRS(32631).to_wkt())), "h": ("c", by_face, dict(grid_mapping="crs"))})
expect("projected-cells.nc", "h", unprojected(32631))


def on_cube(angles):
    """Longitudes and latitudes of an equal-angle cubed sphere, as (panel, row, column)."""
    u, v = np.meshgrid(np.tan(angles), np.tan(angles))
    one = np.ones_like(u)
    px, py, pz = np.array([(one, u, v), (-u, one, v), (-one, -u, v), (u, -one, v), (-v, u, one), (v, u, -one)]).transpose(1, 0, 2, 3)
    return np.degrees(np.arctan2(py, px)) % 360, np.degrees(np.arctan2(pz, np.hypot(px, py)))


SIDE = 8
lines = np.linspace(-np.pi / 4, np.pi / 4, SIDE + 1)
cube = np.arange(6 * SIDE**2, dtype="f4").reshape(6, SIDE, SIDE)
east, north = dict(units="degrees_east"), dict(units="degrees_north")
(lons, lats), (corner_lons, corner_lats) = on_cube((lines[1:] + lines[:-1]) / 2), on_cube(lines)
write("geos.nc", {"Xdim": ("Xdim", np.arange(SIDE) + 1.0, east), "Ydim": ("Ydim", np.arange(SIDE) + 1.0, north), "lons": ("nf Ydim Xdim", lons, east), "lats": ("nf Ydim Xdim", lats, north),
                  "corner_lons": ("nf YCdim XCdim", corner_lons, east), "corner_lats": ("nf YCdim XCdim", corner_lats, north), "T": ("lev nf Ydim Xdim", [cube, -cube])})
write("fv3.nc", {"lon": ("tile grid_yt grid_xt", lons, east), "lat": ("tile grid_yt grid_xt", lats, north), "T": ("tile lev grid_yt grid_xt", np.stack([cube, -cube], 1))})
inside = np.array(on_cube(lines[:-1] + 0.25 * (lines[1] - lines[0]))).reshape(2, -1).T[::7]
for name in "geos.nc", "fv3.nc":
    cases.append(dict(files=[name], variable="T", points=inside.tolist(), values=(0 - cube.ravel()[::7]).tolist(), time=None, query=dict(select="lev:1")))

print(json.dumps(cases))
