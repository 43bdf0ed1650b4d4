// Coastal models that write a table of triangles beside their nodes, with no UGRID attributes: FVCOM, files made
// for NOAA's GNOME, and older ADCIRC, SELFE and FESOM.
import { LON_LAT } from '../../grid/crs.ts';
import type { Mesh } from '../../grid/mesh/mesh.ts';
import type { ArrayFile, ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { mappingOfText } from '../cf/grid-mapping.ts';
import { unitsOf } from '../cf/positions.ts';
import { textIn } from '../conventions/attribute-grids.ts';
import type { Convention } from '../conventions/file-editor.ts';
import type { DatasetOptions } from '../options.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import { crsOf, dimensionsFrom, isOnGlobe, nodesFrom } from './parts.ts';

type Pair = [x: ArrayInfo, y: ArrayInfo];

const TABLE = /^\/(?:nv|ele|elements?|face_nodes|tri|triangles)$/;
/** FVCOM's centres, neighbours and interpolation weights, and GNOME's list of boundary segments. */
const TOPOLOGY = /^\/(?:(?:lon|lat|x|y)c?|nbe|ntsn|nbsn|ntve|nbve|a[12]u|aw[0xy]|bnd|partition)$/;

function tableOf({ arrays }: Pick<ArrayFile, 'arrays'>): ArrayInfo | undefined {
  return arrays.find(
    ({ path, shape }) =>
      TABLE.test(path) &&
      [2, 3].includes(shape.length) &&
      shape.slice(-2).some((length) => length === 3 || length === 4),
  );
}

function pairNamed({ arrays }: Pick<ArrayFile, 'arrays'>, ...names: RegExp[]): Pair | undefined {
  const [x, y] = names.map((name) => arrays.find(({ path, shape }) => name.test(path) && shape.length === 1));
  return x && y && x.dimensions[0] === y.dimensions[0] ? [x, y] : undefined;
}

function pairsOf(file: Pick<ArrayFile, 'arrays'>): { geographic?: Pair; planar?: Pair } {
  return {
    geographic: pairNamed(file, /^\/lon(?:gitude)?$/, /^\/lat(?:itude)?$/),
    planar: pairNamed(file, /^\/x$/, /^\/y$/),
  };
}

/** FVCOM writes both pairs, and fills with zeros the one that the run did not use. */
async function readNodes(file: ArrayFile, options: DatasetOptions): Promise<Pick<Mesh, 'crs' | 'nodes'>> {
  const pairs = pairsOf(file);
  const [geographic, planar] = await Promise.all(
    [pairs.geographic, pairs.planar].map(async (pair) => {
      const values = pair && (await Promise.all(pair.map((array) => unpackedValues(file, array))));
      return values?.[0].some((x) => x !== values[0][0] && !Number.isNaN(x)) ? values : undefined;
    }),
  );
  const wantsPlane = options.crs !== undefined && !(await mappingOfText(options.crs)).crs.angular;
  if (geographic && isOnGlobe(geographic[0], geographic[1]) && !(wantsPlane && planar))
    return { crs: await crsOf(LON_LAT, options), nodes: nodesFrom(geographic[0], geographic[1]) };
  const [xs, ys] = planar ?? geographic ?? [[Number.NaN], [Number.NaN]];
  const inDegrees = pairs.planar && /^deg/i.test(unitsOf(pairs.planar[0])) && isOnGlobe(xs, ys);
  const projection = textIn(file.attributes, 'CoordinateProjection').replace(/(^|\s)(?=\w+=)/g, '$1+');
  return { crs: await crsOf(inDegrees ? LON_LAT : projection, options), nodes: nodesFrom(xs, ys) };
}

export const triangles: Convention = {
  recognizes: (file) => tableOf(file) !== undefined && Object.values(pairsOf(file)).some(Boolean),
  restate(editor, options) {
    const table = tableOf(editor) as ArrayInfo;
    // Files that were joined along time repeat the table at every step.
    if (table.shape.length === 3) editor.regroup(table, [0], [], [0]);
    const { file } = editor;
    const { geographic, planar } = pairsOf(file);
    const [x] = (geographic ?? planar) as Pair;
    const [rows, columns] = table.shape;
    const axis = Number(rows <= 4 && (columns > 4 || /^\/three$/.test(table.dimensions[0])));
    editor.remove((array) => array === table || TOPOLOGY.test(array.path));
    const name = String(editor.arrays.find(({ attributes }) => attributes.mesh)?.attributes.mesh ?? 'mesh');
    editor.meshes.push({
      name,
      dimensions: dimensionsFrom({ node: [x, 0], face: [table, axis] }),
      async read() {
        // All these models count from 1, but tools that cut their files may count from 0. A 0 may also pad a triangle.
        const numbers = await unpackedValues(file, table);
        const first = Number(
          table.attributes.start_index ?? (numbers.includes(x.shape[0]) || !numbers.includes(0)),
        );
        const faces = await readNodeTable(file, table, {
          location: 'face',
          nodeCount: x.shape[0],
          axis,
          first,
        });
        return { name, ...(await readNodes(file, options)), faces };
      },
    });
  },
};
