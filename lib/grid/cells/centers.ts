import type { Point } from '../grid.ts';
import { fromVector, type Ring, toVector, type Vector } from './ring.ts';

/** Longitudes and latitudes of every cell, row by row, with NaN where the file has none. */
export interface CenterField {
  width: number;
  height: number;
  longitudes: ArrayLike<number>;
  latitudes: ArrayLike<number>;
}

/** As shares of the distance to a cell's farthest neighbour. */
const [FARTHEST_CORNER, FARTHEST_MIDDLE] = [1.25, 0.65];

/** With neighbours in one direction only, a cell may be long in the other: up to about 10°, in radians. */
const UNKNOWN_SPACING = 0.17;

export function distance(a: Vector, b: Vector): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
}

/** Centres as points in space, where neither the antimeridian nor a pole is a special case. */
export class Centers {
  readonly #width: number;
  readonly #height: number;
  readonly #vectors: Float64Array;
  /** Whether the first column follows the last, round the globe. */
  #periodic = false;

  constructor({ width, height, longitudes, latitudes }: CenterField) {
    this.#width = width;
    this.#height = height;
    this.#vectors = new Float64Array(3 * width * height).fill(Number.NaN);
    const same = (a: number, b: number): boolean =>
      longitudes[a] === longitudes[b] && latitudes[a] === latitudes[b];
    for (let cell = 0; cell < width * height; cell++) {
      const column = cell % width;
      // Models that skip blocks of land fill their coordinates with one value, such as 0 or -1.
      const filler =
        ((column > 0 && same(cell, cell - 1)) || (column < width - 1 && same(cell, cell + 1))) &&
        (same(cell, cell - width) || same(cell, cell + width));
      if (!filler && Math.abs(latitudes[cell]) <= 90.001 && Math.abs(longitudes[cell]) <= 720) {
        this.#vectors.set(toVector([longitudes[cell], latitudes[cell]]), 3 * cell);
      }
    }
    const rows = [0.25, 0.5, 0.75].map((share) =>
      [0, width - 1, width - 2].map((column) => this.at(column, Math.floor(share * height))),
    );
    const ratios = rows.flatMap(([first, last, before]) =>
      first && last && before ? distance(first, last) / distance(last, before) : [],
    );
    this.#periodic = width > 4 && ratios.length > 0 && ratios.every((ratio) => ratio > 0.5 && ratio < 1.5);
  }

  at(column: number, row: number): Vector | undefined {
    const wrapped = this.#periodic ? (column + this.#width) % this.#width : column;
    if (wrapped < 0 || wrapped >= this.#width || row < 0 || row >= this.#height) return undefined;
    const at = 3 * (row * this.#width + wrapped);
    return Number.isNaN(this.#vectors[at])
      ? undefined
      : [this.#vectors[at], this.#vectors[at + 1], this.#vectors[at + 2]];
  }

  /** The distance to the farthest of the eight neighbours. */
  spacing(column: number, row: number): number {
    const center = this.at(column, row);
    let [farthest, acrossSeen, downSeen] = [0, false, false];
    for (let down = -1; down <= 1 && center; down++) {
      for (let across = -1; across <= 1; across++) {
        const other = (across || down) && this.at(column + across, row + down);
        if (!other) continue;
        farthest = Math.max(farthest, distance(center, other));
        acrossSeen ||= across !== 0;
        downSeen ||= down !== 0;
      }
    }
    return acrossSeen && downSeen ? farthest : Math.max(4 * farthest, UNKNOWN_SPACING);
  }

  /**
   * Whether stated corners cannot be this cell's. A true corner lies about halfway to a diagonal neighbour, and the
   * middle of the corners near the centre. Some models put the centre on a corner, which passes.
   */
  contradicts(column: number, row: number, corners: Ring): boolean {
    const [center, spacing] = [this.at(column, row), this.spacing(column, row)];
    if (!center || !(spacing > 0)) return false;
    const middle: [number, number, number] = [0, 0, 0];
    for (let i = 0; i < corners.length; i += 2) {
      const corner = toVector([corners[i], corners[i + 1]]);
      if (distance(center, corner) > FARTHEST_CORNER * spacing) return true;
      for (let axis = 0; axis < 3; axis++) middle[axis] += (2 * corner[axis]) / corners.length;
    }
    return distance(center, middle) > FARTHEST_MIDDLE * spacing;
  }

  /** A cell's corners, midway between its centre and its neighbours'. */
  ring(column: number, row: number): number[] {
    return [
      ...this.corner(column, row),
      ...this.corner(column + 1, row),
      ...this.corner(column + 1, row + 1),
      ...this.corner(column, row + 1),
    ];
  }

  /** The step to the next centre in one direction, or failing that from the one before. */
  #step(center: Vector, column: number, row: number, across: number, down: number): Vector | undefined {
    const ahead = this.at(column + across, row + down);
    const [from, to] = ahead ? [center, ahead] : [this.at(column - across, row - down), center];
    return from && [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
  }

  /** The corner before this column and row: the mean of its four centres, or of what each present one implies. */
  corner(column: number, row: number): Point {
    const around = [
      this.at(column, row),
      this.at(column - 1, row),
      this.at(column, row - 1),
      this.at(column - 1, row - 1),
    ];
    const complete = !around.includes(undefined);
    const sum: [number, number, number] = [0, 0, 0];
    around.forEach((center, i) => {
      if (!center) return;
      let parts: (Vector | undefined)[] = [];
      if (!complete) {
        const [c, r] = [column - (i % 2), row - (i >> 1)];
        const [across, down] = [i % 2 ? 1 : -1, i >> 1 ? 1 : -1];
        const [x, y] = [this.#step(center, c, r, across, 0), this.#step(center, c, r, 0, down)];
        // In a single row or column, cells are taken to be square.
        const square = (step: Vector | undefined, turn: number): Vector | undefined =>
          step && (this.#width === 1 || this.#height === 1)
            ? [
                turn * (center[1] * step[2] - center[2] * step[1]),
                turn * (center[2] * step[0] - center[0] * step[2]),
                turn * (center[0] * step[1] - center[1] * step[0]),
              ]
            : undefined;
        parts = [x ?? square(y, -across * down), y ?? square(x, across * down)];
        if (parts.includes(undefined)) return;
      }
      for (let axis = 0; axis < 3; axis++)
        sum[axis] += center[axis] + ((parts[0]?.[axis] ?? 0) + (parts[1]?.[axis] ?? 0)) / 2;
    });
    return sum.some((value) => value !== 0) ? fromVector(sum) : [Number.NaN, Number.NaN];
  }
}
