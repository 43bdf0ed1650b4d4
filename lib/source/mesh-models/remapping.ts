// The grid files that regridding tools take: SCRIP's and ESMF's, both in the ESMF Reference Manual, and ICON's.
import { Fault } from '../../errors.ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { degreesIn } from '../cf/position-values.ts';
import { unitsOf } from '../cf/positions.ts';
import { numberIn } from '../conventions/attribute-grids.ts';
import type { Convention } from '../conventions/file-editor.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import {
  crsOf,
  DEGREES_PER_RADIAN,
  dimensionsFrom,
  hasArrays,
  isOnGlobe,
  meshFromCorners,
  nodesFrom,
} from './parts.ts';

export const scrip: Convention = {
  name: 'SCRIP',
  recognizes: (file) => hasArrays(file, 'grid_corner_lon', 'grid_corner_lat'),
  restate(editor) {
    const { file } = editor;
    const corners = ['lon', 'lat'].map((axis) => editor.find(`/grid_corner_${axis}`) as ArrayInfo);
    editor.remove(({ path }) => /^\/grid_(?:(?:corner|center)_l(?:on|at)|dims)$/.test(path));
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({ face: [corners[0], 0] }),
      async read() {
        const [xs, ys] = await Promise.all(
          corners.map(async (array) => {
            const degrees = degreesIn(array);
            return (await unpackedValues(file, array)).map((value) => value * degrees);
          }),
        );
        if (corners[0].shape.length !== 2 || !isOnGlobe(xs, ys))
          throw new Fault(
            'bad-file',
            'The file is a SCRIP grid whose corners are not a table of longitudes and latitudes.',
          );
        return meshFromCorners('mesh', LON_LAT, xs, ys, corners[0].shape[1]);
      },
    });
  },
};

export const esmf: Convention = {
  name: 'ESMF',
  recognizes: (file) => hasArrays(file, 'nodeCoords', 'elementConn', 'numElementConn'),
  async restate(editor, options) {
    const { file } = editor;
    const [coordinates, table, counts] = ['/nodeCoords', '/elementConn', '/numElementConn'].map(
      (path) => editor.find(path) as ArrayInfo,
    );
    const sizes = await unpackedValues(file, counts);
    const isRagged = table.shape.length === 1;
    if (isRagged) {
      // The faces' nodes follow one another in one list.
      const width = sizes.reduce((most, size) => Math.max(most, size), 0);
      const picks = new Int32Array(sizes.length * width);
      let listed = 0;
      for (const [face, size] of sizes.entries())
        for (let i = 0; i < size; i++) picks[face * width + i] = listed++;
      editor.regroup(
        table,
        [0],
        [
          { path: counts.dimensions[0], size: sizes.length },
          { path: '/corner', size: width },
        ],
        picks,
      );
    }
    editor.remove(({ path }) =>
      /^\/(?:nodeCoords|centerCoords|elementConn|numElementConn|origGridDims)$/.test(path),
    );
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({ node: [coordinates, 0], face: [counts, 0] }),
      async read() {
        const [values, [nodeCount, rank]] = [await unpackedValues(file, coordinates), coordinates.shape];
        if (rank !== 2)
          throw new Fault(
            'bad-file',
            'The file is an ESMF mesh in three dimensions. Only 2-D meshes can be read.',
          );
        const [xs, ys] = [0, 1].map((axis) => values.filter((_, i) => i % 2 === axis));
        const stated = numberIn(table.attributes, 'start_index');
        const faces = await readNodeTable(file, table, {
          location: 'face',
          nodeCount,
          axis: 0,
          first: Number.isNaN(stated) ? 1 : stated,
          sizes,
        });
        const isAngular = /^(?:deg|rad)/i.test(unitsOf(coordinates));
        return {
          name: 'mesh',
          crs: await crsOf(isAngular ? LON_LAT : undefined, options),
          nodes: nodesFrom(xs, ys, degreesIn(coordinates)),
          faces,
        };
      },
    });
  },
};

export const icon: Convention = {
  name: 'ICON',
  recognizes: (file) => hasArrays(file, 'vertex_of_cell', 'vlon', 'vlat'),
  restate(editor) {
    const { file } = editor;
    const [x, y, cells] = ['/vlon', '/vlat', '/vertex_of_cell'].map((path) => editor.find(path) as ArrayInfo);
    const sides = editor.find('/edge_vertices');
    // Its tables of neighbours have the elements along their second dimension.
    editor.remove(
      ({ path, shape, dataType }) =>
        /^\/[cev]l(?:on|at)(?:_vertices)?$/.test(path) || (shape.length === 2 && dataType === 'int32'),
    );
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({ face: [cells, 1], edge: [sides, 1], node: [x, 0] }),
      async read() {
        const [xs, ys] = await Promise.all([x, y].map((array) => unpackedValues(file, array)));
        const layout = { nodeCount: xs.length, axis: 1, first: 1 };
        return {
          name: 'mesh',
          crs: LON_LAT,
          nodes: nodesFrom(xs, ys, /^deg/i.test(unitsOf(x)) ? 1 : DEGREES_PER_RADIAN),
          faces: await readNodeTable(file, cells, { ...layout, location: 'face' }),
          edges: sides && (await readNodeTable(file, sides, { ...layout, location: 'edge' })),
        };
      },
    });
  },
};
