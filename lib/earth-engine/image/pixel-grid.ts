import type { Rectangle } from '../../cube/block.ts';
import { Fault } from '../../errors.ts';
import type { Box } from '../../grid/grid.ts';
import type { Located } from '../../scenes/geometry/footprint.ts';

/** Earth Engine's own conversion: a degree along the equator of WGS 84. */
export const METRES_PER_DEGREE = (Math.PI * 6378137) / 180;
const MOST_PIXELS_A_SIDE = 32768;

/** Square pixels in longitude and latitude, north up. */
export interface PixelGrid {
  west: number;
  north: number;
  step: number;
  width: number;
  height: number;
}

/** Pixel edges are multiples of the step, as in Earth Engine's exports, so downloads at one scale line up. */
export function gridOver([west, south, east, north]: Box, metres: number): PixelGrid {
  const step = metres / METRES_PER_DEGREE;
  const below = (degrees: number): number => Math.floor(degrees / step + 1e-6);
  const above = (degrees: number): number => Math.ceil(degrees / step - 1e-6);
  // No pixel has its centre beyond a pole, and none is there twice, a turn apart.
  const toPole = Math.round(90 / step);
  const top = Math.min(above(north), toPole);
  const columns = above(east < west ? east + 360 : east) - below(west);
  return {
    west: below(west) * step,
    north: top * step,
    step,
    width: Math.max(1, Math.min(columns, Math.round(360 / step))),
    height: Math.max(1, top - Math.max(below(south), -toPole)),
  };
}

export function placementOf({ west, north, step, width, height }: PixelGrid): Located {
  return { width, height, crs: 'EPSG:4326', transform: [west, step, 0, north, 0, -step] };
}

export function boxOf({ west, north, step, width, height }: PixelGrid): Box {
  return [west, Math.max(-90, north - height * step), west + width * step, Math.min(90, north)];
}

export function refuseOversize({ width, height, step }: PixelGrid): void {
  const longest = Math.max(width, height);
  if (longest <= MOST_PIXELS_A_SIDE) return;
  const metres = Math.ceil((step * METRES_PER_DEGREE * longest) / (MOST_PIXELS_A_SIDE - 2));
  throw new Fault(
    'too-large',
    `The image would be about ${width} × ${height} pixels, and a direct download stops at ${MOST_PIXELS_A_SIDE} a side. Use a coarser --scale (${metres} or more), a smaller area, or --via drive or --via gcs.`,
  );
}

/** The REST form of a part of the grid, with longitudes brought back from beyond the antimeridian. */
export function restGrid(grid: PixelGrid, part?: Rectangle): object {
  const { column, row, columns, rows } = part ?? {
    column: 0,
    row: 0,
    columns: grid.width,
    rows: grid.height,
  };
  const west = grid.west + column * grid.step;
  return {
    crsCode: 'EPSG:4326',
    dimensions: { width: columns, height: rows },
    affineTransform: {
      scaleX: grid.step,
      scaleY: -grid.step,
      translateX: west + grid.step / 2 > 180 ? west - 360 : west,
      translateY: grid.north - row * grid.step,
    },
  };
}
