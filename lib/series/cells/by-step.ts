// The statistics that need all of a step's cells: percentiles, the mode, shares, and any row with only `ofCells`.
import { Fault } from '../../errors.ts';
import type { Coverage, CoveredSpan } from '../../grid/grid.ts';
import { eachStep } from './bricks/each-step.ts';
import { cellsIn } from './bricks/scans.ts';
import { siftQuantiles } from './ranks/sifted.ts';
import { lengthOf, type Reading } from './reading.ts';
import { addToTally, shares } from './statistics/classes.ts';
import { type OfCells, type Statistic, statisticNamed } from './statistics.ts';

export interface ByStepRequest {
  coverages: readonly Coverage[];
  statistics: readonly Statistic[];
  areDirections: boolean;
  /** For one place of which the steps would not fit in memory, and percentiles alone. */
  sifts?: boolean;
}

export interface ByStepResult {
  /** By place, then statistic, then step. Under `shares`, 0 at the steps that have any cell. NaN is missing. */
  numbers: Float64Array;
  /** For each place, each class's share by step. */
  shares: Map<number, Float64Array>[];
}

/** Of one step in all layers. Its values, weights and the room to select among them then take 150 MB. */
export const MOST_CELLS_AT_ONCE = 4_000_000;
const MOST_CLASSES = 1000;
/** 128 MB. */
const MOST_SHARES = 16_000_000;

export function checkClasses(classes: number, numbers: number): void {
  if (classes <= MOST_CLASSES && numbers <= MOST_SHARES) return;
  throw new Fault(
    'too-large',
    classes > MOST_CLASSES
      ? `stats=shares gives a series for each class, and the cells hold more than ${MOST_CLASSES.toLocaleString('en')} different values. Make classes with a formula, such as expression=where(t > 30, 1, 0).`
      : 'stats=shares has too many classes for so many places and steps. Ask for fewer places or a shorter time.',
  );
}

/** Cuts a coverage into some of at most `most` cells each. */
function* piecesOf({ spans, weighting }: Coverage, most: number): Generator<Coverage> {
  let piece: CoveredSpan[] = [];
  let room = most;
  for (const span of spans) {
    for (let start = span.start; start < span.start + span.length; ) {
      const length = Math.min(room, span.start + span.length - start);
      piece.push({ ...span, start, length });
      start += length;
      room -= length;
      if (room > 0) continue;
      yield { spans: piece, weighting };
      [piece, room] = [[], most];
    }
  }
  if (piece.length > 0) yield { spans: piece, weighting };
}

/** The distinct values of one step of a place that is too large to hold, each with all its weight. */
async function tallyOf(reading: Reading, coverage: Coverage): Promise<Map<number, number>> {
  const tally = new Map<number, number>();
  for (const piece of piecesOf(coverage, Math.ceil(MOST_CELLS_AT_ONCE / 2 / reading.cubes.length))) {
    await eachStep(reading, [piece], [], (_place, _step, cells) => {
      const { values, weights } = cells.counted();
      addToTally(tally, values, weights);
    });
    if (tally.size > MOST_CELLS_AT_ONCE / 2) {
      throw new Fault(
        'too-large',
        `The place has more than ${MOST_CELLS_AT_ONCE.toLocaleString('en')} cells, with too many different values for this statistic. Ask for it in parts.`,
      );
    }
  }
  return tally;
}

export async function readByStep(reading: Reading, request: ByStepRequest): Promise<ByStepResult> {
  const { coverages, statistics, areDirections } = request;
  const length = lengthOf(reading.steps);
  const numbers = new Float64Array(coverages.length * statistics.length * length).fill(Number.NaN);
  const result: ByStepResult = { numbers, shares: coverages.map(() => new Map()) };
  const startOf = (place: number, index: number): number => (place * statistics.length + index) * length;
  const rows = statistics.map(statisticNamed);
  const ranked = rows.flatMap(({ quantile }, index) => (quantile === undefined ? [] : index));
  const quantiles = ranked.map((index) => rows[index].quantile as number);
  const others = [...rows.keys()].filter((index) => !ranked.includes(index));
  let sharesHeld = 0;
  const takeCells = (place: number, step: number, index: number, ...cells: Parameters<OfCells>): void => {
    if (cells[0].length === 0) return;
    const { ofCells, ofDirections } = rows[index];
    numbers[startOf(place, index) + step] = ((areDirections && ofDirections) || ofCells)?.(...cells) ?? 0;
    if (statistics[index] !== 'shares') return;
    const classes = result.shares[place];
    for (const [value, share] of shares(...cells)) {
      if (!classes.has(value)) {
        sharesHeld += length;
        checkClasses(classes.size + 1, sharesHeld);
        classes.set(value, new Float64Array(length));
      }
      (classes.get(value) as Float64Array)[step] = share;
    }
  };

  const isHuge = cellsIn(coverages[0].spans) * reading.cubes.length > MOST_CELLS_AT_ONCE;
  if (!isHuge && !request.sifts) {
    await eachStep(reading, coverages, quantiles, (place, step, cells) => {
      const found = ranked.length > 0 ? cells.quantiles() : [];
      for (let i = 0; i < found.length; i++) numbers[startOf(place, ranked[i]) + step] = found[i];
      for (const index of others) {
        const { values, weights } = cells.counted();
        takeCells(place, step, index, values, weights);
      }
    });
    return result;
  }
  if (ranked.length > 0 && reading.weights?.steps) {
    throw new Fault(
      'too-large',
      `With weights that change by step, a percentile takes up to ${MOST_CELLS_AT_ONCE.toLocaleString('en')} cells. Ask for a smaller place.`,
    );
  }
  const sifted = ranked.length > 0 ? await siftQuantiles(reading, coverages[0], quantiles) : [];
  for (const [i, series] of sifted.entries()) numbers.set(series, startOf(0, ranked[i]));
  for (let step = 0; step < length && others.length > 0; step++) {
    const start = reading.steps.start + step;
    const tally = await tallyOf({ ...reading, steps: { start, end: start + 1 } }, coverages[0]);
    for (const index of others)
      takeCells(0, step, index, Float64Array.from(tally.keys()), Float64Array.from(tally.values()));
  }
  return result;
}
