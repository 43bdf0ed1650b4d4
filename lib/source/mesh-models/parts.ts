// What the adapters for models' own meshes have in common.
import { Fault, isFault } from '../../errors.ts';
import { LON_LAT, wrapLongitude } from '../../grid/crs.ts';
import type { Connectivity, Location, Mesh } from '../../grid/mesh/mesh.ts';
import { type ArrayFile, type ArrayInfo, type ElementDimension, lastPart } from '../arrays.ts';
import { mappingOfText } from '../cf/grid-mapping.ts';
import type { DatasetOptions } from '../options.ts';

export const DEGREES_PER_RADIAN = 180 / Math.PI;

/** Whether a file has arrays of all these names at its top. */
export function hasArrays({ arrays }: ArrayFile, ...names: string[]): boolean {
  return names.every((name) => arrays.some(({ path }) => path === `/${name}`));
}

/** For each location, an array that runs along its elements, and which of its dimensions does. */
export function dimensionsFrom(
  along: Partial<Record<Location, [array: ArrayInfo | undefined, dimension: number]>>,
): Map<Location, ElementDimension> {
  return new Map(
    Object.entries(along).flatMap(([location, [array, d]]) =>
      array
        ? [[location as Location, { name: lastPart(array.dimensions[d]), size: array.shape[d] }] as const]
        : [],
    ),
  );
}

/** The `crs` setting, or else the file's CRS. One that cannot be used leaves the mesh in its own coordinates. */
export async function crsOf(
  stated: string | undefined,
  { crs }: DatasetOptions,
): Promise<string | undefined> {
  if (crs) return (await mappingOfText(crs)).text;
  const mapping =
    stated &&
    (await mappingOfText(stated).catch((error) => (isFault(error) ? undefined : Promise.reject(error))));
  return mapping ? mapping.text : undefined;
}

export function isOnGlobe(xs: readonly number[], ys: readonly number[]): boolean {
  return !xs.some((x) => Math.abs(x) > 720) && !ys.some((y) => Math.abs(y) > 90.001);
}

/** The nodes as x, y, x, y…, each times `factor`. */
export function nodesFrom(xs: readonly number[], ys: readonly number[], factor = 1): Float64Array {
  const nodes = new Float64Array(2 * xs.length).map((_, i) => (i % 2 ? ys : xs)[i >> 1] * factor);
  const lost = nodes.findIndex((value) => !Number.isFinite(value));
  if (lost < 0) return nodes;
  throw new Fault('bad-file', `Node ${lost >> 1} (counting from 0) of its mesh has no coordinates.`);
}

/**
 * A mesh from faces that each list their own corners, `width` to a face. Equal corners become one node. A face
 * with fewer than three has no area, and so holds no point.
 */
export function meshFromCorners(
  name: string,
  crs: string | undefined,
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  width: number,
): Mesh {
  const numbers = new Map<string, number>();
  const points: number[] = [];
  const faces: Connectivity = { width, nodes: new Int32Array(xs.length).fill(-1) };
  for (let start = 0; start < xs.length; start += width) {
    const own: number[] = [];
    for (let corner = start; corner < start + width; corner++) {
      const [x, y] = [xs[corner], ys[corner]];
      if (!Number.isFinite(x + y)) continue;
      const key =
        crs === LON_LAT
          ? `${Math.abs(y) >= 90 ? 0 : wrapLongitude(x).toFixed(9)} ${y.toFixed(9)}`
          : `${x} ${y}`;
      if (!numbers.has(key)) numbers.set(key, points.push(x, y) / 2 - 1);
      const node = numbers.get(key) as number;
      if (!own.includes(node)) own.push(node);
    }
    faces.nodes.set(own.length > 0 ? own : [0], start);
  }
  if (points.length === 0) throw new Fault('bad-file', 'The corners of its cells are all missing.');
  return { name, crs, nodes: Float64Array.from(points), faces };
}
