// HEC-RAS's HDF5 geometry and results: a mesh for each 2-D flow area. Its "cells" are faces here, its "faces" are
// edges, and its "face points" are nodes.
import type { Location } from '../../grid/mesh/mesh.ts';
import { strptime } from '../../time/strptime.ts';
import { type ArrayInfo, type ElementDimension, groupOf, lastPart } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { textIn } from '../conventions/attribute-grids.ts';
import type { Convention, FileEditor } from '../conventions/file-editor.ts';
import type { DatasetOptions } from '../options.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import { crsOf, nodesFrom } from './parts.ts';

const CELL_TABLE = /^\/Geometry\/2D Flow Areas\/[^/]+\/Cells FacePoint Indexes$/;
const UNIT = /^(?:f(?:ee)?t|m|meters?|cfs|cms|pa|(?:ft|m|lbf?|n)[\^\d]*\/\S+)$/i;

/** As in `01JAN1999 24:00:00`, with milliseconds after one more colon in newer files. */
function instantOf(stamp: string): number {
  const [, date, ...clock] =
    /^(\d\d[a-z]{3}\d{4}) (\d\d):?(\d\d)(?::(\d\d))?(?::(\d{3}))?/i.exec(stamp.trim()) ?? [];
  const [hours, minutes, seconds, ms] = clock.map((part) => Number(part ?? 0));
  return (
    ((date && strptime('%d%b%Y', date, 'standard')) as number) +
    ((hours * 60 + minutes) * 60 + seconds) * 1000 +
    ms
  );
}

/** Each block of output has times of its own, beside the groups that hold its series. Gives the series. */
async function dateSeries(editor: FileEditor): Promise<ArrayInfo[]> {
  const dated: ArrayInfo[] = [];
  for (const stamps of editor.arrays.filter(
    ({ path, dataType }) => lastPart(path) === 'Time Date Stamp' && dataType === 'string',
  )) {
    const block = groupOf(stamps.path);
    // Steps may be less than a second apart.
    const finest =
      editor.arrays.find(
        ({ path, shape }) => path.startsWith(`${stamps.path} `) && shape[0] === stamps.shape[0],
      ) ?? stamps;
    const times = (await editor.file.readText(finest)).map(instantOf);
    editor.remove(({ path }) => groupOf(path) === block && lastPart(path).startsWith('Time'));
    for (const array of editor.arrays) {
      if (!array.path.startsWith(`${block}/`) || array.shape.length !== 2 || array.shape[0] !== times.length)
        continue;
      array.dimensions = [`${block}/Time`, `${groupOf(array.path)}/column`];
      dated.push(array);
    }
    editor.addTimeAxis(`${block}/Time`, times);
  }
  return dated;
}

/** Adds an area's mesh, and gives the arrays that lie on it. */
async function addArea(
  editor: FileEditor,
  cells: ArrayInfo,
  series: readonly ArrayInfo[],
  options: DatasetOptions,
): Promise<ArrayInfo[]> {
  const [group, name] = [groupOf(cells.path), lastPart(groupOf(cells.path))];
  const [points, sides] = ['FacePoints Coordinate', 'Faces FacePoint Indexes'].map((part) =>
    editor.find(`${group}/${part}`),
  );
  if (!points) return [];
  const [total, width] = cells.shape;
  // Outside each side of the perimeter is a ghost cell, which has two points and no area.
  const corners = await unpackedValues(editor.file, cells);
  const real = Array.from({ length: total }, (_, cell) => cell).filter(
    (cell) => corners[cell * width + 2] >= 0,
  );
  const dimensions = new Map<Location, ElementDimension>([
    ['face', { name: `${name} cells`, size: real.length }],
    ['node', { name: `${name} face points`, size: points.shape[0] }],
  ]);
  if (sides) dimensions.set('edge', { name: `${name} faces`, size: sides.shape[0] });

  const placed = editor.arrays.filter((array) => {
    const { path, shape, dataType } = array;
    const isSummary = path.includes('/Summary Output/') && shape.length === 2 && shape[0] <= 3;
    const isField = series.includes(array) || isSummary || (shape.length === 1 && dataType === 'float32');
    if (!isField || !groupOf(path).endsWith(`/2D Flow Areas/${name}`)) return false;
    const named = /Node|Face ?Point/.test(lastPart(path))
      ? 'node'
      : /Face/.test(lastPart(path))
        ? 'edge'
        : 'face';
    const location = ([named, 'face', 'edge', 'node'] as const).find(
      (one) => shape.at(-1) === (one === 'face' ? total : dimensions.get(one)?.size),
    );
    if (!location) return false;
    const { name: dimension, size } = dimensions.get(location) as ElementDimension;
    // A summary's first row holds its values, and the next the times at which they were met.
    const picks = location === 'face' ? real : Array.from({ length: size }, (_, element) => element);
    editor.regroup(array, isSummary ? [0, 1] : [shape.length - 1], [{ path: `/${dimension}`, size }], picks);
    return true;
  });
  editor.regroup(cells, [0], [{ path: `/${name} cells`, size: real.length }], real);

  const { file } = editor;
  editor.meshes.push({
    name,
    dimensions,
    async read() {
      const pairs = await unpackedValues(file, points);
      const layout = { nodeCount: points.shape[0], first: 0 };
      return {
        name,
        crs: await crsOf(textIn(file.attributes, 'Projection'), options),
        nodes: nodesFrom(
          pairs.filter((_, i) => i % 2 === 0),
          pairs.filter((_, i) => i % 2 === 1),
        ),
        faces: await readNodeTable(file, cells, { ...layout, location: 'face', axis: 1 }),
        edges: sides && (await readNodeTable(file, sides, { ...layout, location: 'edge', axis: 0 })),
      };
    },
  });
  return placed;
}

export const hecRas: Convention = {
  name: 'HEC-RAS',
  recognizes: ({ arrays }) => arrays.some(({ path }) => CELL_TABLE.test(path)),
  async restate(editor, options) {
    const series = await dateSeries(editor);
    const data = new Set(series);
    for (const cells of editor.arrays.filter(({ path }) => CELL_TABLE.test(path)))
      for (const array of await addArea(editor, cells, series, options)) data.add(array);
    // The rest are hundreds of tables that describe the model.
    editor.remove((array) => !data.has(array) && !(array.isComputed && lastPart(array.path) === 'Time'));
    for (const { attributes } of data) {
      // Older files keep the unit under the quantity's name, as in WSEL = "Feet".
      attributes.units ??= Object.values(attributes).find(
        (value) => typeof value === 'string' && UNIT.test(value),
      );
      attributes.coordinates = undefined;
    }
  },
};
