import { cached } from '../../concurrency.ts';
import type { Cube } from '../../cube/cube.ts';
import { isSinglePrecision } from '../../cube/packing.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Grid, GridFileReader } from '../../grid/grid.ts';
import { openGrid } from '../../grid/open.ts';
import { ChunkedCube, type ChunkedVariable } from '../../source/chunked.ts';
import { compareValues, type TimeValue } from '../../time/axis.ts';
import type { Variable } from '../dataset.ts';

/** A variable that comes from one file, whose own order of steps the SKOPE API counts in. */
export interface FileVariable extends Variable {
  /** For each of the file's steps, its place in `time`. Absent where the file is in order. */
  ranks?: Int32Array;
}

/** Where each time comes once they are sorted; nothing if they already are. */
export function ranksOf(times: readonly TimeValue[]): Int32Array | undefined {
  if (times.every((time, i) => i === 0 || compareValues(times[i - 1], time) <= 0)) return undefined;
  const ranks = new Int32Array(times.length);
  [...times.keys()]
    .sort((a, b) => compareValues(times[a], times[b]))
    .forEach((step, rank) => {
      ranks[step] = rank;
    });
  return ranks;
}

/** A file's variable, presented just as its conversion will be. `onChanged` hears that the file has been replaced. */
export function inPlaceVariable(
  source: ChunkedVariable,
  version: string,
  onChanged: () => void,
): FileVariable {
  const { name, units, longName, standardName, attributes, dataType, grid, time, dimensions } = source;
  const ranks = ranksOf(time.values);
  const places = ranks ?? Int32Array.from(time.values.keys());
  const { intervals } = source;
  const inTimeOrder = <T>(values: readonly T[]): T[] => {
    const sorted = [...values];
    for (const [step, value] of values.entries()) sorted[places[step]] = value;
    return sorted;
  };
  const packings = [...new Set(time.values.map((_, step) => source.packingOf(0, step)))];
  const grids = new Map<string, Promise<Grid>>();
  const { files = {} } = grid;
  const readGridFile: GridFileReader = async (file, range) =>
    files[file].subarray(range?.offset, range && range.offset + range.length);
  return {
    name,
    units,
    longName,
    standardName,
    attributes,
    traits: source.traits,
    warnings: source.warnings,
    intervals: intervals && {
      starts: inTimeOrder(intervals.starts),
      ends: inTimeOrder(intervals.ends),
      methods: inTimeOrder(intervals.methods),
    },
    version,
    ranks,
    gridSpec: grid.spec,
    readGridFile,
    grid: () => cached(grids, 'grid', () => openGrid(grid.spec, readGridFile)),
    time: { ...time, values: time.values.toSorted(compareValues) },
    dimensions: dimensions.map((dimension) => ({
      ...dimension,
      values: dimension.values.toSorted(compareValues),
    })),
    dataType,
    packing: source.packingOf(0, places.indexOf(0)),
    uniformlyPacked: packings.length === 1,
    singlePrecision: packings.every((packing) => isSinglePrecision(dataType, packing)),
    cube(layer): Cube {
      const indices = dimensions.map(({ values }, d) => values.indexOf(layer[d]));
      if (indices.includes(-1)) return { read: async () => undefined };
      const cube = new ChunkedCube(
        source,
        indices.reduce((flat, index, d) => flat * dimensions[d].values.length + index, 0),
        places,
      );
      return {
        read: (request, visit) =>
          cube.read(request, visit).catch((cause) => {
            if (!isFault(cause, 'conflict')) throw cause;
            onChanged();
            throw sourceChanged(cause);
          }),
      };
    },
  };
}

export function sourceChanged(cause: Fault): Fault {
  return new Fault('not-ready', 'The data file was replaced while it was being read. Try again.', { cause });
}

export function isSourceChanged(error: unknown): boolean {
  return isFault(error, 'not-ready') && isFault(error.cause, 'conflict');
}
