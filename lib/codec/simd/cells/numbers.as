// Stored numbers of any type as pairs of float64, and the rules that mask and unpack them.

/** Stored types, numbered as KERNEL_TYPES in workspace.ts has them. */
export const enum Type { I8, U8, I16, U16, I32, U32, F32, F64 }

/** A stretch is consecutive cells of one row, all of one weight. These are its fields' places in bytes. */
export const OFFSET: usize = 0;
export const CELLS: usize = 4;
export const SLOT: usize = 8;
export const FRACTION: usize = 16;
export const WEIGHT: usize = 24;
export const STRETCH: usize = 32;

/** The fields of a rule. Each is a list of float64 by step, and the lists lie a fixed distance apart. */
export const enum Field { SCALE, SHIFT, CODE, LOW, HIGH, ROUND }

@inline export function ruleField(rules: usize, distance: usize, field: Field): v128 {
  return v128.load(rules + <usize>field * distance);
}

/** Two numbers that lie `distance` bytes apart. */
@inline export function pairAt<T>(at: usize, distance: usize): v128 {
  if (isFloat<T>()) {
    if (sizeof<T>() == 8) return v128.load64_lane(at + distance, v128.load64_zero(at), 1);
    return f64x2.promote_low_f32x4(v128.load32_lane(at + distance, v128.load32_zero(at), 1));
  }
  const pair = i32x4.replace_lane(i32x4.splat(<i32>load<T>(at)), 1, <i32>load<T>(at + distance));
  return sizeof<T>() == 4 && !isSigned<T>() ? f64x2.convert_low_i32x4_u(pair) : f64x2.convert_low_i32x4_s(pair);
}

/** All bits set in each lane whose stored number is not missing. NaN fails both bounds. */
@inline export function isValid(stored: v128, code: v128, low: v128, high: v128): v128 {
  return v128.and(f64x2.ne(stored, code), v128.and(f64x2.ge(stored, low), f64x2.le(stored, high)));
}

/** `round` has all bits set in each lane whose values are single precision. */
@inline export function unpacked(stored: v128, scale: v128, shift: v128, round: v128, anyRound: bool): v128 {
  const value = f64x2.add(f64x2.mul(stored, scale), shift);
  return anyRound ? v128.bitselect(f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(value)), value, round) : value;
}

@inline export function addAt(at: usize, amount: v128): void {
  v128.store(at, f64x2.add(v128.load(at), amount));
}

@inline export function sumOfLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}
