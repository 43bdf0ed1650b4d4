// TUFLOW FV's NetCDF output: triangles and quadrilaterals, each with a column of its own number of layers.
import { LON_LAT } from '../../grid/crs.ts';
import type { ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { textIn } from '../conventions/attribute-grids.ts';
import type { Convention, FileEditor } from '../conventions/file-editor.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import { crsOf, dimensionsFrom, hasArrays, nodesFrom } from './parts.ts';

const TOPOLOGY = /^\/(?:cell_(?:node|Nvert|X|Y)|node_(?:[XY]|NVC2|cell2d_idx|cell2d_weights)|idx[23])$/;

/**
 * The 3-D cells are one long list, column after column, each from the top down. This makes them layers of the
 * 2-D cells, missing below the bed. The faces between layers are one more to a column.
 */
async function unfoldColumns(editor: FileEditor, cells: { path: string; size: number }): Promise<void> {
  const counts = editor.find('/NL');
  const layers = counts ? await unpackedValues(editor.file, counts) : new Array<number>(cells.size).fill(1);
  for (const [list, path, extra] of [
    ['/NumCells3D', '/layer', 0],
    ['/NumLayerFaces3D', '/layer_face', 1],
  ] as const) {
    const depth = layers.reduce((most, count) => Math.max(most, count), 1) + extra;
    const picks = new Int32Array(depth * cells.size).fill(-1);
    let listed = 0;
    for (const [cell, count] of layers.entries())
      for (let layer = 0; layer < count + extra; layer++) picks[layer * cells.size + cell] = listed++;
    const arrays = editor.arrays.filter(
      ({ dimensions, shape }) => shape[dimensions.indexOf(list)] === listed,
    );
    for (const array of arrays) {
      const d = array.dimensions.indexOf(list);
      if (depth === 1) array.dimensions[d] = cells.path;
      else editor.regroup(array, [d], [{ path, size: depth }, cells], picks);
    }
    const numbers = Array.from({ length: depth }, (_, layer) => layer + 1);
    if (depth > 1)
      editor.add({ path, dimensions: [path], shape: [depth], attributes: { positive: 'down' } }, numbers);
  }
}

export const tuflowFv: Convention = {
  name: 'TUFLOW FV',
  recognizes: (file) => hasArrays(file, 'cell_node', 'cell_Nvert', 'node_X', 'node_Y'),
  async restate(editor, options) {
    const { file } = editor;
    const [table, sizes, x, y] = ['/cell_node', '/cell_Nvert', '/node_X', '/node_Y'].map(
      (path) => editor.find(path) as ArrayInfo,
    );
    editor.remove(({ path }) => TOPOLOGY.test(path));
    await unfoldColumns(editor, { path: table.dimensions[0], size: table.shape[0] });
    const time = editor.find('/ResTime')?.attributes;
    if (time) {
      // Its dates are day, month and year: "output time relative to 01/01/1990 00:00:00".
      const [, day, month, year, clock = ''] =
        /(\d\d)\/(\d\d)\/(\d{4})( [\d:]+)?/.exec(textIn(time, 'long_name')) ?? [];
      if (year && !/since/.test(textIn(time, 'units')))
        time.units = `${time.units ?? 'hours'} since ${year}-${month}-${day}${clock}`;
      time.axis = 'T';
      for (const { dimensions, attributes } of editor.arrays)
        if (attributes !== time && dimensions.includes('/Time')) attributes.coordinates = 'ResTime';
    }
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({ node: [x, 0], face: [table, 0] }),
      async read() {
        const [xs, ys, counts] = await Promise.all([x, y, sizes].map((array) => unpackedValues(file, array)));
        const faces = await readNodeTable(file, table, {
          location: 'face',
          nodeCount: xs.length,
          axis: 0,
          first: 1,
          sizes: counts,
        });
        const isSpherical = /^true/i.test(textIn(file.attributes, 'spherical'));
        return {
          name: 'mesh',
          crs: await crsOf(isSpherical ? LON_LAT : undefined, options),
          nodes: nodesFrom(xs, ys),
          faces,
        };
      },
    });
  },
};
