import type { GridDescription } from '../../grid/spec.ts';
import type { ArrayInfo } from '../arrays.ts';
import type { Source } from '../source.ts';

/** A grid, and the dimensions of a data variable that run along it. A list of elements has only `x`. */
export interface Space {
  grid: GridDescription;
  y?: number;
  x?: number;
  /** Whether the list's blocks stay one long row, for its convention to put in order. */
  unfolded?: boolean;
}

/** The arrays that a convention beyond CF accounts for. */
export interface Claim {
  /** Arrays that only describe others, such as a mesh's topology, connectivity and coordinates. */
  describing: ReadonlySet<ArrayInfo>;
  /** Where a data variable lies, or nothing if it is not the convention's. A `bad-file` fault skips it. */
  spaceOf(array: ArrayInfo): Promise<Space | undefined>;
  /** Has the last word on the variables that were read. */
  settle(source: Source): void;
}
