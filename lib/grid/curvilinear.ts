import { type CenterField, Centers } from './cells/centers.ts';
import { encodeCells } from './cells/encode.ts';
import { type Ring, signedArea } from './cells/ring.ts';
import { LON_LAT } from './crs.ts';
import type { GridDescription } from './spec.ts';

export interface CurvilinearCenters extends CenterField {
  /** The file's own corners of a cell. Without them, or where they are junk, corners lie midway between the centres. */
  corners?(cell: number): Ring | undefined;
}

/** How far in from the border an ocean model's repeated rows and columns reach. */
const HALO = 3;

/** Cells at the border that repeat others, as on tripolar grids. The innermost of each is kept. */
function repeatedCells({ width, height }: CurvilinearCenters, centers: Centers): Set<number> {
  const repeated = new Set<number>();
  const seen = new Set<string>();
  for (let depth = HALO; depth >= 0; depth--) {
    for (let row = depth; row < height - depth; row++) {
      const whole = row === depth || row === height - 1 - depth;
      for (
        let column = depth;
        column < width - depth;
        column += whole ? 1 : Math.max(1, width - 1 - 2 * depth)
      ) {
        const center = centers.at(column, row);
        // The cells round a pole may all have their centres on it.
        if (!center || Math.abs(center[2]) > 1 - 1e-12) continue;
        const key = center.map((value) => Math.round(value * 2e7)).join();
        if (seen.has(key)) repeated.add(row * width + column);
        seen.add(key);
      }
    }
  }
  return repeated;
}

/** Describes a grid that is known only by the longitude and latitude of each cell. */
export async function curvilinearGrid(
  given: CurvilinearCenters,
  signal?: AbortSignal,
): Promise<GridDescription> {
  const { width, height, longitudes, latitudes } = given;
  const centers = new Centers(given);
  const repeated = repeatedCells(given, centers);
  const known = new Float64Array(2 * (width + 1) * (height + 1)).fill(Infinity);
  const estimated = (cell: number): Ring => {
    const [column, row] = [cell % width, Math.floor(cell / width)];
    const ring: number[] = [];
    for (let i = 0; i < 4; i++) {
      const [c, r] = [column + (i === 1 || i === 2 ? 1 : 0), row + (i >> 1)];
      const at = 2 * (r * (width + 1) + c);
      if (known[at] === Infinity) known.set(centers.corner(c, r), at);
      ring.push(known[at], known[at + 1]);
    }
    return ring;
  };
  const { spec, files, strayCenters } = await encodeCells(
    {
      width,
      height,
      crs: LON_LAT,
      center: (cell) => [longitudes[cell], latitudes[cell]],
      corners(cell) {
        if (repeated.has(cell) || !centers.at(cell % width, Math.floor(cell / width))) return undefined;
        const stated = given.corners?.(cell);
        const isSound =
          stated &&
          signedArea(stated) !== 0 &&
          !centers.contradicts(cell % width, Math.floor(cell / width), stated);
        return isSound ? stated : estimated(cell);
      },
    },
    signal,
  );
  return { spec: { kind: 'curvilinear', ...spec, folded: strayCenters > 0 }, files };
}
