// 3Di's results: square cells of several sizes, each with its own contour. Its 1-D nodes and its flow lines have no
// topology in these files, and stay lists.
import { isFault } from '../../errors.ts';
import type { ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { gridMapping } from '../cf/grid-mapping.ts';
import type { Convention } from '../conventions/file-editor.ts';
import { crsOf, hasArrays, meshFromCorners } from './parts.ts';

const MISSING = -9999;
/** Values of `Mesh2DNode_type`: groundwater, and its boundary. */
const GROUNDWATER = [2, 6];

export const threeDi: Convention = {
  name: '3Di',
  recognizes: (file) =>
    hasArrays(file, 'Mesh2DContour_x', 'Mesh2DContour_y') &&
    file.arrays.some(({ path, shape }) => path === '/Mesh2DContour_x' && shape[0] > 0),
  async restate(editor, options) {
    const { file } = editor;
    const [x, y] = ['x', 'y'].map((axis) => editor.find(`/Mesh2DContour_${axis}`) as ArrayInfo);
    const [[count, width], [along]] = [x.shape, x.dimensions];
    const [xs, ys] = await Promise.all([x, y].map((array) => unpackedValues(file, array)));
    const kinds = editor.find('/Mesh2DNode_type');
    const types = kinds ? await unpackedValues(file, kinds) : [];
    const contourOf = (values: number[], cell: number): number[] =>
      values.slice(cell * width, (cell + 1) * width);
    const drawn = [...Array(count).keys()].filter((cell) =>
      contourOf(xs, cell).every((value) => value !== MISSING && !Number.isNaN(value)),
    );
    const surface = drawn.filter((cell) => !GROUNDWATER.includes(types[cell]));
    editor.remove(({ path }) => /^\/Mesh2D(?:Contour_[xy]|Face_[xy]cc|Node_id)$/.test(path));

    // Under each cell may lie a groundwater cell with the same contour. That becomes a second layer.
    const keyOf = (cell: number): string => `${contourOf(xs, cell)} ${contourOf(ys, cell)}`;
    const below = new Map(
      drawn.filter((cell) => GROUNDWATER.includes(types[cell])).map((cell) => [keyOf(cell), cell]),
    );
    const layer = below.size > 0 ? [{ path: '/groundwater', size: 2 }] : [];
    const picks = [
      ...surface,
      ...(below.size > 0 ? surface.map((cell) => below.get(keyOf(cell)) ?? -1) : []),
    ];
    for (const array of editor.arrays.filter(({ dimensions }) => dimensions.includes(along))) {
      if (array.dataType?.startsWith('float')) array.attributes.missing_value ??= MISSING;
      if (surface.length < count)
        editor.regroup(
          array,
          [array.dimensions.indexOf(along)],
          [...layer, { path: along, size: surface.length }],
          picks,
        );
    }
    editor.meshes.push({
      name: 'Mesh2D',
      dimensions: new Map([['face', { name: along.slice(1), size: surface.length }]]),
      async read() {
        const mapping = await gridMapping(file, x).catch((error) =>
          isFault(error, 'bad-file') ? undefined : Promise.reject(error),
        );
        const [across, down] = [xs, ys].map((values) => surface.flatMap((cell) => contourOf(values, cell)));
        return meshFromCorners('Mesh2D', await crsOf(mapping?.text, options), across, down, width);
      },
    });
  },
};
