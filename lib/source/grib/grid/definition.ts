import { Fault } from '../../../errors.ts';
import { type ReducedRow, reducedRows } from './reduced.ts';

/** A grid section of either edition. Points are [longitude, latitude] in degrees. */
export type GridDefinition = { width: number; height: number; scanning: number; first: [number, number] } & (
  | {
      last: [number, number];
      /** The number of latitudes from a pole to the equator. */
      gaussian?: number;
      southPole?: [number, number];
      /** Of a reduced grid, whose points are then decoded as one long row. */
      rows?: ReducedRow[];
      /** The stated distance between points. It is often rounded or wrong, so only a lone point goes by it. */
      spacing: [number, number];
      /** The precision of its angles. */
      resolution: number;
    }
  | {
      /** A PROJ string. */
      projection: string;
      /** In metres. */
      cell: [number, number];
      /** Whether `first` is in metres already, as it must be where the first point is off the Earth. */
      isFirstProjected?: true;
      /** Whether the message lacks the shape of the Earth, and a usual one stands in. */
      isEarthAssumed?: boolean;
    }
);

export type Geographic = Extract<GridDefinition, { last: unknown }>;

/** A grid that we cannot place, and GDAL perhaps can. */
export class UnknownGrid extends Fault {
  constructor(reason: string) {
    super('bad-file', reason);
  }
}

/** Flag table 3.4. */
export const SCANNING = { westward: 128, northward: 64, byColumn: 32, alternating: 16 };
export const IAU_1965 = '+a=6378160 +b=6356775';

export function sphere(radius: number | undefined): string {
  return `+a=${radius} +b=${radius}`;
}

export function refuse(reason: string): never {
  throw new Fault('bad-file', reason);
}

/** A grid whose rows differ in length. */
export function reduced(grid: Geographic, lengths: number[], points: number | undefined): GridDefinition {
  const isPlain = lengths.length > 1 && !grid.southPole && (grid.scanning & ~SCANNING.northward) === 0;
  const extent = {
    west: grid.first[0],
    east: grid.last[0],
    resolution: grid.resolution,
    isGaussian: grid.gaussian !== undefined,
  };
  const rows = (isPlain ? reducedRows(lengths, extent, points) : undefined) ?? refuseReduced();
  return { ...grid, width: rows.reduce((sum, { count }) => sum + count, 0), height: 1, rows };
}

export function refuseReduced(): never {
  refuse(
    'It is on a reduced grid whose points cannot be placed for sure. Ask for a regular grid, or convert it with "cdo setgridtype,regular".',
  );
}

export function wrapped(longitude: number): number {
  return Number((longitude > 180 ? longitude - 360 : longitude).toFixed(6));
}

export function polar(isSouth: boolean, latitude: number, longitude: number): string {
  const sign = isSouth ? -1 : 1;
  return `stere +lat_0=${90 * sign} +lat_ts=${sign * Math.abs(latitude)} +lon_0=${wrapped(longitude)}`;
}

export function cone(kind: string, first: number, second: number, longitude: number): string {
  return `${kind} +lat_1=${first} +lat_2=${second} +lat_0=${first} +lon_0=${wrapped(longitude)}`;
}
