import type { Polygon } from 'geojson';
import type { Cube } from '../../cube/cube.ts';
import type { Box, Grid, Point, RequestCrs } from '../../grid/grid.ts';
import type { StepPlan } from '../periods/step-plan.ts';
import { cellsOf, coverageOfCells } from '../places/places.ts';
import { groundCircle, groundDistance, lonLatOf } from './ground.ts';

export interface Nearest {
  cell: number;
  /** To the cell's centre: in metres, or in the grid's own units where it has no CRS. */
  distance: number;
  /** Whether it lies several cells from the point. */
  far: boolean;
}

export interface Search {
  grid: Grid;
  crs: RequestCrs;
  /** A cell is valid if any of these has a value for it at any step that the plan keeps. */
  cubes: readonly Cube[];
  plan: StepPlan;
  /** Is told how many values are about to be read, and may throw to stop. */
  onRead(count: number): void;
  signal?: AbortSignal;
}

/** How distances are measured: on the ground, or in the plane of a grid that has no CRS. */
interface Space {
  crs: undefined | 'native';
  distance(a: Point, b: Point): number;
  /** A shape that holds every place within the distance. */
  around(center: Point, distance: number): Polygon[] | 'all';
}

const GROUND: Space = {
  crs: undefined,
  distance: groundDistance,
  around: (center, metres) => (metres > 5e6 ? 'all' : [groundCircle(center, 1.01 * metres)]),
};

const PLANE: Space = {
  crs: 'native',
  distance: (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]),
  around: ([x, y], reach) => {
    const ring = [0, 1, 3, 2, 0].map((corner) => [
      x + (corner & 1 ? reach : -reach),
      y + (corner & 2 ? reach : -reach),
    ]);
    return [{ type: 'Polygon', coordinates: [ring] }];
  },
};

/** A point that lies beyond the grid's extent takes no cell that is more than this many cells away. */
const NEAR_CELLS = 3;

/** Remembers which cells have a value, since neighbouring points ask about the same ones. */
function validity({
  cubes,
  plan: { steps, kept },
  onRead,
  signal,
}: Search): (cells: number[]) => Promise<boolean[]> {
  const known = new Map<number, boolean>();
  const isKept = kept && new Set(kept);
  return async (cells) => {
    const unknown = cells.filter((cell) => !known.has(cell));
    for (const cell of unknown) known.set(cell, false);
    onRead(unknown.length * (steps.end - steps.start) * cubes.length);
    const { spans } = coverageOfCells(unknown);
    for (const cube of spans.length > 0 && steps.end > steps.start ? cubes : []) {
      await cube.read({ spans, steps, signal }, ({ cell, cells: count, positions, values }) => {
        const { length } = positions;
        for (let c = 0; c < count; c++) {
          let k = 0;
          while (k < length && (Number.isNaN(values[c * length + k]) || isKept?.has(positions[k]) === false))
            k++;
          if (k < length) known.set(cell + c, true);
        }
      });
    }
    return cells.map((cell) => known.get(cell) as boolean);
  };
}

/** The side of a typical cell, and a distance that spans the whole grid. */
function sizesOf({ width, height }: Grid, [west, south, east, north]: Box, space: Space): [number, number] {
  const middle = (south + north) / 2;
  const quarter = (east - west + (east < west ? 360 : 0)) / 4;
  const across = 4 * space.distance([west, middle], [west + quarter, middle]);
  const down = space.distance([west, south], [west, north]);
  const cells = width * height;
  return [Math.max(Math.sqrt((across * down) / cells), (across + down) / cells, 1e-9), 2 * (across + down)];
}

function within([west, south, east, north]: Box, [x, y]: Point, space: Space): boolean {
  const turned = (longitude: number): number =>
    space.crs ? longitude : ((((longitude - west) % 360) + 360) % 360) + west;
  return y >= south && y <= north && turned(x) >= west && turned(x) <= (east < west ? east + 360 : east);
}

/** For each point its own cell if that has any value, and otherwise the nearest that has. */
export async function nearestValid(
  points: readonly Point[],
  search: Search,
): Promise<(Nearest | undefined)[]> {
  const { grid, crs, signal } = search;
  const own = await grid.locate(points, crs);
  const extent = await grid.extent();
  const space = extent.geographic ? GROUND : PLANE;
  const box = (extent.geographic ?? extent.native) as Box;
  const origins = space === GROUND ? await lonLatOf(grid, points, crs) : points;
  const [cellSize, gridSize] = sizesOf(grid, box, space);
  const areValid = validity(search);
  const measured = async (origin: Point, cells: number[]): Promise<Nearest[]> =>
    (await grid.centers(cells, space.crs)).map((center, i) => {
      const distance = space.distance(origin, center);
      return { cell: cells[i], distance, far: distance > NEAR_CELLS * cellSize };
    });
  const searchFrom = async (origin: Point): Promise<Nearest | undefined> => {
    const farthest = within(box, origin, space) ? gridSize : NEAR_CELLS * cellSize;
    for (
      let [inner, outer] = [-1, (NEAR_CELLS * cellSize) / 2];
      inner < farthest;
      [inner, outer] = [outer, 2 * outer]
    ) {
      const cells = cellsOf(await grid.cover(space.around(origin, outer), space.crs, 'touched', signal));
      const valid = await areValid(cells);
      const candidates = await measured(
        origin,
        cells.filter((_, i) => valid[i]),
      );
      // One that lies beyond the circle may be farther than another that the circle does not touch.
      const [nearest] = candidates
        .filter(({ distance }) => distance <= outer)
        .sort((a, b) => a.distance - b.distance);
      if (nearest) return nearest;
    }
    return undefined;
  };
  // One read for all the points' own cells, which is all that most need.
  await areValid(own.flatMap((cell) => cell ?? []));
  const found: (Nearest | undefined)[] = [];
  for (const [index, origin] of origins.entries()) {
    const cell = own[index];
    if (origin && cell !== undefined && (await areValid([cell]))[0])
      found.push({ ...(await measured(origin, [cell]))[0], far: false });
    else found.push(origin && (await searchFrom(origin)));
  }
  return found;
}
