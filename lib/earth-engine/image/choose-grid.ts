// Which grid a download gets: its dataset's, an asset's own, or a plain one.
import { Fault } from '../../errors.ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { Box } from '../../grid/grid.ts';
import type { GridSpec } from '../../grid/spec.ts';
import { type Located, latticeOf } from '../../scenes/geometry/footprint.ts';
import { boundsOf } from '../../scenes/geometry/outline.ts';
import type { Warning } from '../../warnings.ts';
import { boxIn, gridOver, type Lattice, latticeOfGrid, metresPerUnit, plainLattice } from './pixel-grid.ts';

export interface GridChoice {
  box: Box;
  outputCrs?: string;
  /** The pixel size, and whether the user gave it. Otherwise it is the finest that the assets are said to have. */
  metres: number;
  isAsked: boolean;
  /** The grids that the assets state for the bands that are read. */
  native: { id: string; lattice: Lattice }[];
  /** The dataset's grids, and whether the download adds to a variable on each. */
  stored: { spec: GridSpec; isExtended: boolean }[];
}

/** 11132 m is ERA5-Land's tenth of a degree. A catalog rounds further: SRTM's "30 m" is 30.9. */
const ASKED_TOLERANCE = 0.01;
const CATALOG_TOLERANCE = 0.1;
/** In pixels. */
const SMALLEST_SHIFT = 0.05;

function hasSize({ size }: Lattice, wanted: number, tolerance: number): boolean {
  return size.some((side) => Math.abs(side / wanted - 1) <= tolerance);
}

/** The farthest, in pixels, that the grid's edges lie from those of a lattice of about their size. */
function shiftFrom({ width, height, transform }: Located, { origin, size }: Lattice): number {
  const shifts = [0, 1].flatMap((axis) => {
    const [first, step, count] =
      axis === 0 ? [transform[0], transform[1], width] : [transform[3], transform[5], height];
    const start = (first - origin[axis]) / size[axis];
    const drift = count * (step / size[axis] - Math.sign(step));
    return [start - Math.round(start), start - Math.round(start) + drift];
  });
  return Math.min(0.5, Math.max(...shifts.map(Math.abs)));
}

/** The share of the box that lies on a grid. */
async function shareOn(grid: Located, box: Box): Promise<number> {
  const [own, wanted] = [boundsOf(latticeOf(grid, 1)), await boxIn(grid.crs, box)];
  const shared = (axis: number, turn: number): number =>
    Math.max(0, Math.min(own[axis + 2], wanted[axis + 2] + turn) - Math.max(own[axis], wanted[axis] + turn)) /
    (wanted[axis + 2] - wanted[axis]);
  return (
    shared(1, 0) *
    (grid.crs === LON_LAT ? [0, -360, 360] : [0]).reduce((sum, turn) => sum + shared(0, turn), 0)
  );
}

/** A variable that is extended must keep its grid. A new one takes the dataset's where that suits the request. */
async function datasetGrid(
  choice: GridChoice,
  tolerance: number,
): Promise<{ grid: Located; warnings: Warning[] } | undefined> {
  const { box, outputCrs, metres, isAsked, stored } = choice;
  for (const { spec, isExtended } of stored.toSorted((a, b) => Number(b.isExtended) - Number(a.isExtended))) {
    const lattice =
      spec.kind === 'affine' && spec.crs && spec.transform[1] > 0 && latticeOfGrid(spec.crs, spec.transform);
    if (!lattice || lattice.crs.startsWith('+')) continue;
    const grid = { width: spec.width, height: spec.height, crs: lattice.crs, transform: spec.transform };
    const unit = await metresPerUnit(grid.crs);
    const share = await shareOn(grid, box).catch(() => 0);
    const [hasCrs, hasScale] = [
      (outputCrs ?? grid.crs) === grid.crs,
      hasSize(lattice, metres / unit, tolerance),
    ];
    if (!isExtended && !(hasCrs && hasScale && share > 0.99)) continue;
    if (share === 0)
      throw new Fault(
        'bad-request',
        "The place lies outside the dataset's grid, which a download keeps. Use another --dataset.",
      );
    const passedOver = [
      !hasCrs && '--output-crs is not used',
      !hasScale && isAsked && '--scale is not used',
      share <= 0.99 && `only ${Math.round(100 * share)}% of the place lies on it`,
    ].filter(Boolean);
    const message = `The dataset keeps its grid, of ${Number((lattice.size[0] * unit).toPrecision(5))} m in ${grid.crs.slice(0, 60)}: ${passedOver.join(', and ')}. For another grid, use another --dataset.`;
    return { grid, warnings: passedOver.length > 0 ? [{ code: 'grid-kept', message }] : [] };
  }
  return undefined;
}

export async function chooseGrid(choice: GridChoice): Promise<{ grid: Located; warnings: Warning[] }> {
  const { box, outputCrs = LON_LAT, metres, isAsked, native } = choice;
  const tolerance = isAsked ? ASKED_TOLERANCE : CATALOG_TOLERANCE;
  const kept = await datasetGrid(choice, tolerance);
  const plain = await plainLattice(outputCrs, metres);
  const own = native.find(
    ({ lattice }) => lattice.crs === outputCrs && hasSize(lattice, plain.size[0], tolerance),
  );
  const grid = kept?.grid ?? (await gridOver(box, own?.lattice ?? plain));
  const shifted = native.flatMap(({ id, lattice }): Warning[] => {
    const shift =
      lattice.crs === grid.crs && hasSize(lattice, grid.transform[1], ASKED_TOLERANCE)
        ? shiftFrom(grid, lattice)
        : 0;
    if (shift < SMALLEST_SHIFT) return [];
    const [whose, way] = kept
      ? ["The dataset's grid", 'into a new dataset']
      : [`The grid of ${own?.id ?? 'this scale'}`, 'by itself'];
    const message = `${whose} is shifted by up to ${shift.toFixed(2)} of a pixel from that of ${id}, so a value may lie that far from its place. For the asset's own grid, download it ${way}.`;
    return [{ code: 'shifted-grid', message }];
  });
  return { grid, warnings: [...(kept?.warnings ?? []), ...shifted] };
}
