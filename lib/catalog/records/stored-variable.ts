import { cached } from '../../concurrency.ts';
import type { Cube } from '../../cube/cube.ts';
import { isSinglePrecision } from '../../cube/packing.ts';
import { isFormat2, joinRanges } from '../../cube/run.ts';
import { type PlacedRun, StoredCube } from '../../cube/stored-cube.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import type { Grid, GridFileReader } from '../../grid/grid.ts';
import { openGrid } from '../../grid/open.ts';
import { settledIntervals } from '../../source/step-settings.ts';
import { compareValues, type TimeValue } from '../../time/axis.ts';
import type { Variable } from '../dataset.ts';
import { intervalsOf, traitsOf, warningsOf } from './meaning.ts';
import type { Run, VariableRecord } from './record.ts';
import { fromRepeats } from './run-length.ts';
import { placementsOf, timesOf } from './time-axis.ts';
import { layerKey, liveBands, runsByLayer } from './winners.ts';

function placedRuns(
  runs: readonly Run[],
  { origins }: VariableRecord,
  times: readonly TimeValue[],
): PlacedRun[] {
  return [...liveBands(runs, origins)].map(([run, bands]) => ({
    files: run,
    placements: placementsOf(run, bands, times),
    packings: fromRepeats(run.packings),
  }));
}

/** Format 1 did not note the range. A band that a newer file has replaced still counts until its run is merged. */
function rangeOf(runs: readonly Run[]): Variable['range'] {
  return runs.every(isFormat2) ? joinRanges(runs.map(({ range }) => range)) : undefined;
}

export function gridFileReader({ store, prefix }: CubeFolder, record: VariableRecord): GridFileReader {
  return async (name, range) => {
    const read = await store.read(prefix + record.gridFiles[name], { range });
    if (!read || (range && read.bytes.length !== range.length)) {
      throw new Fault(
        'damaged',
        `The stored grid of "${record.name}" is damaged: its ${name} file is missing or cut short.`,
      );
    }
    return read.bytes;
  };
}

/** `cubeOf` makes the cube of one layer, for records whose runs lie elsewhere than in our own files. */
export function storedVariable(
  folder: CubeFolder,
  record: VariableRecord,
  version: string,
  cubeOf: (runs: PlacedRun[]) => Cube = (runs) => new StoredCube(folder, runs),
): Variable {
  const { name, units, longName, standardName, attributes, runs } = record;
  const times = timesOf(runs);
  const layers = runsByLayer(runs);
  const cubes = new Map<string, Cube>();
  const grids = new Map<string, Promise<Grid>>();
  const encodings = runs.flatMap(({ layout, packings }) =>
    packings.map(([packing]) => [layout.dataType, packing] as const),
  );
  const [dataType, packing] = encodings[0];
  const [time, traits] = [{ ...record.time, values: times }, traitsOf(record, times.length)];
  return {
    name,
    units,
    longName,
    standardName,
    attributes,
    version,
    gridSpec: record.grid,
    grid: () => cached(grids, 'grid', () => openGrid(record.grid, gridFileReader(folder, record))),
    readGridFile: gridFileReader(folder, record),
    time,
    intervals: settledIntervals({ time, traits, attributes, intervals: intervalsOf(record, times) }),
    traits,
    warnings: warningsOf(record),
    dimensions: record.dimensions.map((dimension, index) => ({
      ...dimension,
      values: [...new Set(runs.map(({ layer }) => layer[index]))].sort(compareValues),
    })),
    dataType,
    packing,
    uniformlyPacked: new Set(encodings.map((encoding) => JSON.stringify(encoding))).size === 1,
    range: rangeOf(runs),
    singlePrecision: encodings.every(([type, packed]) => isSinglePrecision(type, packed)),
    cube(layer) {
      const key = layerKey(layer);
      const cube = cubes.get(key) ?? cubeOf(placedRuns(layers.get(key) ?? [], record, times));
      cubes.set(key, cube);
      return cube;
    },
  };
}
