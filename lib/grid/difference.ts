import { isFault } from '../errors.ts';
import { loadCrs } from './crs/projection.ts';
import { type Crs, pointMap, RADIANS, wrapLongitude } from './crs.ts';
import type { Point } from './grid.ts';
import { frameOf } from './regular/frame.ts';
import type { CellsSpec, GridSpec, RegularSpec } from './spec.ts';

// This loads proj4, to compare two spellings of a CRS by what they do. Keep it out of the API's start-up.

/** Cells may lie this share of their size apart, or float32's rounding if that is more, and be the same. */
const SAME_PLACE = 0.01;
const MOST_ROUNDING = 0.25;
const MOST_EDGES_COMPARED = 4000;

function crsOf(text: string | undefined): Crs | undefined {
  try {
    return text === undefined ? undefined : loadCrs(text);
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}

function nameOf(crs: string | undefined): string {
  return crs === undefined ? 'none' : (/^\w+\["([^"]*)"/.exec(crs)?.[1] ?? crs);
}

function short(point: Point): string {
  return point.map((value) => Number(value.toPrecision(9))).join(', ');
}

interface Pair {
  had: Point;
  has: Point;
  /** The stored cell's width and height. */
  size: Point;
}

function cornerOf(spec: RegularSpec): (column: number, row: number) => Point {
  const { flipped, toPlane } = frameOf(spec);
  return (column, row) =>
    toPlane([flipped[0] ? spec.width - column : column, flipped[1] ? spec.height - row : row]);
}

function regularPairs(stored: RegularSpec, arriving: RegularSpec): Pair[] {
  const [had, has] = [cornerOf(stored), cornerOf(arriving)];
  const { width, height } = stored;
  const count = Math.min(MOST_EDGES_COMPARED, Math.max(width, height));
  // Centres are compared, so that a file with bounds may join one without. A diagonal meets every row and column.
  const diagonal = Array.from({ length: count }, (_, i) =>
    [width, height].map((side) => Math.floor((i * side) / count)),
  );
  const centerOf = (spec: RegularSpec, corner: typeof had, column: number, row: number): Point => {
    const [x, y] = corner(column + 0.5, row + 0.5);
    return spec.kind === 'rectilinear' ? [spec.xCenters?.[column] ?? x, spec.yCenters?.[row] ?? y] : [x, y];
  };
  return [...diagonal, [width - 1, 0], [0, height - 1], [width - 1, height - 1]].map(([column, row]) => {
    const [origin, across, down] = [had(column, row), had(column + 1, row), had(column, row + 1)];
    const extent = (axis: number): number =>
      Math.hypot(across[axis] - origin[axis], down[axis] - origin[axis]);
    return {
      had: centerOf(stored, had, column, row),
      has: centerOf(arriving, has, column, row),
      size: [extent(0), extent(1)],
    };
  });
}

function samplePairs(stored: CellsSpec, arriving: CellsSpec, angular: boolean): Pair[] {
  return Array.from({ length: stored.samples.length / 2 }, (_, i): Pair => {
    const [had, has] = [stored, arriving].map(({ samples }): Point => [samples[2 * i], samples[2 * i + 1]]);
    return {
      had,
      has,
      size: [stored.cellSize / (angular ? Math.cos(had[1] * RADIANS) : 1), stored.cellSize],
    };
  });
}

function placeDifference(
  stored: { crs?: string },
  arriving: { crs?: string },
  pairs: Pair[],
): string | undefined {
  const [to, from] = [crsOf(stored.crs), crsOf(arriving.crs)];
  const sameCrs = stored.crs === arriving.crs || (to !== undefined && to.key === from?.key);
  const otherCrs = `its CRS is ${nameOf(arriving.crs)}, not ${nameOf(stored.crs)}`;
  if (!sameCrs && !(to && from)) return otherCrs;
  const convert = to && from ? pointMap(from, to) : (point: Point): Point => point;
  const placed = pairs.filter(({ had }) => sameCrs || to?.toLonLat(had));
  const moved = placed.find(({ had, has, size }) => {
    const point = convert(has) ?? [Number.NaN, Number.NaN];
    return ![0, 1].every((axis) => {
      const apart = point[axis] - had[axis];
      const turns = axis === 0 && to?.period ? to.period * Math.round(apart / to.period) : 0;
      const rounding = Math.min(MOST_ROUNDING * size[axis], Math.abs(had[axis]) * 2 ** -22);
      return Math.abs(apart - turns) <= Math.max(SAME_PLACE * size[axis], rounding);
    });
  });
  if (!sameCrs) return moved || placed.length === 0 ? otherCrs : undefined;
  return moved && `its cells lie elsewhere: the one centred at ${short(moved.had)} is at ${short(moved.has)}`;
}

/** Format 1 left out cells whose stated corners were missing, which are now drawn from their centres. */
function differOnlyByMendedCells(
  stored: CellsSpec & { folded?: boolean },
  arriving: CellsSpec & { folded?: boolean },
): boolean {
  if (stored.folded !== undefined || arriving.folded === undefined) return false;
  const near = SAME_PLACE * stored.cellSize;
  const pointsOf = ({ samples }: CellsSpec): Point[] =>
    samples.flatMap((x, i): Point[] => (i % 2 ? [] : [[x, samples[i + 1]]]));
  const [fewer, more] = [stored, arriving].sort((a, b) => a.count - b.count).map(pointsOf);
  return (
    fewer.length > 0 &&
    fewer.every(([x, y]) =>
      more.some(([u, v]) => Math.abs(wrapLongitude(x - u)) <= near && Math.abs(y - v) <= near),
    )
  );
}

function isRegular(spec: GridSpec): spec is RegularSpec {
  return spec.kind === 'affine' || spec.kind === 'rectilinear';
}

/** How two grids differ, in words, or nothing if they have the same cells. */
export function gridDifference(stored: GridSpec, arriving: GridSpec): string | undefined {
  if (stored.kind === 'elements' && arriving.kind === 'elements') {
    if (stored.name !== arriving.name) return `it runs along "${arriving.name}", not "${stored.name}"`;
    if (stored.count !== arriving.count)
      return `its "${stored.name}" has ${arriving.count} elements, not ${stored.count}`;
    return stored.digest === arriving.digest
      ? undefined
      : `its "${stored.name}" has other ids, or the same in another order`;
  }
  if (stored.kind === 'mesh' && arriving.kind === 'mesh') {
    const [had, has] = [stored, arriving].map(({ count, location }) => `${count} ${location}s`);
    if (had !== has) return `it lies on ${has}, not ${had}`;
    if (stored.digest !== arriving.digest || stored.edgeDigest !== arriving.edgeDigest)
      return 'its mesh has other nodes, or joins or numbers them otherwise';
    const sameCrs =
      stored.crs === arriving.crs || (stored.crs && crsOf(stored.crs)?.key === crsOf(arriving.crs)?.key);
    return sameCrs ? undefined : `its CRS is ${nameOf(arriving.crs)}, not ${nameOf(stored.crs)}`;
  }
  const bothRegular = isRegular(stored) && isRegular(arriving);
  if (stored.kind !== arriving.kind && !bothRegular)
    return `its kind is ${arriving.kind}, not ${stored.kind}`;
  if (stored.width !== arriving.width || stored.height !== arriving.height) {
    return `it has ${arriving.width} × ${arriving.height} cells, not ${stored.width} × ${stored.height}`;
  }
  if (bothRegular) {
    const difference = placeDifference(stored, arriving, regularPairs(stored, arriving));
    if (!difference) return undefined;
    const [had, has] = [stored, arriving].map((spec) => frameOf(spec).flipped);
    if (had[1] !== has[1])
      return `its rows run from ${has[1] ? 'south to north' : 'north to south'}, the other way`;
    return had[0] === has[0]
      ? difference
      : `its columns run from ${has[0] ? 'east to west' : 'west to east'}, the other way`;
  }
  if ('samples' in stored && 'samples' in arriving) {
    if (stored.count !== arriving.count && !differOnlyByMendedCells(stored, arriving))
      return `${arriving.count} of its cells have coordinates, not ${stored.count}`;
    if (stored.count !== arriving.count) return undefined;
    return placeDifference(
      stored,
      arriving,
      samplePairs(stored, arriving, crsOf(stored.crs)?.angular ?? false),
    );
  }
  return JSON.stringify(stored) === JSON.stringify(arriving) ? undefined : 'its cells lie elsewhere';
}
