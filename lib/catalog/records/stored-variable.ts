import { cached } from '../../concurrency.ts';
import type { Cube } from '../../cube/cube.ts';
import { isSinglePrecision } from '../../cube/packing.ts';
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
import { fromProgressions, fromRepeats } from './run-length.ts';
import { layerKey, runsByLayer, winners } from './winners.ts';

function timesOf(runs: readonly Run[]): TimeValue[] {
  const times = new Set<TimeValue>();
  const seen = new Set<string>();
  for (const run of runs) {
    // The layers of one file share their times.
    const signature = JSON.stringify([run.times, run.origins]);
    if (seen.has(signature)) continue;
    seen.add(signature);
    const origins = fromRepeats(run.origins);
    fromProgressions(run.times).forEach((time, band) => {
      if (origins[band] >= 0) times.add(time);
    });
  }
  return [...times].sort(compareValues);
}

function place(runs: readonly Run[], record: VariableRecord, times: readonly TimeValue[]): PlacedRun[] {
  const steps = new Map(runs.map((run) => [run, new Int32Array(run.layout.steps).fill(-1)]));
  const best = winners(runs, record.origins);
  times.forEach((time, step) => {
    const winner = best.get(time);
    if (winner) (steps.get(winner.run) as Int32Array)[winner.band] = step;
  });
  return [...steps].map(([run, steps]) => ({ ...run, steps, packings: fromRepeats(run.packings) }));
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

export function storedVariable(folder: CubeFolder, record: VariableRecord, version: string): Variable {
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
    singlePrecision: encodings.every(([type, packed]) => isSinglePrecision(type, packed)),
    cube(layer) {
      const key = layerKey(layer);
      const cube = cubes.get(key) ?? new StoredCube(folder, place(layers.get(key) ?? [], record, times));
      cubes.set(key, cube);
      return cube;
    },
  };
}
