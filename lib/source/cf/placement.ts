import type { GridDescription } from '../../grid/spec.ts';
import type { ArrayFile, ArrayInfo } from '../arrays.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';

/** A grid, and the dimensions of a data variable that run along it. A list of elements has only `x`. */
export interface Space {
  grid: GridDescription;
  y?: number;
  x?: number;
  /** Puts a list's elements in their stored order. The blocks that it is given are one long row. */
  arrange?(variable: SourceVariable): SourceVariable;
}

/** The arrays that lie on meshes, or describe them. */
export interface Claim {
  /** Arrays that only describe others, such as a mesh's topology, connectivity and coordinates. */
  describing: ReadonlySet<ArrayInfo>;
  /** Where a data variable lies, or nothing if it is on no mesh. A `bad-file` fault skips it. */
  spaceOf(array: ArrayInfo): Promise<Space | undefined>;
  /** For an array that nothing else places: on a mesh that has as many elements. Throws `not-ready` while there is none. */
  spaceByLength(array: ArrayInfo): Promise<Space | undefined>;
  /** Has the last word on the variables that were read. */
  settle(source: Source): void;
}

/**
 * Whether the file adds to variables that were first stored in format 1. It is then read as it was at that time, with
 * no dates or map beyond what CF gives, since it could not join them otherwise.
 */
export function joinsFormatOne({ arrays }: ArrayFile, { formerVariables }: SourceRequest): boolean {
  return formerVariables !== undefined && arrays.some(({ path }) => formerVariables.has(path.slice(1)));
}
