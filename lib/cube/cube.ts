import type { DataType, StoredArray } from '../codec/numbers.ts';
import type { CellSpan, Coverage, CoveredSpan } from '../grid/grid.ts';
import type { StepRange } from '../time/axis.ts';
import type { Rectangle, Strides } from './block.ts';
import type { Mask, Packing } from './packing.ts';
import type { Needs, Totals } from './totals.ts';

/** Values of consecutive cells at some of the requested steps. It is valid only during the visit. */
export interface Piece {
  /** The index of the requested span that these cells belong to. */
  span: number;
  /** The first cell. */
  cell: number;
  cells: number;
  /** The steps that it holds, counted from the start of the requested range. */
  positions: Int32Array;
  /** Cell `c` at `positions[k]` is `values[c * positions.length + k]`: unpacked, and NaN where missing. */
  values: Float64Array;
}

export interface CubeRequest {
  /** Ascending and disjoint. */
  spans: readonly CellSpan[];
  steps: StepRange;
  mask?: Mask;
  signal?: AbortSignal;
}

/** Stored numbers as they were decoded, which may include cells that nobody asked for. Valid only during the visit. */
export interface Brick extends Rectangle {
  /** `values[0]` is the rectangle's first cell at `positions[0]`. */
  values: StoredArray;
  strides: Strides;
  /** For each of its steps, the place in the requested range, or -1 for a step to skip. */
  positions: Int32Array;
  /** For each of its steps. Bricks of the same steps share this array and `positions`. */
  packings: readonly Packing[];
}

export interface ScanRequest {
  /** They may overlap. */
  coverages: readonly Coverage[];
  steps: StepRange;
  mask?: Mask;
  /** The totals that summaries may give in place of cells. Without it, every cell is read. */
  needs?: Needs;
}

/**
 * The cheapest way to read some steps of one type. `share` is the scan's part of the memory and the connections
 * that one query may use.
 */
export interface Scan {
  dataType: DataType;
  /** For each coverage, the cells that summaries do not answer for. */
  spans: readonly (readonly CoveredSpan[])[];
  /** About how many numbers it decodes. */
  cost: number;
  /** About how many nanoseconds it takes, fetching included, where its cube has several ways to read. */
  price?: number;
  /** Visits each of those cells once at each step, in a fixed order. */
  bricks(visit: (brick: Brick) => void, signal?: AbortSignal, share?: number): Promise<void>;
  /** Adds the other cells of each coverage to its totals. */
  addSummaries(totals: readonly Totals[], signal?: AbortSignal, share?: number): Promise<void>;
}

/** The values of a rectangle at one step, row by row: unpacked, and NaN where missing. */
export interface MapWindow extends Rectangle {
  /** Each value stands for a square of this many cells a side, and the rectangle counts such squares. */
  factor: number;
  values: Float64Array;
}

export interface MapRequest {
  step: number;
  /** In cells, within the grid. */
  window: Rectangle;
  /** An overview may answer if its values lie at most this many cells apart. By default, 1. */
  coarsest?: number;
  mask?: Mask;
  signal?: AbortSignal;
}

/** One level or member of a variable: cells × steps. */
export interface Cube {
  /** Visits each requested cell and step at most once, in any order. One that is not visited is missing. */
  read(request: CubeRequest, visit: (piece: Piece) => void): Promise<void>;
  /** Plans to read many places in one pass. It reads nothing, and no two scans share a step. */
  scans?(request: ScanRequest): Scan[];
  /** Value `i` is of `cells[i]` at `steps[i]`, and NaN where missing. Nothing stored is decoded twice. */
  readAt?(
    cells: ArrayLike<number>,
    steps: ArrayLike<number>,
    options?: Pick<CubeRequest, 'mask' | 'signal'>,
  ): Promise<Float64Array>;
  /** The factors of a step's stored overviews, ascending. */
  overviewFactors?(step: number): number[];
  /** The window from a stored overview, if there is one that is fine enough. */
  overview?(request: MapRequest): Promise<MapWindow | undefined>;
}

/** The series of each cell, in the order given. Cells may repeat, and then share an array. */
export async function readSeries(
  cube: Cube,
  cells: readonly number[],
  request: Omit<CubeRequest, 'spans'>,
): Promise<Float64Array[]> {
  const length = request.steps.end - request.steps.start;
  const series = new Map(cells.map((cell) => [cell, new Float64Array(length).fill(Number.NaN)]));
  const spans = [...series.keys()].sort((a, b) => a - b).map((start) => ({ start, length: 1 }));
  await cube.read({ ...request, spans }, ({ cell, positions, values }) => {
    const into = series.get(cell) as Float64Array;
    for (let k = 0; k < positions.length; k++) into[positions[k]] = values[k];
  });
  return cells.map((cell) => series.get(cell) as Float64Array);
}
