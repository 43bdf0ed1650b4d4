import { asNumbers } from '../../codec/numbers.ts';
import { Fault } from '../../errors.ts';
import type { Connectivity } from '../../grid/mesh/mesh.ts';
import { type ArrayFile, type ArrayInfo, lastPart, numberAttributes } from '../arrays.ts';
import { arraysNamedBy, unpackedValues } from '../cf/coordinates.ts';
import { cfType, inType } from '../cf/packing.ts';
import { elementAxis } from './detect.ts';

const MOST_CORNERS = 1000;

/** Without a `start_index` it is 0, unless the numbers themselves run from 1 to `count`, as FVCOM's do. */
function startIndex(array: ArrayInfo, values: { includes(value: number): boolean }, count: number): number {
  return numberAttributes(array, 'start_index')[0] ?? Number(values.includes(count) && !values.includes(0));
}

/** A list of some of `count` things, checked and counted from 0. */
export async function readIndices(
  file: ArrayFile,
  array: ArrayInfo,
  count: number,
  thing: string,
): Promise<number[]> {
  const values = await unpackedValues(file, array);
  const first = startIndex(array, values, count);
  const bad = values.findIndex(
    (value) => !Number.isInteger(value) || value < first || value >= first + count,
  );
  if (bad < 0) return values.map((value) => value - first);
  throw new Fault(
    'bad-file',
    `Entry ${bad} (counting from 0) of "${lastPart(array.path)}" names ${thing} ${values[bad]}, and there are only ${first} to ${first + count - 1}.`,
  );
}

export interface ConnectivityLayout {
  location: 'face' | 'edge';
  nodeCount: number;
  /** Which of the table's two dimensions counts the elements. */
  axis: number;
  /** The number of the first node, where a model fixes it. Any lower number is then padding. */
  first?: number;
  /** Each element's number of nodes, where a model pads its rows with leftovers. */
  sizes?: ArrayLike<number>;
}

/** A UGRID mesh's face or edge connectivity, or nothing if it names none. */
export async function readConnectivity(
  file: ArrayFile,
  topology: ArrayInfo,
  location: 'face' | 'edge',
  nodeCount: number,
): Promise<Connectivity | undefined> {
  const [array] = arraysNamedBy(file, topology, `${location}_node_connectivity`);
  if (!array || array.shape.includes(0)) return undefined;
  const axis = array.shape.length === 2 ? elementAxis(file, topology, location, array) : 0;
  return readNodeTable(file, array, { location, nodeCount, axis });
}

/** A table of each element's nodes: checked, counted from 0, and without repeated nodes. */
export async function readNodeTable(
  file: ArrayFile,
  array: ArrayInfo,
  layout: ConnectivityLayout,
): Promise<Connectivity> {
  const { location, nodeCount, axis, sizes } = layout;
  const broken = (cause: string): Fault =>
    new Fault('bad-file', `The connectivity "${lastPart(array.path)}" is broken: ${cause}.`);
  if (array.shape.length !== 2 || !array.dataType || array.dataType === 'string')
    throw broken('it is not a table of numbers');
  const [count, width] = [array.shape[axis], array.shape[1 - axis]];
  if (location === 'edge' ? width !== 2 : width > MOST_CORNERS) {
    throw broken(
      `it gives each ${location} ${width} nodes. If its dimensions are the other way round, the mesh needs a ${location}_dimension attribute`,
    );
  }
  const stored = asNumbers(inType((await file.read([{ array }]))[0], cfType(array)));
  const first = layout.first ?? startIndex(array, stored, nodeCount);
  if (first !== 0 && first !== 1) throw broken(`its start_index is ${first}, not 0 or 1`);
  const declared = ['_FillValue', 'missing_value'].flatMap((name) => numberAttributes(array, name));
  const padsWithLowNumbers = declared.length === 0 || layout.first !== undefined;
  const isFill = (value: number): boolean => {
    if (value >= first && value < first + nodeCount) return false;
    return (
      Number.isNaN(value) ||
      value === array.defaultFill ||
      declared.includes(value) ||
      (padsWithLowNumbers && value < first)
    );
  };
  const nodes = new Int32Array(count * width).fill(-1);
  let widest = 0;
  for (let element = 0; element < count; element++) {
    const fault = (cause: string): Fault =>
      broken(`${location} ${element + first} (counting from ${first}) ${cause}`);
    let [corners, ended] = [0, false];
    for (let corner = 0; corner < Math.min(width, sizes?.[element] ?? width); corner++) {
      const value = stored[axis === 0 ? element * width + corner : corner * count + element];
      if (isFill(value)) {
        ended = true;
        continue;
      }
      if (ended) throw fault('has a node after a fill value');
      const node = value - first;
      if (!Number.isInteger(node) || node < 0 || node >= nodeCount) {
        const hint =
          first === 0 && node === nodeCount ? '. If nodes are counted from 1, it needs start_index = 1' : '';
        throw fault(`names node ${value}, and the nodes are ${first} to ${first + nodeCount - 1}${hint}`);
      }
      // Some models pad a face by repeating its first or last node.
      const repeats =
        corners > 0 && (node === nodes[element * width] || node === nodes[element * width + corners - 1]);
      if (location === 'edge' || !repeats) nodes[element * width + corners++] = node;
    }
    if (corners < (location === 'face' ? 3 : 2))
      throw fault(`has only ${corners} different ${corners === 1 ? 'node' : 'nodes'}`);
    widest = Math.max(widest, corners);
  }
  return { width: widest, nodes: widest === width ? nodes : nodes.filter((_, at) => at % width < widest) };
}
