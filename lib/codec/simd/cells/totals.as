// Adds the cells of a decoded block to running totals, which have one float64 for each step in each field.
import {
  addAt, CELLS, Field, FRACTION, isValid, OFFSET, pairAt, ruleField, STRETCH, Type, unpacked, WEIGHT,
} from './numbers';

/**
 * SUMS has the fields count and sum. MOMENTS has weight, pivot (a step's first value, NaN until then),
 * Σ weight × (value − pivot) and the same with the difference squared. EXTREMES has min and max.
 */
const enum Kind { SUMS, MOMENTS, EXTREMES }

// What a call works on. Distances are in bytes.
let values: usize, cellDistance: usize, stepDistance: usize, steps: i32;
let first: usize, end: usize;
let rules: usize, ruleDistance: usize, ruleStep: usize;
let table: usize, field: usize;

/** Names a block's numbers at some consecutive steps, and their rules. `ruleStep_` is 0 where all share one. */
export function useBlock(
  values_: usize, cellDistance_: usize, stepDistance_: usize, steps_: i32,
  rules_: usize, ruleDistance_: usize, ruleStep_: usize,
): void {
  values = values_; cellDistance = cellDistance_; stepDistance = stepDistance_; steps = steps_;
  rules = rules_; ruleDistance = ruleDistance_; ruleStep = ruleStep_;
}

/** Two steps at a time, for any numbers in any order. */
@inline function addAny<T>(kind: Kind, from: i32): void {
  const across = cellDistance;
  for (let step = from; step < steps; step += 2) {
    const isPair = step + 1 < steps;
    const next = isPair ? stepDistance : 0;
    const rule = rules + <usize>step * ruleStep;
    const scale = ruleField(rule, ruleDistance, Field.SCALE);
    const shift = ruleField(rule, ruleDistance, Field.SHIFT);
    const code = ruleField(rule, ruleDistance, Field.CODE);
    const high = ruleField(rule, ruleDistance, Field.HIGH);
    const round = f64x2.eq(ruleField(rule, ruleDistance, Field.ROUND), f64x2.splat(1));
    const anyRound = v128.any_true(round);
    // No number is at least NaN, so a step that is not there adds nothing.
    let low = ruleField(rule, ruleDistance, Field.LOW);
    if (!isPair) low = f64x2.replace_lane(low, 1, NaN);
    const row = table + <usize>step * 8;
    let a = v128.load(row), b = v128.load(row + field);
    let changes = f64x2.splat(0), squares = f64x2.splat(0);
    for (let stretch = first; stretch < end; stretch += STRETCH) {
      const share = load<f64>(stretch + (kind == Kind.SUMS ? FRACTION : WEIGHT));
      if (isNaN(share)) continue;
      const shares = f64x2.splat(share);
      let at = values + <usize>step * stepDistance + load<u32>(stretch + OFFSET);
      for (let left = load<i32>(stretch + CELLS); left > 0; left--, at += across) {
        const stored = pairAt<T>(at, next);
        const valid = isValid(stored, code, low, high);
        const value = unpacked(stored, scale, shift, round, anyRound);
        if (kind == Kind.EXTREMES) {
          const orNaN = v128.or(value, v128.not(valid));
          a = f64x2.pmin(a, orNaN);
          b = f64x2.pmax(b, orNaN);
          continue;
        }
        a = f64x2.add(a, v128.and(shares, valid));
        if (kind == Kind.SUMS) b = f64x2.add(b, v128.and(f64x2.mul(shares, value), valid));
        else {
          const isFirst = v128.and(f64x2.ne(b, b), valid);
          if (v128.any_true(isFirst)) b = v128.bitselect(value, b, isFirst);
          const change = v128.and(f64x2.sub(value, b), valid);
          const weighted = f64x2.mul(shares, change);
          changes = f64x2.add(changes, weighted);
          squares = f64x2.add(squares, f64x2.mul(weighted, change));
        }
      }
    }
    v128.store(row, a);
    v128.store(row + field, b);
    if (kind == Kind.MOMENTS) {
      addAt(row + 2 * field, changes);
      addAt(row + 3 * field, squares);
    }
  }
}

/** Four consecutive integers of up to 16 bits. */
@inline function fourAt<T>(at: usize): v128 {
  if (sizeof<T>() == 2) return isSigned<T>() ? v128.load16x4_s(at) : v128.load16x4_u(at);
  const bytes = v128.load32_zero(at);
  return i32x4.extend_low_i16x8_s(isSigned<T>() ? i16x8.extend_low_i8x16_s(bytes) : i16x8.extend_low_i8x16_u(bytes));
}

@inline function twoAt<T>(at: usize): v128 {
  if (!isFloat<T>()) return pairAt<T>(at, sizeof<T>());
  return sizeof<T>() == 8 ? v128.load(at) : f64x2.promote_low_f32x4(v128.load64_zero(at));
}

/** Adds two steps' Σ weight × (stored − base), which is still to be unpacked. */
@inline function settle(kind: Kind, step: i32, weight: v128, base: v128, sum: v128): void {
  const rule = rules + <usize>step * ruleStep;
  const scale = ruleField(rule, ruleDistance, Field.SCALE);
  const value = f64x2.add(f64x2.mul(base, scale), ruleField(rule, ruleDistance, Field.SHIFT));
  const row = table + <usize>step * 8;
  addAt(row, weight);
  if (kind == Kind.SUMS) addAt(row + field, f64x2.add(f64x2.mul(sum, scale), f64x2.mul(weight, value)));
  else {
    const known = v128.load(row + field);
    const pivot = v128.bitselect(known, value, f64x2.eq(known, known));
    v128.store(row + field, pivot);
    addAt(row + 2 * field, f64x2.add(f64x2.mul(sum, scale), f64x2.mul(weight, f64x2.sub(value, pivot))));
  }
}

/**
 * Eight steps at a time, where steps lie side by side, none is missing and unpacking is a straight line. The
 * stored numbers are then summed as they are. It keeps no squares, and gives the number of steps that it did.
 */
function addWhole<T>(kind: Kind): i32 {
  const size = <usize>sizeof<T>();
  const across = cellDistance;
  const shareAt = kind == Kind.SUMS ? FRACTION : WEIGHT;
  let total: f64 = 0;
  for (let stretch = first; stretch < end; stretch += STRETCH)
    total += load<f64>(stretch + shareAt) * <f64>load<i32>(stretch + CELLS);
  if (isNaN(total)) return 0;
  const zero = f64x2.splat(0);
  let step = 0;
  for (; step + 8 <= steps; step += 8) {
    const origin = values + <usize>step * size;
    let base0 = zero, base1 = zero, base2 = zero, base3 = zero;
    if (kind == Kind.MOMENTS) {
      const at = origin + load<u32>(first + OFFSET);
      base0 = twoAt<T>(at); base1 = twoAt<T>(at + 2 * size);
      base2 = twoAt<T>(at + 4 * size); base3 = twoAt<T>(at + 6 * size);
    }
    let sum0 = zero, sum1 = zero, sum2 = zero, sum3 = zero;
    for (let stretch = first; stretch < end; stretch += STRETCH) {
      const cells = load<i32>(stretch + CELLS);
      let at = origin + load<u32>(stretch + OFFSET);
      let part0 = zero, part1 = zero, part2 = zero, part3 = zero;
      if (size <= 2) {
        // A stretch is short enough for its sum to fit 32 bits.
        for (let left = cells; left > 0; left--, at += across) {
          part0 = i32x4.add(part0, fourAt<T>(at));
          part2 = i32x4.add(part2, fourAt<T>(at + 4 * size));
        }
        part1 = f64x2.convert_low_i32x4_s(v128.shuffle<u64>(part0, part0, 1, 1));
        part3 = f64x2.convert_low_i32x4_s(v128.shuffle<u64>(part2, part2, 1, 1));
        part0 = f64x2.convert_low_i32x4_s(part0);
        part2 = f64x2.convert_low_i32x4_s(part2);
        if (kind == Kind.MOMENTS) {
          const count = f64x2.splat(<f64>cells);
          part0 = f64x2.sub(part0, f64x2.mul(base0, count)); part1 = f64x2.sub(part1, f64x2.mul(base1, count));
          part2 = f64x2.sub(part2, f64x2.mul(base2, count)); part3 = f64x2.sub(part3, f64x2.mul(base3, count));
        }
      } else {
        for (let left = cells; left > 0; left--, at += across) {
          part0 = f64x2.add(part0, f64x2.sub(twoAt<T>(at), base0));
          part1 = f64x2.add(part1, f64x2.sub(twoAt<T>(at + 2 * size), base1));
          part2 = f64x2.add(part2, f64x2.sub(twoAt<T>(at + 4 * size), base2));
          part3 = f64x2.add(part3, f64x2.sub(twoAt<T>(at + 6 * size), base3));
        }
      }
      const share = v128.load64_splat(stretch + shareAt);
      sum0 = f64x2.add(sum0, f64x2.mul(part0, share)); sum1 = f64x2.add(sum1, f64x2.mul(part1, share));
      sum2 = f64x2.add(sum2, f64x2.mul(part2, share)); sum3 = f64x2.add(sum3, f64x2.mul(part3, share));
    }
    const weight = f64x2.splat(total);
    settle(kind, step, weight, base0, sum0); settle(kind, step + 2, weight, base1, sum1);
    settle(kind, step + 4, weight, base2, sum2); settle(kind, step + 6, weight, base3, sum3);
  }
  return step;
}

function addOf<T>(kind: Kind, isWhole: bool): void {
  const done = isWhole ? addWhole<T>(kind) : 0;
  if (kind == Kind.SUMS) addAny<T>(Kind.SUMS, done);
  else if (kind == Kind.MOMENTS) addAny<T>(Kind.MOMENTS, done);
  else addAny<T>(Kind.EXTREMES, done);
}

/** Adds the stretches from `first_` up to `end_` of the block in use. `field_` is the distance between fields. */
export function addStretches(
  type: Type, kind: Kind, isWhole: bool, first_: usize, end_: usize, table_: usize, field_: usize,
): void {
  first = first_; end = end_; table = table_; field = field_;
  switch (type) {
    case Type.I8: addOf<i8>(kind, isWhole); break;
    case Type.U8: addOf<u8>(kind, isWhole); break;
    case Type.I16: addOf<i16>(kind, isWhole); break;
    case Type.U16: addOf<u16>(kind, isWhole); break;
    case Type.I32: addOf<i32>(kind, isWhole); break;
    case Type.U32: addOf<u32>(kind, isWhole); break;
    case Type.F32: addOf<f32>(kind, isWhole); break;
    default: addOf<f64>(kind, isWhole);
  }
}

function rangeOf<T>(from: usize, count: i32, into: usize): void {
  const stop = from + <usize>count * sizeof<T>();
  let lows = v128.splat<T>(load<T>(from)), highs = lows, odd = i32x4.splat(0);
  let at = from;
  for (; at + 16 <= stop; at += 16) {
    const numbers = v128.load(at);
    if (isFloat<T>()) {
      lows = v128.pmin<T>(lows, numbers);
      highs = v128.pmax<T>(highs, numbers);
      odd = v128.or(odd, v128.ne<T>(numbers, numbers));
    } else {
      lows = v128.min<T>(lows, numbers);
      highs = v128.max<T>(highs, numbers);
    }
  }
  let low: f64 = v128.any_true(odd) ? NaN : Infinity, high: f64 = -Infinity;
  v128.store(into, lows);
  v128.store(into + 16, highs);
  for (let lane: usize = 0; lane < 16; lane += sizeof<T>()) {
    low = min(low, <f64>load<T>(into + lane));
    high = max(high, <f64>load<T>(into + 16 + lane));
  }
  for (; at < stop; at += sizeof<T>()) {
    low = min(low, <f64>load<T>(at));
    high = max(high, <f64>load<T>(at));
  }
  store<f64>(into, low);
  store<f64>(into + 8, high);
}

/** Writes the lowest and the highest of some stored numbers into 32 bytes. The lowest is NaN if any number is. */
export function range(type: Type, from: usize, count: i32, into: usize): void {
  switch (type) {
    case Type.I8: rangeOf<i8>(from, count, into); break;
    case Type.U8: rangeOf<u8>(from, count, into); break;
    case Type.I16: rangeOf<i16>(from, count, into); break;
    case Type.U16: rangeOf<u16>(from, count, into); break;
    case Type.I32: rangeOf<i32>(from, count, into); break;
    case Type.U32: rangeOf<u32>(from, count, into); break;
    case Type.F32: rangeOf<f32>(from, count, into); break;
    default: rangeOf<f64>(from, count, into);
  }
}
