import type { Variable } from '../catalog/dataset.ts';
import type { GridSpec } from '../grid/spec.ts';
import type { Axis, Space } from './cf-schema.ts';
import { notACog } from './cog.ts';
import { type Cut, edgesOf, isRegular } from './cut.ts';
import { gridMapping } from './grid-mapping.ts';
import type { Placement } from './vrt.ts';

/** How far an edge may be from its even place, in cells: what coordinates kept as float32 can be off by. */
const EVENNESS = 1e-3;

/** The centres and edges of a cut's cells along each axis. Over the seam, longitudes run on: -5…5, or 170…190. */
function sidesOf(spec: GridSpec, cut: Cut): { centers: number[]; edges: number[] }[] | undefined {
  const given = spec.kind === 'rectilinear' ? [spec.xCenters, spec.yCenters] : [];
  return edgesOf(spec)?.map((all, axis) => {
    const [first, count] = axis === 0 ? [cut.column, cut.columns] : [cut.row, cut.rows];
    const length = all.length - 1;
    const turn = 360 * Math.sign(all[length] - all[0]);
    const back =
      first + count > length && Math.min(all[first], all[first + count - length] + turn) >= 180 ? -360 : 0;
    const edge = (i: number): number => (i > length ? all[i - length] + turn : all[i]) + back;
    const center = (i: number): number =>
      (given[axis]?.[i % length] ?? (all[i % length] + all[(i % length) + 1]) / 2) +
      (i < length ? 0 : turn) +
      back;
    const edges = Array.from({ length: count + 1 }, (_, i) => edge(first + i));
    const centers = Array.from({ length: count }, (_, i) => center(first + i));
    return axis === 1 && cut.flipped
      ? { centers: centers.reverse(), edges: edges.reverse() }
      : { centers, edges };
  });
}

function evenStep(edges: readonly number[]): number | undefined {
  const step = (edges[edges.length - 1] - edges[0]) / (edges.length - 1);
  return edges.every((edge, i) => Math.abs(edge - edges[0] - i * step) <= EVENNESS * Math.abs(step))
    ? step
    : undefined;
}

/** The cut's geotransform, if its cells are evenly spaced. */
export function transformOf(spec: GridSpec, cut: Cut): number[] | undefined {
  const [x, y] = sidesOf(spec, cut) ?? [];
  if (spec.kind === 'affine') {
    const [x0, xx, xy, y0, yx, yy] = spec.transform;
    if (x) return [x.edges[0], xx, 0, y.edges[0], 0, cut.flipped ? -yy : yy];
    return [x0 + cut.column * xx + cut.row * xy, xx, xy, y0 + cut.column * yx + cut.row * yy, yx, yy];
  }
  const [dx, dy] = x ? [evenStep(x.edges), evenStep(y.edges)] : [];
  return dx && dy ? [x.edges[0], dx, 0, y.edges[0], 0, dy] : undefined;
}

export function placementOf({ gridSpec }: Variable, cut: Cut): Placement {
  const transform = transformOf(gridSpec, cut);
  if (!transform) {
    const kind = isRegular(gridSpec) ? 'its cells are unevenly spaced' : 'it is curvilinear';
    throw notACog(`${kind}, and resampling would change the values`);
  }
  return { width: cut.columns, height: cut.rows, transform, crs: gridSpec.crs };
}

async function centersOf(variable: Variable, cut: Cut): Promise<Space['centers']> {
  const grid = await variable.grid();
  const [x, y] = [0, 1].map(() => new Float64Array(cut.rows * cut.columns));
  const geographic = grid.crs !== undefined;
  const rows = Math.ceil(65_536 / cut.columns);
  for (let row = 0; row < cut.rows; row += rows) {
    const cells = Array.from(
      { length: Math.min(rows, cut.rows - row) * cut.columns },
      (_, i) =>
        (cut.row + row + Math.floor(i / cut.columns)) * grid.width +
        ((cut.column + (i % cut.columns)) % grid.width),
    );
    for (const [i, center] of (await grid.centers(cells, geographic ? undefined : 'native')).entries())
      [x[row * cut.columns + i], y[row * cut.columns + i]] = center;
  }
  return { x, y, geographic };
}

/** Where a cut's cells are, as CF tells it. */
export async function spaceOf(variable: Variable, cut: Cut, signal?: AbortSignal): Promise<Space> {
  const spec = variable.gridSpec;
  const mapping = await gridMapping(!spec.crs || isRegular(spec) ? spec.crs : 'EPSG:4326', signal);
  const [x, y] = (sidesOf(spec, cut) ?? []).map(
    ({ centers, edges }): Axis => ({
      centers,
      bounds:
        spec.kind === 'affine' && centers.length > 1
          ? undefined
          : centers.flatMap((_, i) => [edges[i], edges[i + 1]]),
    }),
  );
  return {
    width: cut.columns,
    height: cut.rows,
    mapping,
    axes: x && { x, y },
    centers: !x || mapping.x.name === 'rlon' ? await centersOf(variable, cut) : undefined,
    transform: transformOf(spec, cut),
  };
}
