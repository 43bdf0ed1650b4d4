import type { Variable } from '../../catalog/dataset.ts';
import { Fault } from '../../errors.ts';
import { LON_LAT, resolveCrs, transformer } from '../../grid/crs.ts';
import { boxGeometry } from '../../grid/geometry.ts';
import type { Grid, Point, RequestCrs } from '../../grid/grid.ts';
import type { MeshSpec } from '../../grid/spec.ts';
import { pacer } from '../pace.ts';
import { cellsOf } from '../places/places.ts';
import { bilinearWeights, delaunayWeights, placeInQuad, segmentWeights, TOLERANCE } from './weights.ts';

/** The cells that a point's value is interpolated from. Their weights are above 0, and add up to 1. */
export interface Stencil {
  cells: number[];
  weights: number[];
  /** Set for a point beyond the outermost centres, which takes the value at the edge. */
  atEdge?: boolean;
}

/** The centres of cells as seen from the point, in the grid's own coordinates. */
type Offsets = (cells: readonly number[]) => Promise<Point[]>;

/** How many of the nearest centres of a mesh are tried as corners of a triangle. */
const NEAREST_CENTERS = 20;

/** A missing value spoils the result, so a cell that has no real say must have none at all. */
function stencilOf(cells: readonly number[], weights: readonly number[], atEdge = false): Stencil {
  const byCell = new Map<number, number>();
  cells.forEach((cell, i) => {
    if (weights[i] > TOLERANCE) byCell.set(cell, (byCell.get(cell) ?? 0) + weights[i]);
  });
  const total = [...byCell.values()].reduce((sum, weight) => sum + weight, 0);
  return { cells: [...byCell.keys()], weights: [...byCell.values()].map((weight) => weight / total), atEdge };
}

/** The columns on either side of one. On a grid that goes round the globe, the last lies beside the first. */
async function columnsBeside({ width }: Grid, cell: number, offsets: Offsets): Promise<number[]> {
  const column = cell % width;
  const inside = [column - 1, column + 1].filter((other) => other >= 0 && other < width);
  if (inside.length === 2 || width < 4) return inside;
  // Some grids repeat a column or two at the seam.
  const across = [1, 2, 3].map((count) => (column === 0 ? width - count : count - 1));
  const [own, inner, ...others] = await offsets(
    [column, ...inside, ...across].map((other) => cell - column + other),
  );
  const [dx, dy] = [own[0] - inner[0], own[1] - inner[1]];
  const next = others.findIndex(
    ([x, y]) => Math.hypot(x - own[0] - dx, y - own[1] - dy) < Math.hypot(dx, dy) / 2,
  );
  return next < 0 ? inside : [...inside, across[next]];
}

/** Bilinear, between the four centres around the point. */
async function inRowsAndColumns(grid: Grid, cell: number, offsets: Offsets): Promise<Stencil> {
  const { width, height } = grid;
  const [row, column] = [Math.floor(cell / width), cell % width];
  const rows = [row - 1, row + 1].filter((other) => other >= 0 && other < height);
  const columns = await columnsBeside(grid, cell, offsets);
  const quads = rows.flatMap((r) =>
    columns.map((c) => [cell, row * width + c, r * width + c, r * width + column]),
  );
  const pairs = [
    ...rows.map((r) => [cell, r * width + column]),
    ...columns.map((c) => [cell, row * width + c]),
  ];
  const shapes = quads.length > 0 ? quads : pairs;
  const corners = await offsets(shapes.flat());
  const options = shapes.map((cells, index) => {
    const around = corners.slice(index * cells.length, (index + 1) * cells.length);
    if (cells.length === 2) {
      const weights = segmentWeights(around);
      return { cells, weights, outside: weights[1] > 0 ? 0 : Math.hypot(...around[0]) };
    }
    const [u, v] = placeInQuad(around);
    const [nearU, nearV] = [u, v].map((share) => Math.min(1, Math.max(0, share)));
    return {
      cells,
      weights: bilinearWeights([nearU, nearV]),
      outside: Math.abs(u - nearU) + Math.abs(v - nearV),
    };
  });
  const [best] = options.filter(({ outside }) => outside >= 0).sort((a, b) => a.outside - b.outside);
  return best ? stencilOf(best.cells, best.weights, best.outside > TOLERANCE) : stencilOf([cell], [1], true);
}

/** Between the nodes of the face, or of a network's edge, that holds the point. */
async function betweenNodes(nodes: number[], offsets: Offsets): Promise<Stencil | undefined> {
  const corners = await offsets(nodes);
  if (nodes.length === 2) return stencilOf(nodes, segmentWeights(corners));
  const bilinear = nodes.length === 4 ? bilinearWeights(placeInQuad(corners)) : undefined;
  const weights = bilinear?.every((weight) => weight >= -TOLERANCE) ? bilinear : delaunayWeights(corners);
  return weights && stencilOf(nodes, weights);
}

/** In the Delaunay triangle of the centres around the point. */
async function betweenCenters(
  grid: Grid,
  spec: MeshSpec,
  [x, y]: Point,
  offsets: Offsets,
): Promise<Stencil | undefined> {
  const [west, south, east, north] = spec.carriers.box;
  let cells: number[] = [];
  for (let reach = 2 * spec.carriers.cellSize; cells.length < NEAREST_CENTERS; reach *= 1.5) {
    const box = boxGeometry([x - reach, Math.max(south, y - reach), x + reach, Math.min(north, y + reach)]);
    cells = cellsOf(await grid.cover([box], 'native', 'touched'));
    if (reach > Math.max((east - west) / 2, north - south)) break;
  }
  const nearest = (await offsets(cells))
    .map((offset, i) => ({ offset, cell: cells[i] }))
    .sort((a, b) => Math.hypot(...a.offset) - Math.hypot(...b.offset))
    .slice(0, NEAREST_CENTERS);
  const weights = delaunayWeights(nearest.map(({ offset }) => offset));
  return (
    weights &&
    stencilOf(
      nearest.map(({ cell }) => cell),
      weights,
    )
  );
}

/** Refuses `sample=linear` where nothing lies between the values. */
export function checkInterpolable({ name, gridSpec: spec }: Variable): void {
  const onNetwork = spec.kind === 'mesh' && 'reach' in spec.carriers && spec.location === 'edge';
  if (spec.kind !== 'elements' && !onNetwork) return;
  throw new Fault(
    'bad-request',
    `sample=linear interpolates between cell centres, and "${name}" is ${onNetwork ? "on a network's edges" : 'a list'}, with no surface between its values. Leave out sample.`,
  );
}

/** The stencil of each point that lies in the grid. */
export async function stencilsOf(
  variable: Variable,
  points: readonly Point[],
  crs: RequestCrs,
  signal?: AbortSignal,
): Promise<(Stencil | undefined)[]> {
  const { gridSpec: spec } = variable;
  const grid = await variable.grid();
  const own = await grid.locate(points, crs);
  const native =
    crs === 'native' || !grid.crs ? points : points.map(await transformer(crs ?? LON_LAT, grid.crs));
  const period = grid.crs && (await resolveCrs(grid.crs).catch(() => undefined))?.period;
  const faces =
    spec.kind === 'mesh' && spec.location === 'node' ? await grid.elementsAround?.(points, crs) : undefined;
  const pause = pacer(signal);
  const stencils: (Stencil | undefined)[] = [];
  for (const [index, cell] of own.entries()) {
    const point = native[index];
    if (cell === undefined || !point) {
      stencils.push(undefined);
      continue;
    }
    const offsets: Offsets = async (cells) =>
      (await grid.centers(cells, 'native')).map(([x, y]) => {
        const turns = period ? period * Math.round((x - point[0]) / period) : 0;
        return [x - point[0] - turns, y - point[1]];
      });
    const stencil = await (spec.kind !== 'mesh'
      ? inRowsAndColumns(grid, cell, offsets)
      : faces
        ? betweenNodes(faces[index], offsets)
        : betweenCenters(grid, spec, point, offsets));
    stencils.push(stencil ?? stencilOf([cell], [1], true));
    if (index % 64 === 63) await pause();
  }
  return stencils;
}
