import { cached } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import { describeMesh, type StoredElements } from '../../grid/mesh/describe.ts';
import { type Location, type Mesh, TIMELESS } from '../../grid/mesh/mesh.ts';
import type { GridDescription } from '../../grid/spec.ts';
import type { ArrayFile, ArrayInfo } from '../arrays.ts';
import { arraysNamedBy } from '../cf/coordinates.ts';
import type { Claim, Space } from '../cf/placement.ts';
import type { SourceRequest } from '../source.ts';
import { readIndices } from './connectivity.ts';
import { partsOf, placeOn, statedLocation, topologiesOf } from './detect.ts';
import { absentMeshName, type FoundMesh, findInSiblings, findMesh, wholeTopologies } from './found-mesh.ts';
import { type Arrangement, arrangementOfSet, rearranged } from './reorder.ts';

/** The UGRID conventions: data on the nodes, edges or faces of a mesh. */
export async function claimMeshes(file: ArrayFile, request: SourceRequest): Promise<Claim> {
  const own = new Map<ArrayInfo, FoundMesh>();
  for (const topology of wholeTopologies(file)) own.set(topology, await findMesh(file, topology, request));
  const meshes = [...own.values()];
  if (meshes.length > 0 && meshes.every(({ mesh }) => isFault(mesh))) throw meshes[0].mesh;

  const elsewhere = new Map<string, Promise<FoundMesh>>();
  const layouts = new Map<
    Mesh,
    { describe: (location: Location) => StoredElements; at: Partial<Record<Location, StoredElements>> }
  >();
  let hasData = false;

  const elementsAt = async ({ mesh }: FoundMesh, location: Location): Promise<StoredElements> => {
    if (mesh instanceof Fault) throw mesh;
    const layout = layouts.get(mesh) ?? {
      describe: await describeMesh(mesh, { reach: request.options.networkReach, signal: request.signal }),
      at: {},
    };
    layouts.set(mesh, layout);
    layout.at[location] ??= layout.describe(location);
    return layout.at[location];
  };

  const spaceOn = (grid: GridDescription, x: number, arrangement: Arrangement): Space => ({
    grid,
    x,
    arrange: (variable) => rearranged(variable, arrangement, request.scratch),
  });

  const meshOf = async (array: ArrayInfo): Promise<FoundMesh | undefined> => {
    const here =
      own.get(arraysNamedBy(file, array, 'mesh')[0]) ??
      meshes.find(({ dimensions }) => placeOn(dimensions, array, false));
    // A dimension's name is too little to go by beside another mesh, or against the user's word.
    const mayGuess = meshes.length === 0 && !request.options.x;
    if (here || !(mayGuess || (array.attributes.mesh && statedLocation(array)))) return here;
    const name = absentMeshName(file, array);
    return name ? cached(elsewhere, name, () => findInSiblings(name, request)) : undefined;
  };

  const spaceOfSet: Claim['spaceOf'] = async (array) => {
    const [set] = arraysNamedBy(file, array, 'location_index_set');
    const [mesh, location] = [await meshOf(set), statedLocation(set)];
    const x = array.dimensions.indexOf(set.dimensions[0]);
    if (!mesh || !location || !mesh.dimensions.has(location) || x < 0) return undefined;
    const { grid, order } = await elementsAt(mesh, location);
    return spaceOn(grid, x, arrangementOfSet(order, await readIndices(file, set, order.length, location)));
  };

  return {
    describing: new Set(topologiesOf(file).flatMap((topology) => partsOf(file, topology))),
    async spaceOf(array) {
      if (arraysNamedBy(file, array, 'location_index_set').length > 0) return spaceOfSet(array);
      const mesh = await meshOf(array);
      hasData ||= mesh !== undefined;
      const place = mesh && placeOn(mesh.dimensions, array, true);
      if (place) {
        const { grid, order } = await elementsAt(mesh, place.location);
        return spaceOn(grid, place.x, { columns: order.length, order });
      }
      const location = statedLocation(array);
      if (!mesh || !location) return undefined;
      const size = mesh.dimensions.get(location)?.size;
      const cause = size
        ? `has ${size} ${location}s, and its own shape is ${array.shape.join(' × ')}`
        : `has no ${location}_node_connectivity`;
      throw new Fault('bad-file', `It lies on the ${location}s of "${mesh.name}", which ${cause}.`);
    },
    settle(source) {
      if (meshes.length > 0 && source.variables.length === 0 && !hasData) source.meshOnly = true;
      const hasSteps = source.variables.some(({ traits }) => !traits?.timeless);
      for (const variable of source.variables) {
        const { spec } = variable.grid;
        if (spec.kind !== 'mesh') continue;
        const isSteady = hasSteps && variable.traits?.timeless;
        variable.attributes = {
          ...variable.attributes,
          mesh: spec.mesh,
          location: spec.location,
          ...(isSteady && { [TIMELESS]: 1 }),
        };
      }
    },
  };
}
