import type { Geometry } from 'geojson';

export type CellRule = 'exact' | 'touched' | 'center';

/** The CRS of a request's coordinates: absent for longitude and latitude, `native`, or any CRS. */
export type RequestCrs = string | undefined;

export type Point = readonly [x: number, y: number];
export type Box = readonly [west: number, south: number, east: number, north: number];

/** Consecutive cells. Cells are numbered `row * width + column`, and a span may run over a row's end. */
export interface CellSpan {
  start: number;
  length: number;
}

export interface CoveredSpan extends CellSpan {
  /** The share of each cell inside the shape; 1 under `touched` and `center`. */
  fraction: number;
  /** Each cell's weight, where the coverage's weighting is `given`. */
  weight?: number;
}

export interface Coverage {
  /** Ascending and disjoint. Empty when the shape lies outside the grid. */
  spans: CoveredSpan[];
  /** A cell's weight in a mean: 1, its fraction times its area, or its span's `weight` (along a line). */
  weighting: 'equal' | 'area' | 'given';
}

/** Where a variable's cells lie. Every grid, a mesh too, is stored as `width` × `height` cells. */
export interface Grid {
  readonly width: number;
  readonly height: number;
  /** Absent where the file names none, so that only `native` coordinates work. */
  readonly crs: string | undefined;
  /** For an array with no map: the dimension that `select` picks cells by. Cell `i` has `values[i]`. */
  readonly elementDimension?: { name: string; units?: string; values: readonly (number | string)[] };
  /** In the grid's own coordinates, and in longitude and latitude where it has a CRS. */
  extent(): Promise<{ native?: Box; geographic?: Box }>;
  /** The cell that holds each point; `undefined` for a point outside. */
  locate(points: readonly Point[], crs: RequestCrs): Promise<(number | undefined)[]>;
  /** For a mesh's nodes: those of the face or edge that holds each point, in their order round it. */
  elementsAround?(points: readonly Point[], crs: RequestCrs): Promise<number[][]>;
  /** The cells of the union of the geometries, or of the whole grid. */
  cover(
    shape: readonly Geometry[] | 'all',
    crs: RequestCrs,
    rule: CellRule,
    signal?: AbortSignal,
  ): Promise<Coverage>;
  /** Whether all cells of a row have the same area, so that asking for one will do. */
  readonly oneAreaForEachRow?: boolean;
  /** A function that gives a cell's true area: in m², or in the grid's own units where it has no CRS. */
  cellAreas(): Promise<(cell: number) => number>;
  /** The centres of cells, in longitude and latitude or in the grid's own coordinates. */
  centers(cells: readonly number[], crs: undefined | 'native'): Promise<Point[]>;
}

/** Reads one of the binary files that were stored with a grid's spec. */
export type GridFileReader = (
  name: string,
  range?: { offset: number; length: number },
) => Promise<Uint8Array>;
