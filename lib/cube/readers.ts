// What the planner asks of each way to read a run: the series index, the maps, and format 1.
import type { StoredArray } from '../codec/numbers.ts';
import type { CellSpan } from '../grid/grid.ts';
import type { StepRange } from '../time/axis.ts';
import type { Rectangle, Strides } from './block.ts';
import type { ReadLimits } from './files/read-entries.ts';

export interface CellsWanted extends ReadLimits {
  /** Each list is ascending and disjoint. The lists may overlap. */
  spans: readonly (readonly CellSpan[])[];
  /** Ascending and disjoint. */
  bands: readonly StepRange[];
}

/** Stored numbers of a rectangle at consecutive bands of a run. They are valid only during the visit. */
export interface Decoded extends Rectangle {
  band: number;
  bands: number;
  values: StoredArray;
  strides: Strides;
}

/** What a read would take, from the layout alone. */
export interface Effort {
  /** Stretches of bytes to fetch. */
  reads: number;
  /** Chunks or tiles to decode, and the values in them. */
  parts: number;
  values: number;
  /** Decoded bytes that come out of DEFLATE, which is much slower than the index's codec. */
  inflatedBytes: number;
}

export interface CellReader {
  /** Reading whole multiples of this decodes nothing twice. */
  readonly grain: { columns: number; rows: number; steps: number };
  /** Nothing where this reader lacks some of the bands. */
  effort(wanted: CellsWanted): Effort | undefined;
  /** Visits each wanted cell and band once, in a fixed order, and perhaps others beside them. */
  read(wanted: CellsWanted, visit: (decoded: Decoded) => void): Promise<void>;
}

/** Which stretches of `length` bands, counted from 0, hold any of the wanted bands. */
export function slabsTouched(bands: readonly StepRange[], length: number): number[] {
  const slabs: number[] = [];
  for (const { start, end } of bands) {
    const first = Math.max(Math.floor(start / length), (slabs.at(-1) ?? -1) + 1);
    for (let slab = first; slab * length < end; slab++) slabs.push(slab);
  }
  return slabs;
}
