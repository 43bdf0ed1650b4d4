import { Fault, isFault } from '../../errors.ts';
import type { Location, Mesh } from '../../grid/mesh/mesh.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../arrays.ts';
import { arraysNamedBy } from '../cf/coordinates.ts';
import { openArrays } from '../formats.ts';
import type { SourceRequest } from '../source.ts';
import { type ElementDimension, elementDimensions, statedLocation, topologiesOf } from './detect.ts';
import { readMesh } from './read-mesh.ts';

export interface FoundMesh {
  name: string;
  dimensions: Map<Location, ElementDimension>;
  /** A fault, for a mesh that is broken. */
  mesh: Mesh | Fault;
}

/** `nMesh2_face` and `mesh2d_nFaces`: the two usual ways to name a dimension after its mesh. */
const ELEMENT_DIMENSION = /^(?:n(\w+)_(?:node|edge|face)|(\w+)_n(?:Node|Edge|Face)s)$/;

/** A data file may carry its mesh's topology variable, and none of the parts that it names. */
export function wholeTopologies(file: ArrayFile): ArrayInfo[] {
  return topologiesOf(file).filter(
    (topology) => arraysNamedBy(file, topology, 'node_coordinates').length > 0,
  );
}

export async function findMesh(
  file: ArrayFile,
  topology: ArrayInfo,
  { options }: SourceRequest,
): Promise<FoundMesh> {
  const mesh = await readMesh(file, topology, options).catch((error) =>
    isFault(error, 'bad-file') ? error : Promise.reject(error),
  );
  return { name: lastPart(topology.path), dimensions: elementDimensions(file, topology), mesh };
}

/**
 * The mesh that an array needs from another file. Some models, such as SCHISM, leave out `location` or `mesh`
 * too, and then only a dimension's name tells, unless the file draws those cells itself.
 */
export function absentMeshName(file: ArrayFile, array: ArrayInfo): string | undefined {
  const stated = lastPart(textAttribute(array, 'mesh')?.trim() ?? '');
  if (stated && statedLocation(array)) return stated;
  for (const dimension of array.dimensions) {
    const [, before, after] = ELEMENT_DIMENSION.exec(lastPart(dimension)) ?? [];
    const isDrawn = (other: ArrayInfo): boolean =>
      other.dimensions.includes(dimension) && arraysNamedBy(file, other, 'bounds').length > 0;
    if ((before ?? after) && !file.arrays.some(isDrawn)) return stated || (before ?? after);
  }
  return undefined;
}

/** A mesh that is kept in another file of the dataset. */
export async function findInSiblings(name: string, request: SourceRequest): Promise<FoundMesh> {
  for await (const sibling of request.siblings?.() ?? []) {
    const file = await openArrays({ ...request, ...sibling, siblings: undefined }).catch((error) =>
      isFault(error, 'bad-file') ? undefined : Promise.reject(error),
    );
    const topology =
      file && wholeTopologies(file).find(({ path }) => lastPart(path).toLowerCase() === name.toLowerCase());
    if (topology) return findMesh(file, topology, request);
  }
  throw new Fault(
    'not-ready',
    `Its data lies on the mesh "${name}", which is in another file. Add that file to the same dataset.`,
  );
}
