// Quantiles of integers of up to 16 bits, straight from the matrix: each possible number has a bin, so one pass
// sorts them. It is three times as quick as selecting among unpacked values.
import { addressOf, lanes, valueOf, valuesDescend } from './gather';
import { addAt, Type } from './numbers';
import { quantilesOfSorted } from './select';

// The parts of the room. A bin holds Σw and Σw². A page of 64 bins has a flag, so that only those in use are looked at.
const BINS: usize = 65536;
const PAGE: usize = 64;
const FLAGS = 16 * BINS;
const VALUES = FLAGS + BINS / PAGE;
const WEIGHTS = VALUES + 8 * BINS;

/** The bytes that `countedQuantiles` needs. They must be zero at first, and it leaves the bins and flags so. */
export function roomForCounting(): usize {
  return WEIGHTS + 8 * BINS;
}

function quantilesOf<T>(
  step: usize, slot: usize, cells: usize, weights: usize, shares: usize, wanted: i32, results: usize, room: usize,
): void {
  const least = isSigned<T>() ? -(1 << (8 * sizeof<T>() - 1)) : 0;
  const distance = lanes * sizeof<T>();
  let from = addressOf<T>(step, slot);
  if (weights == 0) {
    // Counting in integers is quicker. A count is kept in the upper half of its bin.
    for (const stop = from + cells * distance; from < stop; from += distance) {
      const bin = <usize>(<i32>load<T>(from) - least);
      store<u32>(room + bin * 16, load<u32>(room + bin * 16, 8) + 1, 8);
      store<u8>(room + bin / PAGE, 1, FLAGS);
    }
  } else {
    for (let at = weights; at < weights + 8 * cells; at += 8, from += distance) {
      const bin = <usize>(<i32>load<T>(from) - least);
      const weight = f64x2.pmax(f64x2.splat(0), v128.load64_splat(at));
      addAt(room + bin * 16, f64x2.mul(weight, f64x2.replace_lane(weight, 0, 1)));
      store<u8>(room + bin / PAGE, 1, FLAGS);
    }
  }
  const last = <usize>(1 << (8 * sizeof<T>())) - 1;
  const turn = valuesDescend() ? last : 0;
  let count: usize = 0, total: f64 = 0, squares: f64 = 0;
  for (let first: usize = 0; first <= last; first += PAGE) {
    if (!load<u8>(room + (first ^ turn) / PAGE, FLAGS)) continue;
    store<u8>(room + (first ^ turn) / PAGE, 0, FLAGS);
    for (let rank = first; rank < first + PAGE; rank++) {
      const bin = room + (rank ^ turn) * 16;
      const weight = weights == 0 ? <f64>load<u32>(bin, 8) : load<f64>(bin);
      const square = weights == 0 ? weight : load<f64>(bin, 8);
      if (weight == 0) continue;
      v128.store(bin, f64x2.splat(0));
      const value = valueOf(<f64>(<i32>(rank ^ turn) + least));
      if (isNaN(value)) continue;
      store<f64>(room + count * 8, value, VALUES);
      store<f64>(room + count * 8, weight, WEIGHTS);
      total += weight;
      squares += square;
      count++;
    }
  }
  quantilesOfSorted(room + VALUES, room + WEIGHTS, <i32>count, total, squares, shares, wanted, results);
}

/** As `quantiles`, for some slots of one step, by the matrix and the rule in use. `weights` is 0 where all are 1. */
export function countedQuantiles(
  type: Type, step: usize, slot: usize, cells: usize, weights: usize,
  shares: usize, wanted: i32, results: usize, room: usize,
): void {
  if (type == Type.I8) quantilesOf<i8>(step, slot, cells, weights, shares, wanted, results, room);
  else if (type == Type.U8) quantilesOf<u8>(step, slot, cells, weights, shares, wanted, results, room);
  else if (type == Type.I16) quantilesOf<i16>(step, slot, cells, weights, shares, wanted, results, room);
  else quantilesOf<u16>(step, slot, cells, weights, shares, wanted, results, room);
}
