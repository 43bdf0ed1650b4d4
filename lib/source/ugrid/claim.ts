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
import {
  absentMeshName,
  elementsAlong,
  type FoundMesh,
  findInSiblings,
  meshesOf,
  placeByLength,
} from './found-mesh.ts';
import { type Arrangement, arrangementOfSet, rearranged } from './reorder.ts';

/** Data on the nodes, edges or faces of a mesh, which is in the same file or in another of the dataset. */
export async function claimMeshes(file: ArrayFile, request: SourceRequest): Promise<Claim> {
  const meshes = meshesOf(file, request.options);
  const outcomes = await Promise.all(meshes.map((mesh) => mesh.read()));
  if (meshes.length > 0 && outcomes.every((outcome) => isFault(outcome))) throw outcomes[0];

  const elsewhere = new Map<string, Promise<FoundMesh | undefined>>();
  const layouts = new Map<
    Mesh,
    { describe: (location: Location) => StoredElements; at: Partial<Record<Location, StoredElements>> }
  >();
  let hasData = false;

  const elementsAt = async (found: FoundMesh, location: Location): Promise<StoredElements> => {
    const mesh = await found.read();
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
      meshes.find(({ topology }) => topology && topology === arraysNamedBy(file, array, 'mesh')[0]) ??
      meshes.find(({ dimensions }) => placeOn(dimensions, array, false));
    // A dimension's name is too little to go by beside another mesh, or against the user's word.
    const mayGuess = meshes.length === 0 && !request.options.x;
    if (here || !(mayGuess || (array.attributes.mesh && statedLocation(array)))) return here;
    const name = absentMeshName(file, array);
    if (!name) return undefined;
    // A name that was only read from a dimension's, or a mesh that has none, leaves the sizes to go by.
    const isWanted = (other: FoundMesh): boolean =>
      other.name.toLowerCase() === name.toLowerCase() ||
      (!(other.topology && array.attributes.mesh) &&
        (placeOn(other.dimensions, array, true) ?? placeByLength(other, array)) !== undefined);
    const found = await cached(elsewhere, name, () => findInSiblings(request, isWanted));
    if (found) return found;
    throw new Fault(
      'not-ready',
      `Its data lies on the mesh "${name}", which is in another file. Add that file to the same dataset.`,
    );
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
      const place =
        mesh &&
        (placeOn(mesh.dimensions, array, true) ??
          (statedLocation(array) ? undefined : placeByLength(mesh, array)));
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
    async spaceByLength(array) {
      const elements = request.options.x ? undefined : elementsAlong(array);
      if (!elements) return undefined;
      const { name, size } = elements;
      const fits = (mesh: FoundMesh): boolean => placeByLength(mesh, array) !== undefined;
      const mesh =
        meshes.find(fits) ??
        (await cached(elsewhere, `${size} ${name}`, () => findInSiblings(request, fits)));
      const place = mesh && placeByLength(mesh, array);
      if (!place)
        throw new Fault(
          'not-ready',
          `Its ${size} cells along "${name}" have no bounds or mesh. Add the file of their mesh to the same dataset; or, to choose them by index with select, set "x" to "${name}" in dataset.json.`,
        );
      hasData = true;
      const { grid, order } = await elementsAt(mesh, place.location);
      return spaceOn(grid, place.x, { columns: order.length, order });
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
