import type { Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { forEachLimited } from '../../concurrency.ts';
import { type Cube, readSeries } from '../../cube/cube.ts';
import { estimateValuesRead, type MomentName, readMoments } from '../../cube/moments.ts';
import type { Mask } from '../../cube/packing.ts';
import type { CellRule, Coverage, Grid, RequestCrs } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import { pacer } from '../pace.ts';
import { cellCount, coverageOfCells, type Located, locatePlaces, type Place } from '../places/places.ts';
import { type CellLists, readCellLists } from './cell-lists.ts';
import { HELD_VALUES, QUANTILES_AT_FULL_DEPTH, readQuantiles } from './quantiles.ts';
import { momentOf, quantileOf, type Statistic } from './statistics.ts';

export type { Place };

export interface Query {
  variable: Variable;
  places: readonly (Place | Located)[];
  crs?: RequestCrs;
  /** A value for each of the variable's other dimensions. Several layers are pooled. */
  layers: readonly (readonly Coordinate[])[];
  steps: StepRange;
  cells: CellRule;
  statistics: readonly Statistic[];
  mask?: Mask;
  /** Under the statistic `values`, keeps missing cells as NaN, so that each cell has its place in a list. */
  keepMissing?: boolean;
  signal?: AbortSignal;
}

export interface PlaceResult {
  /** 0 for a place outside the grid, which has no statistics. */
  cells: number;
  /** A point in one layer has the one statistic `value`. NaN is missing. */
  statistics: Record<string, Float64Array>;
  /** The statistic `values`. */
  lists?: CellLists;
}

/** Enough to hide a bucket's latency; each shape has reads of its own in flight. */
const SHAPES_AT_ONCE = 4;
/** A cell's series is decoded with those of its tile row. */
const CELLS_DECODED_FOR_A_POINT = 16;

function sorted(statistics: readonly Statistic[]): { wanted: MomentName[]; ranked: Statistic[] } {
  return {
    wanted: [...new Set(statistics.flatMap((name) => momentOf(name) ?? []))],
    ranked: statistics.filter((name) => name !== 'values' && !momentOf(name)),
  };
}

function coverageOf(place: Located): Coverage {
  return 'coverage' in place ? place.coverage : coverageOfCells(place.cell === undefined ? [] : [place.cell]);
}

async function readShape(cubes: Cube[], grid: Grid, coverage: Coverage, query: Query): Promise<PlaceResult> {
  const result: PlaceResult = { cells: cellCount(coverage), statistics: {} };
  if (result.cells === 0) return result;
  const { statistics, steps, mask, signal } = query;
  const { wanted, ranked } = sorted(statistics);
  const reading = { steps, mask, signal, coverage };
  const moments = await readMoments(cubes, grid, { ...reading, wanted });
  const quantiles = ranked.map((name) => quantileOf(name) as number);
  const byRank = ranked.length > 0 ? await readQuantiles(cubes, grid, { ...reading, quantiles }) : [];
  for (const name of statistics) {
    const moment = momentOf(name);
    if (name === 'values')
      result.lists = await readCellLists(
        cubes,
        { steps, mask, signal, spans: coverage.spans },
        query.keepMissing,
      );
    else result.statistics[name] = moment ? moments[moment] : byRank[ranked.indexOf(name)];
  }
  return result;
}

/** About how many numbers `runQuery` would decode for one place. It reads nothing. */
export function placeCost(
  place: Located,
  {
    variable,
    layers,
    steps,
    statistics,
    mask,
  }: Pick<Query, 'variable' | 'layers' | 'steps' | 'statistics' | 'mask'>,
): number {
  const depth = (steps.end - steps.start) * layers.length;
  if ('cell' in place) return place.cell === undefined ? 0 : depth * CELLS_DECODED_FOR_A_POINT;
  const { wanted, ranked } = sorted(statistics);
  const all = cellCount(place.coverage) * depth;
  const sweeps = Math.ceil(ranked.length / QUANTILES_AT_FULL_DEPTH) * (all > HELD_VALUES ? 3 : 1);
  const passes = sweeps + Number(statistics.includes('values'));
  const cubes = wanted.length > 0 ? layers.map((layer) => variable.cube(layer)) : [];
  return all * passes + estimateValuesRead(cubes, place.coverage, steps, wanted, mask);
}

/** The one query function: every API and command is a translation onto it. */
export async function runQuery(query: Query): Promise<PlaceResult[]> {
  const { variable, layers, steps, statistics, mask, signal } = query;
  const grid = await variable.grid();
  const cubes = layers.map((layer) => variable.cube(layer));
  const located = await locatePlaces(grid, query.places, query);
  const results = new Array<PlaceResult>(located.length);
  const points: number[] = [];
  const cells: number[] = [];
  const shapes: number[] = [];
  located.forEach((place, index) => {
    if (!('cell' in place) || place.cell === undefined || cubes.length > 1) shapes.push(index);
    else {
      points.push(index);
      cells.push(place.cell);
    }
  });
  const series = cells.length > 0 ? await readSeries(cubes[0], cells, { steps, mask, signal }) : [];
  series.forEach((value, i) => {
    results[points[i]] = { cells: 1, statistics: { value } };
  });
  if (shapes.length === 0) return results;
  const pause = pacer(signal);
  // Percentiles take their whole allowance of memory for each shape.
  await forEachLimited(shapes, sorted(statistics).ranked.length > 0 ? 1 : SHAPES_AT_ONCE, async (index) => {
    await pause();
    results[index] = await readShape(cubes, grid, coverageOf(located[index]), query);
  });
  return results;
}
