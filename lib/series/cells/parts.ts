// Cuts heavy work into parts, which bounds its memory and lets threads share it. How it is cut depends only on the
// question and the data, never on the machine, so that a request gives the same digits everywhere.
import { bytesPerValue } from '../../codec/numbers.ts';
import type { Needs } from '../../cube/totals.ts';
import type { Coverage, CoveredSpan } from '../../grid/grid.ts';
import type { StepRange } from '../../time/axis.ts';
import { heldType } from './bricks/matrix.ts';
import { cellsIn, effortOf, scansOf } from './bricks/scans.ts';
import { MOST_CELLS_AT_ONCE } from './by-step.ts';
import { lengthOf, type Reading, windowsOf } from './reading.ts';

export interface Part {
  /** For each of its coverages, the place that it is all or some of. */
  places: number[];
  coverages: Coverage[];
  steps: StepRange;
  /** About how many numbers it decodes. */
  cost: number;
  /** About how many nanoseconds it takes. */
  price: number;
  /** About how many bytes it holds. */
  bytes: number;
  sifts?: boolean;
}

/** A few milliseconds of work. Less is not worth a message to another thread. */
export const HEAVY_COST = 3_000_000;
const LIGHT_COST = 300_000;
const MOST_PARTS = 8;
/** Parts may together take this many times as long as the whole would. */
const MOST_WASTE = 1.3;
/** The series index has units of up to 8 rows, and summaries of blocks from 16 rows up. */
const BAND_ROWS = 16;
/** The stored numbers that one part may hold. */
const MOST_HELD_BYTES = 128 * 2 ** 20;
/** For each cell of the one step that is being worked on: its value, its weight, and room to select. */
const STEP_BYTES = 20;
/** Sifting reads everything twice and works harder on each value, which takes as long as this many decodings. */
const SIFTING_COST = 8;

/** 2 from a few milliseconds of work, and twice as many each time that it grows fourfold. */
function partsWanted(cost: number): number {
  if (cost < HEAVY_COST) return 1;
  return Math.min(MOST_PARTS, 2 ** Math.max(1, Math.floor(Math.log2(cost / HEAVY_COST) / 2)));
}

function totalPrice(parts: readonly Part[]): number {
  return parts.reduce((sum, { price }) => sum + price, 0);
}

function clipped(spans: readonly CoveredSpan[], from: number, to: number): CoveredSpan[] {
  return spans.flatMap((span) => {
    const [start, end] = [Math.max(span.start, from), Math.min(span.start + span.length, to)];
    return end <= start ? [] : end - start === span.length ? span : { ...span, start, length: end - start };
  });
}

/** Bands of whole rows that hold about equally many spans and cells. */
function bandsOf(
  coverages: readonly Coverage[],
  width: number,
  count: number,
): Pick<Part, 'places' | 'coverages'>[] {
  const stripe = BAND_ROWS * width;
  const cellsByStripe = new Map<number, number>();
  let total = 0;
  for (const { spans } of coverages) {
    for (const { start, length } of spans) {
      total += length;
      for (let at = Math.floor(start / stripe); at * stripe < start + length; at++) {
        const cells = Math.min(start + length, (at + 1) * stripe) - Math.max(start, at * stripe);
        cellsByStripe.set(at, (cellsByStripe.get(at) ?? 0) + cells);
      }
    }
  }
  const edges = [0];
  let before = 0;
  for (const [at, cells] of [...cellsByStripe].sort(([a], [b]) => a - b)) {
    if (before > 0 && before + cells / 2 > (edges.length * total) / count) edges.push(at * stripe);
    before += cells;
  }
  return edges.map((from, band) => {
    const to = edges[band + 1] ?? Infinity;
    const found: Pick<Part, 'places' | 'coverages'> = { places: [], coverages: [] };
    coverages.forEach(({ spans, weighting }, place) => {
      const [first, last] = [spans[0].start, spans[spans.length - 1].start + spans[spans.length - 1].length];
      if (first >= to || last <= from) return;
      const own = first >= from && last <= to ? spans : clipped(spans, from, to);
      if (own.length === 0) return;
      found.places.push(place);
      found.coverages.push({ spans: own, weighting });
    });
    return found;
  });
}

/** All the work as one part, where it is so little that pricing it would take a good share of its time. */
function lightPart({ cubes, steps }: Reading, coverages: Coverage[]): Part[] | undefined {
  const cost =
    coverages.reduce((cells, { spans }) => cells + cellsIn(spans), 0) * lengthOf(steps) * cubes.length;
  return cost < LIGHT_COST
    ? [{ places: [...coverages.keys()], coverages, steps, cost, price: cost, bytes: 0 }]
    : undefined;
}

/** Parts for running totals: bands of rows, or else windows of steps, whichever decodes nothing much twice. */
export function partsForTotals(reading: Reading, coverages: Coverage[], needs: Needs): Part[] {
  const light = lightPart(reading, coverages);
  if (light) return light;
  const { cubes, grid, mask, weights } = reading;
  const stepBytes = 8 * (2 * Number(needs.sums) + 4 * Number(needs.moments) + 2 * Number(needs.extremes));
  const priced = (cells: Pick<Part, 'places' | 'coverages'>, steps: StepRange): Part => ({
    ...cells,
    steps,
    ...effortOf(cubes, { coverages: cells.coverages, steps, mask, needs: weights ? undefined : needs }),
    bytes: 2 * stepBytes * lengthOf(steps) * cells.places.length,
  });
  const all = { places: [...coverages.keys()], coverages };
  const whole = priced(all, reading.steps);
  for (let count = partsWanted(whole.cost); count > 1; count /= 2) {
    const cuts = [
      (): Part[] => bandsOf(coverages, grid.width, count).map((band) => priced(band, whole.steps)),
      (): Part[] =>
        windowsOf(whole.steps, Math.ceil(lengthOf(whole.steps) / count)).map((steps) => priced(all, steps)),
    ];
    for (const cut of cuts) {
      const parts = cut();
      if (parts.length > 1 && totalPrice(parts) <= MOST_WASTE * whole.price) return parts;
    }
  }
  return [whole];
}

/** The bytes that holding one cell at one step takes, in all layers and with any weights that change. */
function bytesHeld({ cubes, steps, mask, weights }: Reading, coverage: Coverage): number {
  const coverages = [{ ...coverage, spans: coverage.spans.slice(0, 1) }];
  const own = cubes.map((cube) => bytesPerValue(heldType(scansOf(cube, { coverages, steps, mask }))));
  const matched = weights?.steps?.subarray(steps.start, steps.end).filter((step) => step >= 0) ?? [];
  // Weights may have more steps than the variable, and all between the first and the last are read.
  const ratio = matched.length > 0 ? (matched[matched.length - 1] - matched[0] + 1) / lengthOf(steps) : 0;
  return own.reduce((sum, bytes) => sum + bytes + 8 * ratio, 0);
}

/** Parts for statistics that hold the cells: groups of neighbouring places, or windows of a large place's steps. */
export function partsForSteps(reading: Reading, coverages: Coverage[], onlyPercentiles: boolean): Part[] {
  const light = reading.weights?.steps ? undefined : lightPart(reading, coverages);
  if (light) return light;
  const { cubes, mask } = reading;
  const length = lengthOf(reading.steps);
  const cellBytes = bytesHeld(reading, coverages[0]);
  const sizes = coverages.map(({ spans }) => cellsIn(spans));
  const priced = (places: number[], steps: StepRange): Part => {
    const own = places.map((place) => coverages[place]);
    const held = places.reduce((sum, place) => sum + sizes[place], 0) * lengthOf(steps) * cellBytes;
    const largest = places.reduce((most, place) => Math.max(most, sizes[place]), 0) * cubes.length;
    const effort = effortOf(cubes, { coverages: own, steps, mask });
    return {
      places,
      coverages: own,
      steps,
      ...effort,
      bytes: Math.min(held, MOST_HELD_BYTES) + STEP_BYTES * largest,
    };
  };
  const alone = (place: number): Part[] => {
    const whole = priced([place], reading.steps);
    const inWindows = (most: number): Part[] =>
      windowsOf(whole.steps, most).map((steps) => priced([place], steps));
    const fitting = MOST_HELD_BYTES / (sizes[place] * cellBytes);
    if (sizes[place] * cubes.length > MOST_CELLS_AT_ONCE) return inWindows(Math.ceil(length / 2));
    if (fitting >= length) {
      const parts = whole.cost < HEAVY_COST ? [] : inWindows(Math.ceil(length / partsWanted(whole.cost)));
      return parts.length > 1 && totalPrice(parts) <= MOST_WASTE * whole.price ? parts : [whole];
    }
    // The maps give any window for its own price, and then smaller ones save memory.
    const [large, small] = [inWindows(fitting), inWindows(fitting / 3)];
    const parts = totalPrice(small) <= MOST_WASTE * totalPrice(large) ? small : large;
    const maySift = onlyPercentiles && !reading.weights?.steps;
    return maySift && totalPrice(parts) > SIFTING_COST * whole.price ? [{ ...whole, sifts: true }] : parts;
  };
  const cells = sizes.reduce((sum, size) => sum + size, 0);
  const room = Math.min(
    Math.ceil(cells / partsWanted(cells * length * cubes.length)),
    MOST_HELD_BYTES / (length * cellBytes),
    MOST_CELLS_AT_ONCE / cubes.length,
  );
  const groups: number[][] = [];
  let held = Infinity;
  for (const place of [...sizes.keys()].sort(
    (a, b) => coverages[a].spans[0].start - coverages[b].spans[0].start,
  )) {
    if (held + sizes[place] > room) [groups[groups.length], held] = [[], 0];
    groups[groups.length - 1].push(place);
    held += sizes[place];
  }
  return groups.flatMap((places) => (places.length === 1 ? alone(places[0]) : priced(places, reading.steps)));
}
