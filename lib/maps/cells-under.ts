import type { Variable } from '../catalog/dataset.ts';
import { type Crs, LON_LAT, resolveCrs } from '../grid/crs.ts';
import type { Grid, Point, RequestCrs } from '../grid/grid.ts';
import { frameOf } from '../grid/regular/frame.ts';
import type { RegularSpec } from '../grid/spec.ts';

/** A picture's pixels: the one in column `i` and row `j` has its centre at `x(i)`, `y(j)`. */
export interface Picture {
  width: number;
  height: number;
  x(column: number): number;
  y(row: number): number;
  crs: undefined | 'native';
}

/** In place of a cell, for a pixel that lies off the grid. */
export const OUTSIDE = -1;

/** Projecting a point is slow, so only every eighth is projected, and blocks of twice that are checked. */
const SPACING = 8;
const BLOCK = 2 * SPACING;
const POINTS_AT_ONCE = 16_384;

async function locatePixels(
  grid: Grid,
  picture: Picture,
  pixels: readonly number[],
  into: Float64Array,
  signal?: AbortSignal,
): Promise<void> {
  const { width, crs } = picture;
  const xs = Array.from({ length: width }, (_, column) => picture.x(column));
  const ys = Array.from({ length: picture.height }, (_, row) => picture.y(row));
  for (let first = 0; first < pixels.length; first += POINTS_AT_ONCE) {
    const some = pixels.slice(first, first + POINTS_AT_ONCE);
    const points = some.map((pixel): Point => [xs[pixel % width], ys[Math.floor(pixel / width)]]);
    const cells = await grid.locate(points, crs);
    for (let i = 0; i < some.length; i++) into[some[i]] = cells[i] ?? OUTSIDE;
    // Other requests get their turn.
    if (pixels.length > POINTS_AT_ONCE) await new Promise(setImmediate);
    signal?.throwIfAborted();
  }
}

/** Where the grid's rows and columns are parallel to the picture's, each is looked up once. */
async function alongAxes(grid: Grid, picture: Picture, into: Float64Array): Promise<void> {
  const { width, height } = picture;
  const crs: RequestCrs = picture.crs;
  const middle = Math.floor(grid.height / 2) * grid.width + Math.floor(grid.width / 2);
  const [[x, y]] = await grid.centers([middle], picture.crs);
  const across = Array.from({ length: width }, (_, column): Point => [picture.x(column), y]);
  const down = Array.from({ length: height }, (_, row): Point => [x, picture.y(row)]);
  const columns = Float64Array.from(await grid.locate(across, crs), (cell) => (cell ?? OUTSIDE) % grid.width);
  (await grid.locate(down, crs)).forEach((cell, row) => {
    if (cell === undefined) return;
    const first = cell - (cell % grid.width);
    for (let i = 0; i < width; i++) if (columns[i] >= 0) into[row * width + i] = first + columns[i];
  });
}

/**
 * Interpolates each pixel's place in a projected grid, and gives the pixels for which that is not certain:
 * those nearer to a cell's edge than the interpolation's error, as measured in their block.
 */
function interpolate(spec: RegularSpec, crs: Crs, picture: Picture, into: Float64Array): number[] {
  const { width, height } = picture;
  const { toFrame, box, flipped } = frameOf(spec);
  const [across, down] = [width, height].map((side) => 2 * Math.ceil(side / BLOCK) + 1);
  const [us, vs] = [0, 1].map(() => new Float64Array(across * down).fill(Number.NaN));
  for (let node = 0; node < us.length; node++) {
    const point = crs.fromLonLat([
      picture.x((node % across) * SPACING),
      picture.y(Math.floor(node / across) * SPACING),
    ]);
    if (!point) continue;
    const turns = crs.period ? crs.period * Math.floor((point[0] - box[0]) / crs.period) : 0;
    [us[node], vs[node]] = toFrame([point[0] - turns, point[1]]);
  }
  /** How far the five nodes inside a block lie from where its corners alone would put them. */
  const bend = (at: Float64Array, node: number): number => {
    const off = (middle: number, step: number): number =>
      Math.abs(at[middle] - (at[middle - step] + at[middle + step]) / 2);
    const rows = [0, 1, 2].map((row) => off(node + row * across + 1, 1));
    const columns = [0, 1, 2].map((column) => off(node + across + column, across));
    return Math.max(...rows) + Math.max(...columns) + 1e-6;
  };
  /** Where a curve turns from bending one way to the other, its own nodes show no bend, but its neighbours' do. */
  const errorIn = (at: Float64Array, node: number): number => {
    const column = node % across;
    const around = [
      column > 0 && node - 2,
      column + 3 < across && node + 2,
      node - 2 * across,
      node + 2 * across,
    ];
    const bends = around.map((other) => (other === false ? 0 : bend(at, other) || 0));
    return Math.max(bend(at, node), ...bends);
  };
  const between = (at: Float64Array, node: number, s: number, t: number): number =>
    (1 - t) * ((1 - s) * at[node] + s * at[node + 1]) +
    t * ((1 - s) * at[node + across] + s * at[node + across + 1]);

  const uncertain: number[] = [];
  for (let top = 0; top < height; top += BLOCK) {
    for (let left = 0; left < width; left += BLOCK) {
      const corner = (top / SPACING) * across + left / SPACING;
      const [uError, vError] = [errorIn(us, corner), errorIn(vs, corner)];
      for (let row = top; row < Math.min(top + BLOCK, height); row++) {
        for (let column = left; column < Math.min(left + BLOCK, width); column++) {
          const node = Math.floor(row / SPACING) * across + Math.floor(column / SPACING);
          const [s, t] = [(column % SPACING) / SPACING, (row % SPACING) / SPACING];
          const u = between(us, node, s, t);
          const v = between(vs, node, s, t);
          const outside =
            u + uError < 0 || u - uError >= spec.width || v + vError < 0 || v - vError >= spec.height;
          if (outside) continue;
          const i = Math.floor(u - uError);
          const j = Math.floor(v - vError);
          // A block with a node off the map has NaN for its error, and so fails this test too.
          if (i === Math.floor(u + uError) && j === Math.floor(v + vError)) {
            into[row * width + column] =
              (flipped[1] ? spec.height - 1 - j : j) * spec.width + (flipped[0] ? spec.width - 1 - i : i);
          } else uncertain.push(row * width + column);
        }
      }
    }
  }
  return uncertain;
}

/** The cell under each pixel's centre, which is the one that a point query finds there. */
export async function cellsUnder(
  variable: Pick<Variable, 'grid' | 'gridSpec'>,
  picture: Picture,
  signal?: AbortSignal,
): Promise<Float64Array> {
  const spec = variable.gridSpec;
  const grid = await variable.grid();
  const cells = new Float64Array(picture.width * picture.height).fill(OUTSIDE);
  const regular = spec.kind === 'affine' || spec.kind === 'rectilinear';
  const crs = picture.crs || !spec.crs ? undefined : await resolveCrs(spec.crs);
  if (regular && frameOf(spec).upright && (!crs || crs.key === LON_LAT))
    await alongAxes(grid, picture, cells);
  else {
    // Uneven cells bend the interpolation at every edge, where no node would notice.
    const rest = spec.kind === 'affine' && crs ? interpolate(spec, crs, picture, cells) : [...cells.keys()];
    await locatePixels(grid, picture, rest, cells, signal);
  }
  return cells;
}
