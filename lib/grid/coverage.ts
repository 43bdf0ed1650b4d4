import type { CellRule, CellSpan, Coverage, CoveredSpan } from './grid.ts';

/** Fractions this near to 1 are 1, and this small beside the largest are rounding. */
const NOISE = 1e-9;
const SMALLEST_FRACTION = 1e-14;

/** Sorts spans of whole cells, and joins those that meet or overlap. */
export function wholeSpans(spans: CellSpan[]): CoveredSpan[] {
  const joined: CoveredSpan[] = [];
  let last: CoveredSpan | undefined;
  for (const { start, length } of spans.sort((a, b) => a.start - b.start)) {
    if (last && start <= last.start + last.length)
      last.length = Math.max(last.length, start + length - last.start);
    else {
      last = { start, length, fraction: 1 };
      joined.push(last);
    }
  }
  return joined;
}

/** Sorts disjoint spans, clears their fractions of rounding, and joins equal neighbours. */
export function fractionSpans(spans: CoveredSpan[]): CoveredSpan[] {
  const largest = spans.reduce((most, { fraction }) => Math.max(most, fraction), 0);
  const smallest = Math.max(SMALLEST_FRACTION, NOISE * largest);
  const joined: CoveredSpan[] = [];
  let last: CoveredSpan | undefined;
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    if (!(span.fraction > smallest)) continue;
    if (span.fraction > 1 - NOISE) span.fraction = 1;
    if (last && last.fraction === span.fraction && last.start + last.length === span.start)
      last.length += span.length;
    else {
      last = span;
      joined.push(span);
    }
  }
  return joined;
}

export function wholeGrid(spans: CellSpan[], rule: CellRule): Coverage {
  return { spans: wholeSpans(spans), weighting: rule === 'exact' ? 'area' : 'equal' };
}

/** What each kind of part of a shape takes of a grid. */
export interface CoveredParts {
  areas: CoveredSpan[];
  /** The length of line in each cell. */
  lengths: Map<number, number>;
  points: (number | undefined)[];
}

/** Under `exact`, areas outweigh lines and lines outweigh points. Under the other rules every cell counts alike. */
export function coverageOf({ areas, lengths, points }: CoveredParts, rule: CellRule): Coverage {
  if (rule === 'exact' && areas.length > 0) return { spans: areas, weighting: 'area' };
  let longest = 0;
  for (const length of lengths.values()) longest = Math.max(longest, length);
  const crossed: CoveredSpan[] = [];
  for (const start of new Float64Array(lengths.keys()).sort()) {
    const weight = lengths.get(start) as number;
    if (weight > NOISE * longest) crossed.push({ start, length: 1, fraction: 1, weight });
  }
  if (rule === 'exact' && crossed.length > 0) return { spans: crossed, weighting: 'given' };
  const held = points.filter((cell) => cell !== undefined).map((start) => ({ start, length: 1 }));
  return { spans: wholeSpans([...areas, ...crossed, ...held]), weighting: 'equal' };
}
