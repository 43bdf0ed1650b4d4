// Finds the meshes to write, and cuts them to a box or a shape.
import { basename } from 'node:path';
import { isFault } from '../../errors.ts';
import { boxGeometry, parseFeatures } from '../../grid/geometry.ts';
import type { Box, GridFileReader } from '../../grid/grid.ts';
import { cutMesh, type MeshPart, wholeMesh, withEdges } from '../../grid/mesh/cut.ts';
import { describeMesh } from '../../grid/mesh/describe.ts';
import { decodeMesh } from '../../grid/mesh/mesh.ts';
import { openCarriers } from '../../grid/mesh/open.ts';
import { Table } from '../../grid/mesh/table.ts';
import type { MeshSpec } from '../../grid/spec.ts';
import { withScratch } from '../../scratch.ts';
import type { SourceRequest } from '../../source/source.ts';
import { type FoundMesh, meshesInFiles } from '../../source/ugrid/found-mesh.ts';

/** A mesh as it is stored with a variable. */
export interface StoredMesh {
  gridSpec: MeshSpec;
  readGridFile: GridFileReader;
}

export interface Cut {
  bbox?: Box;
  geometry?: unknown;
  crs?: string;
}

/** The part of the variables' mesh that the request keeps, or nothing if the shape misses it. */
export async function partOf(
  variables: readonly StoredMesh[],
  { bbox, geometry, crs }: Cut,
  signal?: AbortSignal,
): Promise<MeshPart | undefined> {
  // Only a variable on the edges is sure to have come with them.
  const { gridSpec: spec, readGridFile } =
    variables.find(({ gridSpec }) => gridSpec.location === 'edge') ?? variables[0];
  const mesh = withEdges(decodeMesh(await readGridFile('topology'), spec.mesh, spec.crs));
  if (!bbox && !geometry) return wholeMesh(mesh);
  const shape = bbox ? { features: [{ geometry: boxGeometry(bbox) }], crs } : parseFeatures(geometry);
  const geometries = shape.features.map((feature) => feature.geometry);
  const { spans } = await (await openCarriers(spec, readGridFile)).cover(
    geometries,
    crs ?? shape.crs,
    'touched',
    signal,
  );
  const order = await new Table('carrierOrder', spec.carrierOrder, readGridFile).column();
  const carriers = Uint32Array.from(
    spans.flatMap(({ start, length }) => [...order.subarray(start, start + length)]),
  );
  return carriers.length > 0 ? cutMesh(mesh, carriers) : undefined;
}

async function laidOut(found: FoundMesh, signal?: AbortSignal): Promise<StoredMesh> {
  const mesh = await found.read();
  if (isFault(mesh)) throw mesh;
  const { spec, files = {} } = (await describeMesh(mesh, { signal }))(mesh.faces ? 'face' : 'edge').grid;
  return {
    gridSpec: spec as MeshSpec,
    readGridFile: async (name, range) =>
      files[name].subarray(range?.offset, range && range.offset + range.length),
  };
}

/** The meshes of the first of some files that has any. */
export function meshesAmong(
  filesIn: (scratch: string) => SourceRequest['siblings'],
  signal?: AbortSignal,
): Promise<StoredMesh[]> {
  return withScratch(async (scratch) => {
    const request = { path: '', name: '', options: {}, scratch, siblings: filesIn(scratch), signal };
    for await (const meshes of meshesInFiles(request))
      if (meshes.length > 0) return await Promise.all(meshes.map((mesh) => laidOut(mesh, signal)));
    return [];
  });
}

export function meshesOfFile(path: string, signal?: AbortSignal): Promise<StoredMesh[]> {
  async function* only(): AsyncIterable<{ path: string; name: string }> {
    yield { path, name: basename(path) };
  }
  return meshesAmong(() => only, signal);
}
