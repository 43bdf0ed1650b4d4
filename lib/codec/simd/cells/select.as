// Exact weighted quantiles of a list, as docs/statistics.md defines them: with the values sorted and laid end to
// end, each as long as its weight, a quantile is their mean over a window of length Σw² / Σw.
//
// Nothing but the window's surroundings is sorted. A histogram finds the bins that the window touches, their
// members are collected, and that is repeated until few are left. Lists need room for four more numbers.
import { sumOfLanes } from './numbers';

const MOST_BINS = 2048;
const FEW = 24;
/** Each round divides the range of values by about the number of bins, which is no help with wild outliers. */
const MOST_ROUNDS = 4;

// What `survey` found.
let lowest: f64, highest: f64, weightSum: f64, squareSum: f64;

/** A value counts if it is not NaN and its weight is above 0. */
@inline function counts(values: v128, weights: v128): v128 {
  return v128.and(f64x2.eq(values, values), f64x2.gt(weights, f64x2.splat(0)));
}

function survey(values: usize, weights: usize, count: i32): void {
  const bytes = <usize>count * 8;
  v128.store(values + bytes, f64x2.splat(NaN));
  v128.store(values + bytes + 16, f64x2.splat(NaN));
  let lows = f64x2.splat(Infinity), highs = f64x2.splat(-Infinity), sums = f64x2.splat(0), squares = sums;
  for (let at: usize = 0; at < bytes; at += 32) {
    let a = v128.load(values + at), b = v128.load(values + at, 16);
    let u = v128.load(weights + at), v = v128.load(weights + at, 16);
    const aCounts = counts(a, u), bCounts = counts(b, v);
    a = v128.or(a, v128.not(aCounts)); b = v128.or(b, v128.not(bCounts));
    u = v128.and(u, aCounts); v = v128.and(v, bCounts);
    lows = f64x2.pmin(f64x2.pmin(lows, a), b);
    highs = f64x2.pmax(f64x2.pmax(highs, a), b);
    sums = f64x2.add(sums, f64x2.add(u, v));
    squares = f64x2.add(squares, f64x2.add(f64x2.mul(u, u), f64x2.mul(v, v)));
  }
  lowest = min(f64x2.extract_lane(lows, 0), f64x2.extract_lane(lows, 1));
  highest = max(f64x2.extract_lane(highs, 0), f64x2.extract_lane(highs, 1));
  weightSum = sumOfLanes(sums);
  squareSum = sumOfLanes(squares);
}

/** 0 where a histogram of the surveyed list would not help. */
function binsFor(count: i32): i32 {
  const width = highest - lowest;
  return count > FEW && width > 1e-290 && width < Infinity ? min(MOST_BINS, count >> 1) : 0;
}

/**
 * Writes each value's bin as 16 bits, and the weight that lies up to the end of each bin. The lowest value has
 * bin 0 to itself, so that a sea of zeros is settled at once. What does not count goes to bin number `bins`.
 */
function histogram(values: usize, weights: usize, count: i32, bins: i32, binOf: usize, ends: usize): void {
  const low = f64x2.splat(lowest), scale = f64x2.splat(<f64>(bins - 2) / (highest - lowest));
  // Adding 2^52 leaves a number's nearest integer in the low bits.
  const toBits = f64x2.splat(4503599627370496), none = i64x2.splat(bins);
  memory.fill(ends, 0, <usize>(bins + 1) * 8);
  for (let i: usize = 0; i < <usize>count; i += 2) {
    const value = v128.load(values + 8 * i);
    const place = i64x2.sub(f64x2.add(f64x2.mul(f64x2.sub(value, low), scale), toBits), f64x2.gt(value, low));
    const bin = v128.bitselect(place, none, counts(value, v128.load(weights + 8 * i)));
    const a = <usize>i32x4.extract_lane(bin, 0), b = <usize>i32x4.extract_lane(bin, 2);
    store<u32>(binOf + 2 * i, <u32>(a | (b << 16)));
    store<f64>(ends + 8 * a, load<f64>(ends + 8 * a) + load<f64>(weights + 8 * i));
    store<f64>(ends + 8 * b, load<f64>(ends + 8 * b) + load<f64>(weights + 8 * i, 8));
  }
  v128.store(binOf + 2 * <usize>count, i16x8.splat(<i16>bins));
  let sum: f64 = 0;
  for (let at = ends; at < ends + <usize>bins * 8; at += 8) store<f64>(at, (sum += load<f64>(at)));
}

/** The first bin that ends at or after `place`. */
function binAt(ends: usize, bins: i32, place: f64): i32 {
  let low = 0, high = bins - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (load<f64>(ends + <usize>middle * 8) < place) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The members of the bins that a window touches, and the weight of all that lie before them.
let memberValues: usize, memberWeights: usize, members: i32, before: f64;

/** Says whether the window lies within the lowest value. If not, it collects members; the list may be the members. */
function narrow(
  values: usize, weights: usize, count: i32, bins: i32, binOf: usize, ends: usize, from: f64, to: f64,
): bool {
  const firstBin = binAt(ends, bins, from - before), lastBin = binAt(ends, bins, to - before);
  if (lastBin == 0) return true;
  if (firstBin > 0) before += load<f64>(ends + <usize>(firstBin - 1) * 8);
  const firsts = i16x8.splat(<i16>firstBin), spread = i16x8.splat(<i16>(lastBin - firstBin));
  let found: usize = 0;
  for (let i: usize = 0; i < <usize>count; i += 8) {
    let hits = i16x8.bitmask(i16x8.le_u(i16x8.sub(v128.load(binOf + 2 * i), firsts), spread));
    for (; hits != 0; hits &= hits - 1, found++) {
      const at = (i + <usize>ctz(hits)) * 8;
      store<f64>(memberValues + 8 * found, load<f64>(values + at));
      store<f64>(memberWeights + 8 * found, load<f64>(weights + at));
    }
  }
  members = <i32>found;
  return false;
}

/** Shell's sort, which for a few members is plain insertion. */
function sortMembers(): void {
  const values = memberValues, weights = memberWeights, bytes = <usize>members * 8;
  let gap: usize = 1;
  while (gap * 9 < <usize>members) gap = 3 * gap + 1;
  for (; gap > 0; gap /= 3) {
    const distance = gap * 8;
    for (let i = distance; i < bytes; i += 8) {
      const value = load<f64>(values + i), weight = load<f64>(weights + i);
      let at = i;
      for (; at >= distance && load<f64>(values + at - distance) > value; at -= distance) {
        store<f64>(values + at, load<f64>(values + at - distance));
        store<f64>(weights + at, load<f64>(weights + at - distance));
      }
      store<f64>(values + at, value);
      store<f64>(weights + at, weight);
    }
  }
}

/** The mean of sorted members over a window. It is summed about the first, so that equal values give themselves. */
function meanOver(from: f64, to: f64): f64 {
  let start = before, pivot: f64 = NaN, change: f64 = 0;
  for (let at: usize = 0; at < <usize>members * 8 && start < to; at += 8) {
    const value = load<f64>(memberValues + at), end = start + load<f64>(memberWeights + at);
    if (end > from) {
      if (isNaN(pivot)) pivot = value;
      else if (value != pivot) change += ((min(end, to) - start) / (to - from)) * (value - pivot);
    }
    start = end;
  }
  return isNaN(pivot) ? load<f64>(memberValues + (from < before ? 0 : <usize>(members - 1) * 8)) : pivot + change;
}

/** Writes the quantiles of a list that is sorted already. `squares` is Σw² of the cells that it stands for. */
export function quantilesOfSorted(
  values: usize, weights: usize, count: i32, total: f64, squares: f64, shares: usize, wanted: i32, results: usize,
): void {
  memberValues = values; memberWeights = weights; members = count; before = 0;
  for (let at: usize = 0; at < <usize>wanted * 8; at += 8) {
    const from = load<f64>(shares + at) * (total - squares / total);
    store<f64>(results + at, count > 0 ? meanOver(from, from + squares / total) : NaN);
  }
}

function takeAll(values: usize, weights: usize, count: i32): void {
  members = 0;
  for (let at: usize = 0; at < <usize>count * 8; at += 8) {
    if (isNaN(load<f64>(values + at)) || !(load<f64>(weights + at) > 0)) continue;
    store<f64>(memberValues + <usize>members * 8, load<f64>(values + at));
    store<f64>(memberWeights + <usize>members * 8, load<f64>(weights + at));
    members++;
  }
}

/** The bytes that `quantiles` needs to work in. */
export function roomForQuantiles(count: i32): usize {
  return <usize>(count + 16) * 20 + 2 * (MOST_BINS + 2) * 8;
}

/** Writes a result for each of `wanted` numbers from 0 to 1 at `shares`: NaN if no value counts. */
export function quantiles(
  values: usize, weights: usize, count: i32, shares: usize, wanted: i32, results: usize, room: usize,
): void {
  const length = <usize>(count + 16);
  const ends = room, innerEnds = ends + (MOST_BINS + 2) * 8;
  memberValues = innerEnds + (MOST_BINS + 2) * 8;
  memberWeights = memberValues + 8 * length;
  const binOf = memberWeights + 8 * length, innerBinOf = binOf + 2 * length;
  survey(values, weights, count);
  const low = lowest, high = highest, total = weightSum, window = squareSum / total;
  const bins = binsFor(count);
  if (bins > 0) histogram(values, weights, count, bins, binOf, ends);
  else if (low < high) {
    takeAll(values, weights, count);
    sortMembers();
  }
  for (let at: usize = 0; at < <usize>wanted * 8; at += 8) {
    const from = load<f64>(shares + at) * (total - window), to = from + window;
    before = 0;
    let result: f64;
    if (!(low < high)) result = low == high ? low : NaN;
    else if (bins == 0) result = meanOver(from, to);
    else if (narrow(values, weights, count, bins, binOf, ends, from, to)) result = low;
    else result = amongMembers(innerBinOf, innerEnds, from, to);
    store<f64>(results + at, result);
  }
}

function amongMembers(binOf: usize, ends: usize, from: f64, to: f64): f64 {
  for (let round = 0; round < MOST_ROUNDS && members > FEW; round++) {
    survey(memberValues, memberWeights, members);
    if (lowest == highest) return lowest;
    const bins = binsFor(members);
    if (bins == 0) break;
    histogram(memberValues, memberWeights, members, bins, binOf, ends);
    if (narrow(memberValues, memberWeights, members, bins, binOf, ends, from, to)) return lowest;
  }
  sortMembers();
  return meanOver(from, to);
}
