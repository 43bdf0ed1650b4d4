import { deflateSync } from 'node:zlib';
import { Fault } from '../../errors.ts';
import { type Crs, RADIANS, resolveCrs, wrapLongitude } from '../crs.ts';
import type { Point } from '../grid.ts';
import { Pacer } from '../pacer.ts';
import { boundsOf } from '../shape/segments.ts';
import type { CellsSpec } from '../spec.ts';
import { PAGE_FIELDS, pageCount, pageSpans } from './pages.ts';
import { areaOnSphere, flattenRing, fromVector, isStray, type Ring, signedArea, toVector } from './ring.ts';

/** Cells of any outline. Those that are near in rows and columns should be near on the map, for speed. */
export interface CellOutlines {
  width: number;
  height: number;
  crs?: string;
  /** Nothing for a cell that is absent, as are those that pad a last row. */
  corners(cell: number): Ring | undefined;
  /** By default the mean of the corners. */
  center?(cell: number): Point;
  /** In degrees, whether edges follow parallels and meridians however long they are, and not great circles. */
  straight?: boolean;
}

const SAMPLES = 256;
/** Within this distance a map has one scale, to about a part in a thousand at worst. */
const EVEN_SCALE_METRES = 2000;

function meanOf(corners: Ring, angular: boolean): Point {
  const sum: [number, number, number] = [0, 0, 0];
  for (let i = 0; i < corners.length; i += 2) {
    const vector = angular ? toVector([corners[i], corners[i + 1]]) : [corners[i], corners[i + 1], 0];
    for (let axis = 0; axis < 3; axis++) sum[axis] += (2 * vector[axis]) / corners.length;
  }
  return angular ? fromVector(sum) : [sum[0], sum[1]];
}

/** Square metres on the ground for each square unit of a map, near a point. */
function scaleAt(crs: Crs | undefined, [x, y]: Point): number {
  if (!crs) return 1;
  const step = 1000 / crs.metresPerUnit;
  const corners = [
    [x, y],
    [x + step, y],
    [x + step, y + step],
    [x, y + step],
  ].flatMap(([u, v]) => crs.toLonLat([u, v]) ?? []);
  if (crs.equalArea || corners.length < 8) return crs.metresPerUnit ** 2;
  return areaOnSphere(flattenRing(corners, corners[0])) / step ** 2;
}

function deflated(numbers: Float64Array | Float32Array): Uint8Array {
  return deflateSync(numbers, { level: 1 });
}

/**
 * Lays out cells for `openCells`: the fields to put in a spec, and the grid's files. Also counts the cells whose
 * centre lies outside their own outline.
 */
export async function encodeCells(
  cells: CellOutlines,
  signal?: AbortSignal,
): Promise<{ spec: CellsSpec; files: Record<string, Uint8Array>; strayCenters: number }> {
  const { width, height } = cells;
  const crs = cells.crs === undefined ? undefined : await resolveCrs(cells.crs);
  const angular = crs?.angular ?? false;
  const pacer = new Pacer(signal);
  const table = new Float64Array(pageCount(cells) * PAGE_FIELDS);
  const areas = new Float32Array(width * height);
  const parts: Uint8Array[] = [];
  const [boxes, sizes, samples]: number[][] = [[], [], []];
  // Odd, so that the samples spread over columns as well as rows.
  const sampleEvery = Math.floor((width * height) / SAMPLES) | 1;
  let [offset, count, strayCenters] = [0, 0, 0];
  for (let page = 0; page * PAGE_FIELDS < table.length; page++) {
    const [numbers, extents]: number[][] = [[], []];
    let near: number | undefined;
    let scale: { at: Point; value: number } | undefined;
    let smallest = Infinity;
    for (const { start, length } of pageSpans(cells, page)) {
      for (let cell = start; cell < start + length; cell++) {
        const corners = cells.corners(cell);
        if (!corners) continue;
        let [x, y] = cells.center?.(cell) ?? meanOf(corners, angular);
        near ??= wrapLongitude(x);
        const turn = angular ? 360 * Math.round((near - x) / 360) : 0;
        x += turn;
        const ring =
          angular && !cells.straight
            ? flattenRing(corners, x)
            : Array.from(corners, (value, i) => (i % 2 ? value : value + turn));
        const flat = Math.abs(signedArea(ring));
        if (!(flat > 0) || Number.isNaN(x + y)) continue;
        if (
          !angular &&
          (!scale ||
            (crs && Math.hypot(x - scale.at[0], y - scale.at[1]) * crs.metresPerUnit > EVEN_SCALE_METRES))
        ) {
          scale = { at: [x, y], value: scaleAt(crs, [x, y]) };
        }
        areas[cell] = scale ? flat * scale.value : areaOnSphere(ring);
        smallest = Math.min(smallest, Math.sqrt(angular ? flat * Math.cos(y * RADIANS) || flat : flat));
        if (cells.center && isStray(ring, [x, y])) strayCenters++;
        numbers.push(cell, ring.length, x, y, ...ring);
        extents.push(...boundsOf(ring));
        if (cell % sampleEvery === 0) samples.push(x, y);
      }
    }
    if (extents.length === 0) continue;
    const [bytes, box] = [deflated(Float64Array.from(numbers)), boundsOf(extents)];
    table.set([...box, offset, bytes.length, extents.length / 4], page * PAGE_FIELDS);
    parts.push(bytes);
    boxes.push(...box);
    sizes.push(smallest);
    offset += bytes.length;
    count += extents.length / 4;
    if (pacer.due(numbers.length)) await pacer.pause();
  }
  if (count === 0)
    throw new Fault('bad-file', 'None of its cells has an area: the coordinates are missing or all alike.');
  const cellSize = sizes.sort((a, b) => a - b)[sizes.length >> 1];
  return {
    spec: { width, height, crs: cells.crs, count, box: [...boundsOf(boxes)], cellSize, samples },
    files: { pages: deflated(table), outlines: Buffer.concat(parts), areas: deflated(areas) },
    strayCenters,
  };
}
