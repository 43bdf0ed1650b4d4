import { LRUCache } from 'lru-cache';
import { cached } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import { RADIANS } from '../grid/crs.ts';
import { cellsUnder, type Picture } from './cells-under.ts';
import type { MapLayer } from './layer.ts';
import { valuesAt } from './values-at.ts';

export const TILE_SIDE = 256;
/** A pixel is then a centimetre wide. */
export const DEEPEST_ZOOM = 24;

/** A tile of the XYZ scheme: `x` counts from 180°W, and `y` from the north. */
export interface TileAddress {
  z: number;
  x: number;
  y: number;
}

/** Finding the cells is most of the work on a mesh or a projected grid, and is the same at every step. */
const foundCells = new LRUCache<string, Promise<Float64Array>>({ max: 64 });

export function parseTileAddress(parts: Record<keyof TileAddress, string>): TileAddress {
  const [z, x, y] = [parts.z, parts.x, parts.y].map((part) =>
    /^\d{1,9}$/.test(part) ? Number(part) : Number.NaN,
  );
  if (z <= DEEPEST_ZOOM && x < 2 ** z && y < 2 ** z) return { z, x, y };
  throw new Fault(
    'bad-request',
    `There is no such tile. z is a whole number from 0 to ${DEEPEST_ZOOM}, and x and y are from 0 to 2^z - 1.`,
  );
}

function pictureOf({ z, x, y }: TileAddress): Picture {
  const share = (tile: number, pixel: number): number => (tile + (pixel + 0.5) / TILE_SIDE) / 2 ** z;
  return {
    width: TILE_SIDE,
    height: TILE_SIDE,
    x: (column) => 360 * share(x, column) - 180,
    y: (row) => Math.atan(Math.sinh(Math.PI * (1 - 2 * share(y, row)))) / RADIANS,
    crs: undefined,
  };
}

export function needCrs({ variable }: MapLayer): void {
  if (variable.gridSpec.crs) return;
  throw new Fault(
    'bad-request',
    `"${variable.name}" has no CRS, so it has no place on Earth. Set "crs" in its dataset.json, or ask for /map?format=png.`,
  );
}

/** The value under each pixel of a Web Mercator tile. */
export async function tileValues(
  layer: MapLayer,
  step: number,
  address: TileAddress,
  signal?: AbortSignal,
): Promise<Float64Array> {
  needCrs(layer);
  const { variable } = layer;
  const { kind, crs } = variable.gridSpec;
  // Other requests may come to share the search, so this one's signal does not end it.
  const find = (): Promise<Float64Array> => cellsUnder(variable, pictureOf(address));
  const isQuick = (kind === 'affine' || kind === 'rectilinear') && crs === 'EPSG:4326';
  const key = isQuick
    ? ''
    : JSON.stringify([address, (variable.inputs?.[0] ?? variable).version, variable.gridSpec]);
  return valuesAt(layer, await (isQuick ? find() : cached(foundCells, key, find)), step, signal);
}
