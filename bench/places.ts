import type { Polygon } from 'geojson';
import { CELL, NORTH } from './inputs.ts';

let state = 1;

/** Seeded, so that runs can be compared, and never reset, so that no place is asked twice. */
function chance(): number {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647;
}

const lonLat = (column: number, row: number): [number, number] => [column * CELL, NORTH - row * CELL];

export function anyBelow(limit: number): number {
  return Math.floor(chance() * limit);
}

/** Well inside a cell. */
export function pointIn(row: number, column: number): [number, number] {
  return lonLat(column + 0.4, row + 0.6);
}

/** In some cell of a square grid. */
export function anyPoint(side: number): [number, number] {
  return pointIn(anyBelow(side), anyBelow(side));
}

/** A corner from which `cells` fit in the grid, and which is on no tile's edge. */
function anyCorner(side: number, cells: number): number {
  const corner = Math.floor(chance() * (side - cells));
  return corner % 16 === 0 || (corner + cells) % 16 === 0 ? anyCorner(side, cells) : corner;
}

export function anyBox(side: number, cells: number): { row: number; column: number; bbox: number[] } {
  const [column, row] = [anyCorner(side, cells), anyCorner(side, cells)];
  return { row, column, bbox: [...lonLat(column, row + cells), ...lonLat(column + cells, row)] };
}

/** Quadrilaterals that tile a square grid, as districts do. Their inner corners are shifted at random. */
export function anyTiling(side: number, across: number, down: number): Polygon[] {
  const shifted = (index: number, count: number): number =>
    ((index + (index % count === 0 ? 0 : 0.6 * (chance() - 0.5))) * side) / count;
  const corners = Array.from({ length: down + 1 }, (_, y) =>
    Array.from({ length: across + 1 }, (_, x) => lonLat(shifted(x, across), shifted(y, down))),
  );
  return Array.from({ length: across * down }, (_, index): Polygon => {
    const [x, y] = [index % across, Math.floor(index / across)];
    const ring = [corners[y][x], corners[y + 1][x], corners[y + 1][x + 1], corners[y][x + 1], corners[y][x]];
    return { type: 'Polygon', coordinates: [ring] };
  });
}

/** A watershed-like outline of 2,000 vertices, with lobes at every scale, that spans `cells` each way. */
export function anyRaggedPolygon(side: number, cells: number): Polygon {
  const waves = [3, 5, 9, 17, 37, 83, 191].map((lobes) => ({ lobes, phase: chance() * 2 * Math.PI }));
  const outline = Array.from({ length: 2000 }, (_, i) => {
    const angle = (2 * Math.PI * i) / 2000;
    const radius = waves.reduce(
      (sum, { lobes, phase }) => sum + (0.22 / lobes ** 0.7) * Math.sin(lobes * angle + phase),
      1,
    );
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  });
  const [xs, ys] = [0, 1].map((axis) => {
    const values = outline.map((vertex) => vertex[axis]);
    const [low, high, corner] = [Math.min(...values), Math.max(...values), anyCorner(side, cells)];
    return values.map((value) => corner + ((value - low) / (high - low)) * cells);
  });
  const ring = xs.map((x, i) => lonLat(x, ys[i]));
  return { type: 'Polygon', coordinates: [[...ring, ring[0]]] };
}
