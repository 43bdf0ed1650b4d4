// A quick count of how often polygons cross each other, so that a hopeless request need not wait for the sweep.
import { boundsOf, type Segments } from './segments.ts';

/** It gives up after this many pairs of edges, or entries in its bins, which is about a fifth of a second. */
const MOST = { pairs: 40_000_000, entries: 4_000_000, bins: 1024 };

/** The edges that are not level, five numbers each: x0, y0, x1, y1 and their polygon. The sweep skips level ones. */
function slopingEdges(areas: readonly Segments[], count: number): Float64Array {
  const edges = new Float64Array(5 * count);
  let at = 0;
  areas.forEach((area, polygon) => {
    for (let i = 0; i < area.length; i += 4) {
      if (area[i + 1] === area[i + 3]) continue;
      for (let k = 0; k < 4; k++) edges[at++] = area[i + k];
      edges[at++] = polygon;
    }
  });
  return edges.subarray(0, at);
}

/** Sorts edges into square bins, about as wide as an edge is long. An edge goes into each bin that its box meets. */
function binned(
  edges: Float64Array,
  areas: readonly Segments[],
): { members: Int32Array; ends: Int32Array; binOf(x: number, y: number): number } | undefined {
  const [west, south, east, north] = boundsOf(areas.flatMap(boundsOf));
  let lengths = 0;
  for (let i = 0; i < edges.length; i += 5)
    lengths += Math.abs(edges[i + 2] - edges[i]) + Math.abs(edges[i + 3] - edges[i + 1]);
  const extent = Math.max(east - west, north - south);
  const size = Math.max((2.5 * lengths) / edges.length, extent / MOST.bins);
  const across = Math.floor(extent / size) + 1;
  const binOf = (x: number, y: number): number =>
    Math.floor((y - south) / size) * across + Math.floor((x - west) / size);
  const ends = new Int32Array(across * across + 1);
  const eachBin = (visit: (bin: number, edge: number) => void): boolean => {
    for (let i = 0, entries = 0; i < edges.length; i += 5) {
      const first = binOf(Math.min(edges[i], edges[i + 2]), Math.min(edges[i + 1], edges[i + 3]));
      const last = binOf(Math.max(edges[i], edges[i + 2]), Math.max(edges[i + 1], edges[i + 3]));
      const more = (last % across) - (first % across);
      for (let row = first; row <= last; row += across)
        for (let bin = row; bin <= row + more; bin++, entries++) visit(bin, i);
      if (entries > MOST.entries) return false;
    }
    return true;
  };
  if (!eachBin((bin) => ends[bin + 1]++)) return undefined;
  for (let bin = 1; bin < ends.length; bin++) ends[bin] += ends[bin - 1];
  const members = new Int32Array(ends[ends.length - 1]);
  eachBin((bin, edge) => {
    members[ends[bin]++] = edge;
  });
  return { members, ends, binOf };
}

/** False is no promise: where counting would itself be slow, it is left to the sweep. */
export function surelyCrossMoreThan(areas: readonly Segments[], most: number): boolean {
  const count = areas.reduce((sum, { length }) => sum + length / 4, 0);
  if (areas.length < 2 || (count * count) / 2 <= most) return false;
  const edges = slopingEdges(areas, count);
  const bins = edges.length > 0 && binned(edges, areas);
  if (!bins) return false;
  const { members, ends, binOf } = bins;
  let [crossings, pairs] = [0, 0];
  for (let bin = 0; bin < ends.length; bin++) {
    for (let first = bin > 0 ? ends[bin - 1] : 0; first < ends[bin]; first++) {
      const i = members[first];
      const [x, y, dx, dy] = [edges[i], edges[i + 1], edges[i + 2] - edges[i], edges[i + 3] - edges[i + 1]];
      for (let second = first + 1; second < ends[bin]; second++) {
        const j = members[second];
        // How far each end of the one lies to the side of the other. They cross if both pairs differ in sign.
        const a = dx * (edges[j + 1] - y) - dy * (edges[j] - x);
        const b = dx * (edges[j + 3] - y) - dy * (edges[j + 2] - x);
        if (!(a * b < 0) || edges[i + 4] === edges[j + 4]) continue;
        const ex = edges[j + 2] - edges[j];
        const ey = edges[j + 3] - edges[j + 1];
        const share = (ex * (y - edges[j + 1]) - ey * (x - edges[j])) / (b - a);
        // Two edges may meet in several bins, and their crossing counts in the one where it lies.
        if (share > 1e-9 && share < 1 - 1e-9 && binOf(x + share * dx, y + share * dy) === bin) crossings++;
      }
      pairs += ends[bin] - first;
      if (crossings > most || pairs > MOST.pairs) return crossings > most;
    }
  }
  return false;
}
