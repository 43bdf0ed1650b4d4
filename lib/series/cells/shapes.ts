// The statistics of shapes: it sorts them by the way that gives each, runs the parts and joins their results.
import { inOrder } from '../../concurrency.ts';
import type { Coverage } from '../../grid/grid.ts';
import { pacer } from '../pace.ts';
import { cellsIn, effortOf } from './bricks/scans.ts';
import { checkClasses } from './by-step.ts';
import { BYTES_AT_ONCE, withMemory } from './memory.ts';
import { isPlain, type MomentName, needsOf, writeMoment } from './moments.ts';
import { HEAVY_COST, type Part, partsForSteps, partsForTotals } from './parts.ts';
import { lengthOf, type Reading } from './reading.ts';
import { type Statistic, statisticNamed } from './statistics.ts';
import { type Helpers, runTask, type Task, type TaskResult } from './tasks.ts';
import { addTotals, type StepTotals, TotalsTable } from './totals-table.ts';

export interface ShapesReading extends Reading {
  areDirections?: boolean;
  helpers?: Helpers;
}

export interface ShapeResult {
  statistics: Record<string, Float64Array>;
  /** The statistic `shares`: each class that the place ever holds, ascending. NaN where a step has no cell. */
  shares?: { value: number; values: Float64Array }[];
}

/** Below this many values, summaries save too little to be worth a plan just for the count. */
const WORTH_PLANNING = 600_000;

/** Runs parts on other threads where that pays, and gives their results in order. */
async function* resultsOf(
  reading: ShapesReading,
  parts: readonly Part[],
  taskOf: (part: Omit<Part, 'places'>) => Task,
): AsyncGenerator<[Part, TaskResult]> {
  const { helpers, signal } = reading;
  const isHeavy = parts.reduce((sum, { cost }) => sum + cost, 0) >= HEAVY_COST;
  const largest = parts.reduce((most, { bytes }) => Math.max(most, bytes), 1);
  const atOnceHere = Math.max(1, Math.min(parts.length, 4, Math.floor(BYTES_AT_ONCE / largest)));
  const pause = pacer(signal);
  // Finished parts wait for those before them, so twice as many as there are threads keeps all busy.
  yield* inOrder(parts, helpers && isHeavy ? 2 * helpers.count : atOnceHere, async (part) => {
    const { places: _, ...rest } = part;
    const task = taskOf(rest);
    const result = isHeavy ? await helpers?.run(task, signal) : undefined;
    await pause();
    return [
      part,
      result ?? (await withMemory(task.bytes, () => runTask({ ...reading, share: 1 / atOnceHere }, task))),
    ] as [Part, TaskResult];
  });
}

/** For each coverage, a series of each moment. Weights, if any, are the same at every step. */
export async function readMoments<Name extends MomentName>(
  reading: ShapesReading,
  coverages: Coverage[],
  wanted: readonly Name[],
): Promise<Record<Name, Float64Array>[]> {
  const hasWeights = reading.weights !== undefined;
  const needs = needsOf(wanted, coverages, hasWeights);
  const length = lengthOf(reading.steps);
  const results = coverages.map(
    () =>
      Object.fromEntries(wanted.map((name) => [name, new Float64Array(length)])) as Record<
        Name,
        Float64Array
      >,
  );
  if (wanted.length === 0) return results;
  const parts = partsForTotals(reading, coverages, needs);
  // A place that lies in several bands of rows is finished with the last of them.
  const lastPart = new Map<number, Part>();
  for (const part of parts) for (const place of part.places) lastPart.set(place, part);
  const unfinished = new Map<number, StepTotals>();
  for await (const [part, { numbers }] of resultsOf(reading, parts, (part) => ({ ...part, needs }))) {
    const table = new TotalsTable(part.places.length, lengthOf(part.steps), needs);
    table.numbers = numbers;
    const first = part.steps.start - reading.steps.start;
    for (const [index, place] of part.places.entries()) {
      const totals = table.of(index);
      const earlier = unfinished.get(place);
      if (earlier) addTotals(totals, earlier);
      unfinished.set(place, totals);
      if (table.steps === length && lastPart.get(place) !== part) continue;
      unfinished.delete(place);
      for (const name of wanted) {
        const into = results[place][name].subarray(first, first + table.steps);
        writeMoment(name, totals, into, isPlain(coverages[place], hasWeights));
      }
    }
  }
  return results;
}

async function addByStep(
  reading: ShapesReading,
  coverages: Coverage[],
  statistics: readonly Statistic[],
  results: readonly ShapeResult[],
): Promise<void> {
  const length = lengthOf(reading.steps);
  const areDirections = reading.areDirections ?? false;
  const onlyPercentiles = statistics.every((name) => statisticNamed(name).quantile !== undefined);
  const parts = partsForSteps(reading, coverages, onlyPercentiles);
  const classes = coverages.map(() => new Map<number, Float64Array>());
  let sharesHeld = 0;
  const taskOf = (part: Omit<Part, 'places'>): Task => ({ ...part, statistics, areDirections });
  for await (const [part, { numbers, shares }] of resultsOf(reading, parts, taskOf)) {
    const [first, steps] = [part.steps.start - reading.steps.start, lengthOf(part.steps)];
    part.places.forEach((place, index) => {
      statistics.forEach((name, row) => {
        const start = (index * statistics.length + row) * steps;
        results[place].statistics[name] ??= new Float64Array(length);
        results[place].statistics[name].set(numbers.subarray(start, start + steps), first);
      });
      for (const [value, series] of shares[index]) {
        if (!classes[place].has(value)) {
          sharesHeld += length;
          checkClasses(classes[place].size + 1, sharesHeld);
          classes[place].set(value, new Float64Array(length));
        }
        classes[place].get(value)?.set(series, first);
      }
    });
  }
  for (const [place, result] of statistics.includes('shares') ? results.entries() : []) {
    const { shares: zeroOrMissing, ...others } = result.statistics;
    result.statistics = others;
    result.shares = [...classes[place]]
      .sort(([a], [b]) => a - b)
      .map(([value, values]) => ({
        value,
        values: values.map((share, step) => share + zeroOrMissing[step]),
      }));
  }
}

/** The statistics by the way that gives them. Where weights change by step, sums and counts are read without them. */
function waysOf(
  { weights, areDirections }: Omit<ShapesReading, 'grid'>,
  statistics: readonly Statistic[],
): {
  byTotals: Map<Statistic, MomentName>;
  byStep: Statistic[];
} {
  const byTotals = new Map<Statistic, MomentName>();
  for (const name of statistics) {
    const { moment, ofCells, ofDirections } = statisticNamed(name);
    if (moment && !(areDirections && ofDirections) && !(weights?.steps && ofCells))
      byTotals.set(name, moment);
  }
  return { byTotals, byStep: statistics.filter((name) => name !== 'values' && !byTotals.has(name)) };
}

/** Every statistic but `values`, for coverages that have cells. */
export async function readShapes(
  reading: ShapesReading,
  coverages: Coverage[],
  statistics: readonly Statistic[],
): Promise<ShapeResult[]> {
  const { byTotals, byStep } = waysOf(reading, statistics);
  const wanted = [...new Set(byTotals.values())];
  const areWeighed = !reading.weights?.steps && wanted.some((name) => statisticNamed(name).ofCells);
  const moments = await readMoments(
    areWeighed ? reading : { ...reading, weights: undefined },
    coverages,
    wanted,
  );
  const results = moments.map((own) => ({
    statistics: Object.fromEntries(Array.from(byTotals, ([name, moment]) => [name, own[moment]])),
  }));
  if (byStep.length > 0) await addByStep(reading, coverages, byStep, results);
  return results;
}

/**
 * How many values a query counts as reading: cells × steps for each pass, or fewer where summaries help. Small places
 * share the units that they decode, so what one would decode by itself is no measure. It reads nothing.
 */
export function shapesCost(
  reading: Omit<ShapesReading, 'grid'>,
  coverages: Coverage[],
  statistics: readonly Statistic[],
): number {
  const { cubes, steps, mask, weights } = reading;
  const { byTotals, byStep } = waysOf(reading, statistics);
  const all =
    coverages.reduce((cells, { spans }) => cells + cellsIn(spans), 0) * lengthOf(steps) * cubes.length;
  const passes = (byStep.length > 0 ? (weights?.steps ? 2 : 1) : 0) + Number(statistics.includes('values'));
  if (byTotals.size === 0) return passes * all;
  if (weights || all < WORTH_PLANNING) return (passes + 1) * all;
  const needs = needsOf([...byTotals.values()], coverages, false);
  return passes * all + Math.min(all, effortOf(cubes, { coverages, steps, mask, needs }).cost);
}
