import { type Fault, isFault } from '../../errors.ts';
import type { Location, Mesh } from '../../grid/mesh/mesh.ts';
import { type ArrayFile, type ArrayInfo, type ElementDimension, lastPart, textAttribute } from '../arrays.ts';
import { arraysNamedBy } from '../cf/coordinates.ts';
import { withProducerConventions } from '../conventions/conventions.ts';
import { openArrays } from '../formats.ts';
import type { DatasetOptions } from '../options.ts';
import type { SourceRequest } from '../source.ts';
import { elementDimensions, statedLocation, wholeTopologies } from './detect.ts';
import { readMesh } from './read-mesh.ts';

export interface FoundMesh {
  name: string;
  dimensions: Map<Location, ElementDimension>;
  /** Its UGRID topology variable, if it has one. */
  topology?: ArrayInfo;
  /** Gives a fault, for a mesh that is broken. */
  read(): Promise<Mesh | Fault>;
}

/** `nMesh2_face` and `mesh2d_nFaces`: the two usual ways to name a dimension after its mesh. */
const ELEMENT_DIMENSION = /^(?:n(\w+)_(?:node|edge|face)|(\w+)_n(?:Node|Edge|Face)s)$/;

function faultOr(reading: Promise<Mesh>): Promise<Mesh | Fault> {
  return reading.catch((error) => (isFault(error, 'bad-file') ? error : Promise.reject(error)));
}

/** A file's meshes, by UGRID or by a model's own convention. Each is read when it is first asked for. */
export function meshesOf(file: ArrayFile, options: DatasetOptions): FoundMesh[] {
  const stated = wholeTopologies(file).map((topology) => ({
    name: lastPart(topology.path),
    topology,
    dimensions: elementDimensions(file, topology),
    read: () => readMesh(file, topology, options),
  }));
  return [...stated, ...(file.meshes ?? [])].map((found) => {
    let reading: Promise<Mesh | Fault> | undefined;
    return { ...found, read: () => (reading ??= faultOr(found.read())) };
  });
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

/** The meshes of each of the dataset's other files in turn. */
export async function* meshesInFiles(request: SourceRequest): AsyncIterable<FoundMesh[]> {
  for await (const sibling of request.siblings?.() ?? []) {
    const own = { ...request, ...sibling, siblings: undefined, formerVariables: undefined };
    const file = await openArrays(own)
      .then((arrays) => withProducerConventions(arrays, own))
      .catch((error) => (isFault(error, 'bad-file') ? undefined : Promise.reject(error)));
    if (file) yield meshesOf(file, request.options);
  }
}

/** The first mesh that is wanted, among the other files of the dataset. */
export async function findInSiblings(
  request: SourceRequest,
  isWanted: (mesh: FoundMesh) => boolean,
): Promise<FoundMesh | undefined> {
  for await (const meshes of meshesInFiles(request)) if (meshes.some(isWanted)) return meshes.find(isWanted);
  return undefined;
}

/** The locations that a dimension's name suggests, the likeliest first. CAM's `ncol` may be either of two. */
const LOCATIONS_BY_NAME: [RegExp, Location[]][] = [
  [/node|vert(?:ex|ices)|^nod2$/i, ['node']],
  [/edge/i, ['edge']],
  [/face|cell|elem|^nele$|^grid_size$/i, ['face']],
  [/^ncol(?:_[a-z])?$|^lndgrid$/i, ['face', 'node']],
];
const MAP_DIMENSION = /row|^n?[xy]$|lat|lon/i;

/** A dimension that is named like a mesh's elements, in an array that nothing else places. */
export function elementsAlong(
  array: ArrayInfo,
): { x: number; name: string; size: number; locations: Location[] } | undefined {
  const names = array.dimensions.map(lastPart);
  if (names.some((name) => MAP_DIMENSION.test(name))) return undefined;
  const [longest] = names
    .flatMap((name, x) => {
      const locations = LOCATIONS_BY_NAME.find(([pattern]) => pattern.test(name))?.[1];
      return locations ? { x, name, size: array.shape[x], locations } : [];
    })
    .sort((a, b) => b.size - a.size);
  return longest;
}

/** Where an array lies on a mesh that has as many elements as its dimension, of the kind that its name suggests. */
export function placeByLength(
  { dimensions }: FoundMesh,
  array: ArrayInfo,
): { location: Location; x: number } | undefined {
  const elements = elementsAlong(array);
  const location = elements?.locations.find((one) => dimensions.get(one)?.size === elements.size);
  return elements && location && { location, x: elements.x };
}
