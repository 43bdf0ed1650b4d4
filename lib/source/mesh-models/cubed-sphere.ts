// The cubed spheres of GEOS, GCHP and FV3: six square panels, along a dimension of their own.
import Flatbush from 'flatbush';
import { Centers } from '../../grid/cells/centers.ts';
import { fromVector, toVector } from '../../grid/cells/ring.ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { Point } from '../../grid/grid.ts';
import { type ArrayFile, type ArrayInfo, lastPart } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { degreesIn } from '../cf/position-values.ts';
import { roleOf } from '../cf/positions.ts';
import type { Convention } from '../conventions/file-editor.ts';
import { meshFromCorners } from './parts.ts';

const PANELS = 6;
const PANEL_DIMENSION = /^(?:nf|n?tiles?|n?faces?|n?panels?)$/i;

/** The longitudes and latitudes of the panels, the smallest pair first: centres, and then any corners. */
function pairsOf({ arrays }: Pick<ArrayFile, 'arrays'>): [ArrayInfo, ArrayInfo][] {
  const onPanels = arrays.filter(({ dimensions, shape }) => {
    const [panels, rows, columns] = shape.slice(-3);
    return (
      shape.length >= 3 &&
      panels === PANELS &&
      rows === columns &&
      PANEL_DIMENSION.test(lastPart(dimensions.at(-3) as string))
    );
  });
  const withRole = (role: 'lon' | 'lat'): ArrayInfo[] =>
    onPanels.filter((array) => roleOf(array) === role || array.path === `/corner_${role}s`);
  return withRole('lon')
    .flatMap((lon): [ArrayInfo, ArrayInfo][] => {
      const lat = withRole('lat').find(({ shape }) => String(shape) === String(lon.shape));
      return lat ? [[lon, lat]] : [];
    })
    .sort(([a], [b]) => (a.shape.at(-1) as number) - (b.shape.at(-1) as number));
}

/** Corners midway between the centres. Each panel guesses those of its border, and guesses that are close become one. */
function estimatedCorners(longitudes: number[], latitudes: number[], side: number): Point[] {
  const [corners, border]: [Point[], number[]] = [[], []];
  for (let panel = 0; panel < PANELS; panel++) {
    const [from, to] = [panel * side ** 2, (panel + 1) * side ** 2];
    const centers = new Centers({
      width: side,
      height: side,
      longitudes: longitudes.slice(from, to),
      latitudes: latitudes.slice(from, to),
    });
    for (let row = 0; row <= side; row++) {
      for (let column = 0; column <= side; column++) {
        if (row % side === 0 || column % side === 0) border.push(corners.length);
        corners.push(centers.corner(column, row));
      }
    }
  }
  const vectors = border.map((corner) => toVector(corners[corner]));
  const index = new Flatbush(vectors.length);
  for (const [x, y] of vectors) index.add(x, y, x, y);
  index.finish();
  // About a third of the smallest cell, on a sphere of radius 1.
  const reach = 0.4 / side;
  for (const [i, [x, y, z]] of vectors.entries()) {
    const close = index
      .search(x - reach, y - reach, x + reach, y + reach)
      .sort((a, b) => a - b)
      .map((other) => vectors[other])
      .filter((other) => Math.hypot(other[0] - x, other[1] - y, other[2] - z) < reach);
    const sum = (axis: number): number => close.reduce((total, vector) => total + vector[axis], 0);
    corners[border[i]] = fromVector([sum(0), sum(1), sum(2)]);
  }
  return corners;
}

export const cubedSphere: Convention = {
  name: 'cubed sphere',
  recognizes: (file) => pairsOf(file).length > 0,
  restate(editor) {
    const pairs = pairsOf(editor);
    // Files that were joined along time repeat the coordinates at every step.
    for (const array of pairs.flat()) if (array.shape.length === 4) editor.regroup(array, [0], [], [0]);
    const { file } = editor;
    const [[centre]] = pairs;
    const [side, along] = [centre.shape[1], [...centre.dimensions]];
    const stated = pairs.find(([{ shape }]) => shape[1] === side + 1);
    const cells = { path: '/cell', size: PANELS * side ** 2 };
    // GEOS adds axes in "degrees" that only count the rows and columns, and tables of how the panels meet.
    editor.remove(
      (array) =>
        pairs.flat().includes(array) ||
        along.includes(array.path) ||
        /^\/(?:[XY]Cdim|n?contacts?|orientation|anchor)$/.test(array.path),
    );
    const inOrder = Int32Array.from({ length: cells.size }, (_, cell) => cell);
    for (const array of editor.arrays) {
      const taken = along.map((path) => array.dimensions.indexOf(path));
      if (!taken.includes(-1) && array.dataType && array.dataType !== 'string')
        editor.regroup(array, taken, [cells], inOrder);
    }
    editor.meshes.push({
      name: 'cubed_sphere',
      dimensions: new Map([['face', { name: 'cell', size: cells.size }]]),
      async read() {
        const [xs, ys] = await Promise.all(
          (stated ?? pairs[0]).map(async (array) => {
            const degrees = degreesIn(array);
            return (await unpackedValues(file, array)).map((value) => value * degrees);
          }),
        );
        const corners = stated ? xs.map((x, i): Point => [x, ys[i]]) : estimatedCorners(xs, ys, side);
        const around = [0, 1, side + 2, side + 1];
        const [across, down] = [0, 1].map((axis) =>
          Float64Array.from({ length: 4 * cells.size }, (_, at) => {
            const [row, column] = [Math.floor((at >> 2) / side), (at >> 2) % side];
            // Each panel has one more row of corners than of cells.
            return corners[(row + Math.floor(row / side)) * (side + 1) + column + around[at % 4]][axis];
          }),
        );
        return meshFromCorners('cubed_sphere', LON_LAT, across, down, 4);
      },
    });
  },
};
