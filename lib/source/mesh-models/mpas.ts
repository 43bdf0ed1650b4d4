// The MPAS Mesh Specification: Voronoi cells on a sphere or a plane. Its "vertices" are nodes here.
import { LON_LAT } from '../../grid/crs.ts';
import { cornersOf, type Mesh } from '../../grid/mesh/mesh.ts';
import type { ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { numberIn, textIn } from '../conventions/attribute-grids.ts';
import type { Convention } from '../conventions/file-editor.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import { crsOf, DEGREES_PER_RADIAN, dimensionsFrom, hasArrays, meshFromCorners, nodesFrom } from './parts.ts';

const TOPOLOGY =
  /^\/(?:(?:lon|lat|[xyz])(?:Cell|Edge|Vertex)|indexTo\w+ID|(?:cells|edges|vertices|nEdges|weights|kiteAreas)On(?:Cell|Edge|Vertex))$/;
/** The ocean model writes these below the sea floor, and declares neither. */
const MISSING = [-1e34, -9.999999790214768e33];

/** On a plane that repeats, a cell at the border has corners on the far side. This draws each around its first corner. */
function unwrapped(mesh: Mesh, periods: number[]): Mesh {
  const { width, nodes } = mesh.faces as NonNullable<Mesh['faces']>;
  const [xs, ys] = periods.map((period, axis) =>
    Float64Array.from(nodes, (node, at) => {
      if (node < 0) return Number.NaN;
      const [value, first] = [node, nodes[at - (at % width)]].map(
        (one) => cornersOf(mesh, 'node', one)[axis],
      );
      return period ? value - period * Math.round((value - first) / period) : value;
    }),
  );
  return meshFromCorners(mesh.name, mesh.crs, xs, ys, width);
}

export const mpasMesh: Convention = {
  name: 'MPAS',
  recognizes: (file) =>
    hasArrays(file, 'verticesOnCell') &&
    (hasArrays(file, 'lonVertex', 'latVertex') || hasArrays(file, 'xVertex', 'yVertex')),
  restate(editor, options) {
    const { file, attributes } = editor;
    const isSphere =
      hasArrays(file, 'lonVertex', 'latVertex') &&
      !(/^NO/i.test(textIn(attributes, 'on_a_sphere')) && hasArrays(file, 'xVertex', 'yVertex'));
    const isPeriodic = !isSphere && /^YES/i.test(textIn(attributes, 'is_periodic'));
    const [x, y, cells] = [
      ...(isSphere ? ['lonVertex', 'latVertex'] : ['xVertex', 'yVertex']),
      'verticesOnCell',
    ].map((name) => editor.find(`/${name}`) as ArrayInfo);
    const [sizes, sides] = [
      editor.find('/nEdgesOnCell'),
      isPeriodic ? undefined : editor.find('/verticesOnEdge'),
    ];
    editor.remove(({ path }) => TOPOLOGY.test(path));
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({
        face: [cells, 0],
        edge: [sides, 0],
        node: [isPeriodic ? undefined : x, 0],
      }),
      async read() {
        const [xs, ys] = await Promise.all([x, y].map((array) => unpackedValues(file, array)));
        const layout = { nodeCount: xs.length, axis: 0, first: 1 };
        // The specification has radians, but some tools write degrees.
        const inRadians =
          isSphere &&
          !xs.some((value) => Math.abs(value) > 7) &&
          !/^deg/i.test(textIn(x.attributes, 'units'));
        const mesh = {
          name: 'mesh',
          crs: await crsOf(isSphere ? LON_LAT : undefined, options),
          nodes: nodesFrom(xs, ys, inRadians ? DEGREES_PER_RADIAN : 1),
          faces: await readNodeTable(file, cells, {
            ...layout,
            location: 'face',
            sizes: sizes && (await unpackedValues(file, sizes)),
          }),
          edges: sides && (await readNodeTable(file, sides, { ...layout, location: 'edge' })),
        };
        return isPeriodic
          ? unwrapped(
              mesh,
              ['x_period', 'y_period'].map((name) => numberIn(attributes, name)),
            )
          : mesh;
      },
    });
  },
};

/** What holds for MPAS's output too, which may come without its mesh. */
export const mpasOutput: Convention = {
  recognizes: ({ arrays, attributes }) =>
    ('on_a_sphere' in attributes || 'config_calendar_type' in attributes) &&
    arrays.some(({ dimensions }) => dimensions.includes('/nCells')),
  restate(editor) {
    // Its "gregorian" runs back through year 0, as idealised runs need.
    const calendar = /noleap/.test(textIn(editor.attributes, 'config_calendar_type'))
      ? 'noleap'
      : 'proleptic_gregorian';
    // Files of monthly or daily means have the start and end of each in place of `xtime`.
    const time = editor.find('/xtime') ?? editor.arrays.find(({ path }) => path.startsWith('/xtime_start'));
    if (time) Object.assign(time.attributes, { calendar, axis: 'T' });
    editor.remove((array) => array !== time && array.path.startsWith('/xtime_'));
    for (const { attributes, dataType } of editor.arrays)
      if (dataType?.startsWith('float')) attributes.missing_value ??= MISSING;
  },
};
