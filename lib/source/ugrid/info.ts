import { basename } from 'node:path';
import { isFault } from '../../errors.ts';
import { elementCount, type Location } from '../../grid/mesh/mesh.ts';
import { boundsOf } from '../../grid/shape/segments.ts';
import { withScratch } from '../../scratch.ts';
import {
  type ArrayFile,
  type ArrayInfo,
  lastPart,
  type ModelMesh,
  numberAttributes,
  textAttribute,
} from '../arrays.ts';
import { arraysNamedBy } from '../cf/coordinates.ts';
import { dataArrays } from '../cf/data-arrays.ts';
import { withProducerConventions } from '../conventions/conventions.ts';
import { formatOf, openArrays } from '../formats.ts';
import type { DatasetOptions } from '../options.ts';
import { elementDimensions, partsOf, placeOn, statedLocation, topologiesOf } from './detect.ts';
import { readMesh } from './read-mesh.ts';

export interface MeshInfo {
  name: string;
  /** 1 for a network, 2 for faces. */
  topologyDimension?: number;
  nodes?: number;
  edges?: number;
  faces?: number;
  mostNodesPerFace?: number;
  crs?: string;
  /** Of the nodes, in the mesh's own coordinates. */
  extent?: readonly number[];
  /** Why the mesh cannot be used, if it cannot. */
  problem?: string;
  variables: { name: string; location: Location; dataType?: string; dimensions: string[]; units?: string }[];
}

async function infoOf(
  file: ArrayFile,
  found: ModelMesh & { topology?: ArrayInfo },
  data: ArrayInfo[],
): Promise<MeshInfo> {
  const { dimensions, topology } = found;
  const variables = data.flatMap((array) => {
    const [set] = arraysNamedBy(file, array, 'location_index_set');
    const [named] = arraysNamedBy(file, set ?? array, 'mesh');
    if (topology && (named ?? topology) !== topology) return [];
    const location = set ? statedLocation(set) : placeOn(dimensions, array, named !== undefined)?.location;
    const described = {
      dataType: array.dataType,
      dimensions: array.dimensions.map(lastPart),
      units: textAttribute(array, 'units'),
    };
    return location ? { name: array.path.slice(1), location, ...described } : [];
  });
  try {
    const mesh = await found.read();
    const [nodes, edges, faces] = (['node', 'edge', 'face'] as const).map((location) =>
      elementCount(mesh, location),
    );
    const counts = { nodes, edges, faces, mostNodesPerFace: mesh.faces?.width };
    return {
      name: mesh.name,
      topologyDimension: mesh.faces ? 2 : 1,
      ...counts,
      crs: mesh.crs,
      extent: boundsOf(mesh.nodes),
      variables,
    };
  } catch (error) {
    if (!isFault(error, 'bad-file')) throw error;
    const [topologyDimension] = topology ? numberAttributes(topology, 'topology_dimension') : [2];
    return { name: found.name, topologyDimension, problem: error.message, variables };
  }
}

/** Describes the meshes of a local file and the variables on them. A file with no mesh gives an empty list. */
export function detectMeshes(path: string, options: DatasetOptions = {}): Promise<MeshInfo[]> {
  return withScratch(async (scratch) => {
    const request = { path, name: basename(path), options, scratch };
    if (!('openArrays' in (await formatOf(request)))) return [];
    const file = await withProducerConventions(await openArrays(request), request);
    const topologies = topologiesOf(file);
    const parts = new Set(topologies.flatMap((topology) => partsOf(file, topology)));
    const data = dataArrays(file, options).filter((array) => !parts.has(array));
    const stated = topologies.map((topology) => ({
      name: topology.path.slice(1),
      topology,
      dimensions: elementDimensions(file, topology),
      read: () => readMesh(file, topology, options),
    }));
    return Promise.all([...stated, ...(file.meshes ?? [])].map((mesh) => infoOf(file, mesh, data)));
  });
}
