import type { Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import type { Mask } from '../../cube/packing.ts';
import type { CellRule, Coverage, RequestCrs } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import { coverageOfCells, type Located, locatePlaces, type Place } from '../places/places.ts';
import { helpersFor, type Origin } from '../threads/helpers.ts';
import { cellsIn } from './bricks/scans.ts';
import { type CellLists, readCellLists } from './cell-lists.ts';
import { fillsAmong, fillsInShapes } from './fills.ts';
import { CELLS_DECODED_FOR_A_POINT, readPoints } from './points.ts';
import { lengthOf } from './reading.ts';
import { readShapes, type ShapeResult, shapesCost } from './shapes.ts';
import type { Statistic } from './statistics.ts';
import { weightsFor } from './weights.ts';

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
  /** On the same grid. A cell's weight is then its fraction times this, in all but `sum` and `count`. */
  weights?: Variable;
  mask?: Mask;
  /** Under the statistic `values`, keeps missing cells as NaN, so that each cell has its place in a list. */
  keepMissing?: boolean;
  /** Lets other threads open the same variables. Without it, this thread does all the work. */
  origin?: Origin;
  signal?: AbortSignal;
}

/** A point in one layer has the one statistic `value`. NaN is missing. */
export interface PlaceResult extends ShapeResult {
  /** 0 for a place outside the grid, which has no statistics. */
  cells: number;
  /** The statistic `values`. */
  lists?: CellLists;
  /** Those of the variable's suspected fills that the place's cells held, if any. */
  suspectedFills?: number[];
}

type Costed = Pick<Query, 'variable' | 'layers' | 'steps' | 'statistics' | 'weights' | 'mask'>;

function coverageOf(place: Located): Coverage {
  return 'coverage' in place ? place.coverage : coverageOfCells(place.cell === undefined ? [] : [place.cell]);
}

/** How many values `runQuery` counts as reading for one place. It reads nothing. */
export function placeCost(place: Located, query: Costed): number {
  const { variable, layers, steps, statistics, mask } = query;
  if ('cell' in place)
    return place.cell === undefined ? 0 : lengthOf(steps) * layers.length * CELLS_DECODED_FOR_A_POINT;
  const cubes = layers.map((layer) => variable.cube(layer));
  const weights = query.weights && weightsFor(variable, layers, query.weights);
  const areDirections = variable.traits?.direction;
  return shapesCost({ cubes, steps, mask, weights, areDirections }, [place.coverage], statistics);
}

async function queryShapes(query: Query, coverages: Coverage[]): Promise<PlaceResult[]> {
  const { variable, layers, steps, statistics, mask, signal } = query;
  const reading = {
    cubes: layers.map((layer) => variable.cube(layer)),
    grid: await variable.grid(),
    steps,
    mask,
    signal,
    weights: query.weights && weightsFor(variable, layers, query.weights),
    areDirections: variable.traits?.direction,
    helpers: helpersFor(query),
  };
  const results: PlaceResult[] = (await readShapes(reading, coverages, statistics)).map((result, place) => ({
    cells: cellsIn(coverages[place].spans),
    ...result,
  }));
  for (const [place, { spans }] of statistics.includes('values') ? coverages.entries() : [])
    results[place].lists = await readCellLists(
      reading.cubes,
      { spans, steps, mask, signal },
      query.keepMissing,
    );
  // A file that is read in place has its suspects only once it has been read.
  const fills = variable.traits?.suspectedFills ?? [];
  for (const [place, met] of (fills.length > 0
    ? await fillsInShapes(reading, coverages, fills)
    : []
  ).entries())
    if (met.length > 0) results[place].suspectedFills = met;
  return results;
}

async function queryPoints(query: Query, cells: number[]): Promise<PlaceResult[]> {
  const { variable, layers, steps, mask, signal } = query;
  const helpers = cells.length > 1 ? helpersFor({ ...query, weights: undefined }) : undefined;
  const series = await readPoints(variable.cube(layers[0]), cells, { steps, mask, signal }, helpers);
  const fills = variable.traits?.suspectedFills ?? [];
  return series.map((value) => {
    const met = fillsAmong(value, fills);
    return { cells: 1, statistics: { value }, ...(met.length > 0 && { suspectedFills: met }) };
  });
}

/** The one query function: every API and command is a translation onto it. */
export async function runQuery(query: Query): Promise<PlaceResult[]> {
  const located = await locatePlaces(await query.variable.grid(), query.places, query);
  const points = new Map<number, number>();
  const shapes = new Map<number, Coverage>();
  located.forEach((place, index) => {
    if ('cell' in place && place.cell !== undefined && query.layers.length === 1)
      points.set(index, place.cell);
    else if (coverageOf(place).spans.length > 0) shapes.set(index, coverageOf(place));
  });
  const results = located.map((): PlaceResult => ({ cells: 0, statistics: {} }));
  const found = [
    ...(points.size > 0 ? await queryPoints(query, [...points.values()]) : []),
    ...(shapes.size > 0 ? await queryShapes(query, [...shapes.values()]) : []),
  ];
  for (const [at, index] of [...points.keys(), ...shapes.keys()].entries()) results[index] = found[at];
  return results;
}
