// The loops that touch every stored value, in AssemblyScript. After a change, run `node scripts/kernels.ts`.
//
// Arguments are addresses and lengths in bytes, and `size` is the width of one number: 1, 2, 4 or 8 bytes.
// Integers wrap round. A loop may read and write up to 32 bytes past the end of an array.

function subtractLanes<T>(from: usize, to: usize, length: usize, distance: usize): void {
  for (let i: usize = 0; i < length; i += 16)
    v128.store(to + i, v128.sub<T>(v128.load(from + i), v128.load(from + i - distance)));
}

/** to[i] = from[i] - from[i - distance] */
export function subtractBehind(size: i32, from: usize, to: usize, length: usize, distance: usize): void {
  if (size == 1) subtractLanes<i8>(from, to, length, distance);
  else if (size == 2) subtractLanes<i16>(from, to, length, distance);
  else if (size == 4) subtractLanes<i32>(from, to, length, distance);
  else subtractLanes<i64>(from, to, length, distance);
}

function addLanes<T>(from: usize, to: usize, length: usize, distance: usize): void {
  // Where the distance is under 16, only that much of each result is right, so the next one starts there.
  const step = min<usize>(distance, 16);
  for (let i: usize = 0; i < length; i += step)
    v128.store(to + i, v128.add<T>(v128.load(from + i), v128.load(to + i - distance)));
}

/** to[i] = from[i] + to[i - distance], which undoes `subtractBehind`. */
export function addBehind(size: i32, from: usize, to: usize, length: usize, distance: usize): void {
  if (size == 1) addLanes<i8>(from, to, length, distance);
  else if (size == 2) addLanes<i16>(from, to, length, distance);
  else if (size == 4) addLanes<i32>(from, to, length, distance);
  else addLanes<i64>(from, to, length, distance);
}

/** Each lane plus all the lanes before it. */
@inline function sumsWithin<T>(x: v128): v128 {
  const zero = i32x4.splat(0);
  if (sizeof<T>() <= 1)
    x = v128.add<T>(x, i8x16.shuffle(zero, x, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30));
  if (sizeof<T>() <= 2) x = v128.add<T>(x, i16x8.shuffle(zero, x, 7, 8, 9, 10, 11, 12, 13, 14));
  if (sizeof<T>() <= 4) x = v128.add<T>(x, i32x4.shuffle(zero, x, 3, 4, 5, 6));
  return v128.add<T>(x, i64x2.shuffle(zero, x, 1, 2));
}

@inline function lastLane<T>(x: v128): v128 {
  if (sizeof<T>() == 1) return i8x16.shuffle(x, x, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15);
  if (sizeof<T>() == 2) return i16x8.shuffle(x, x, 7, 7, 7, 7, 7, 7, 7, 7);
  if (sizeof<T>() == 4) return i32x4.shuffle(x, x, 3, 3, 3, 3);
  return i64x2.shuffle(x, x, 1, 1);
}

function sumLanes<T>(at: usize, length: usize, rows: i32): void {
  for (let row = 0; row < rows; row++, at += length) {
    let carried = i32x4.splat(0);
    for (let i: usize = 0; i < length; i += 16) {
      const sums = sumsWithin<T>(v128.load(at + i));
      v128.store(at + i, v128.add<T>(sums, carried));
      carried = v128.add<T>(carried, lastLane<T>(sums));
    }
  }
}

/** Replaces each number by the sum of its row up to it. Where there are several rows, `length` is a multiple of 16. */
export function runningSums(size: i32, at: usize, length: usize, rows: i32): void {
  if (size == 1) sumLanes<i8>(at, length, rows);
  else if (size == 2) sumLanes<i16>(at, length, rows);
  else if (size == 4) sumLanes<i32>(at, length, rows);
  else sumLanes<i64>(at, length, rows);
}

function zigzagLanes<T>(at: usize, length: usize): i32 {
  v128.store(at + length, i32x4.splat(0));
  let bits = i32x4.splat(0);
  for (let i: usize = 0; i < length; i += 16) bits = v128.or(bits, v128.load(at + i));
  let word = i64x2.extract_lane(bits, 0) | i64x2.extract_lane(bits, 1);
  for (let half = 32; half >= 8 * <i32>sizeof<T>(); half /= 2) word |= word >>> half;
  const shift = word == 0 ? 0 : <i32>ctz(word);
  for (let i: usize = 0; i < length; i += 16) {
    const x = v128.shr<T>(v128.load(at + i), shift);
    v128.store(at + i, v128.xor(v128.add<T>(x, x), v128.lt<T>(x, i32x4.splat(0))));
  }
  return shift;
}

/**
 * Drops the low bits that are zero in every number, and gives how many they were. Then turns 0, -1, 1, -2… into
 * 0, 1, 2, 3…, so that small numbers of either sign have high bytes of zero.
 */
export function zigzag(size: i32, at: usize, length: usize): i32 {
  if (size == 1) return zigzagLanes<i8>(at, length);
  if (size == 2) return zigzagLanes<i16>(at, length);
  return size == 4 ? zigzagLanes<i32>(at, length) : zigzagLanes<i64>(at, length);
}

function unzigzagLanes<T>(at: usize, length: usize, shift: i32): void {
  const one = v128.splat<T>(1);
  for (let i: usize = 0; i < length; i += 16) {
    const x = v128.load(at + i);
    v128.store(at + i, v128.shl<T>(v128.xor(v128.shr<T>(x, 1), v128.neg<T>(v128.and(x, one))), shift));
  }
}

export function unzigzag(size: i32, at: usize, length: usize, shift: i32): void {
  if (size == 1) unzigzagLanes<u8>(at, length, shift);
  else if (size == 2) unzigzagLanes<u16>(at, length, shift);
  else if (size == 4) unzigzagLanes<u32>(at, length, shift);
  else unzigzagLanes<u64>(at, length, shift);
}

/** The bits that a sample of signed numbers needs, as a guide to how well they would compress. */
export function sampleBits(size: i32, at: usize, length: usize): i32 {
  const stride = ((length / size / 256) | 1) * size;
  let bits: i64 = 0;
  for (let i: usize = 0; i < length; i += stride) {
    const x = load<i64>(at + i) << (64 - 8 * size) >> (64 - 8 * size);
    bits += 64 - clz((x << 1) ^ (x >> 63));
  }
  return <i32>bits;
}

/** Takes bytes in turn from the two halves of `from`. */
export function zip(from: usize, to: usize, half: usize): void {
  for (let i: usize = 0; i < half; i += 16) {
    const a = v128.load(from + i);
    const b = v128.load(from + half + i);
    v128.store(to + 2 * i, i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
    v128.store(to + 2 * i, i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), 16);
  }
}

/** Takes every second byte of `from`. */
export function alternate(from: usize, to: usize, length: usize): void {
  for (let i: usize = 0; i < length; i += 16) {
    const a = v128.load(from + 2 * i);
    const b = v128.load(from + 2 * i, 16);
    v128.store(to + i, i8x16.shuffle(a, b, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30));
  }
}

/**
 * Masks and scales float64 numbers, of which a cell has `stride` bytes. For each two steps, `rules` has two each of
 * scale, offset, missing code, lowest and highest valid number, and 1 to round to float32.
 */
export function unpack(from: usize, to: usize, length: usize, stride: usize, rules: usize): void {
  const missing = f64x2.splat(NaN);
  for (let step: usize = 0; step < stride; step += 16, rules += 96) {
    const scale = v128.load(rules);
    const offset = v128.load(rules, 16);
    const code = v128.load(rules, 32);
    const low = v128.load(rules, 48);
    const high = v128.load(rules, 64);
    const rounds = f64x2.eq(v128.load(rules, 80), f64x2.splat(1));
    for (let i = step; i < length; i += stride) {
      const stored = v128.load(from + i);
      const value = f64x2.add(f64x2.mul(stored, scale), offset);
      const rounded = v128.bitselect(f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(value)), value, rounds);
      const masked = v128.or(f64x2.eq(stored, code), v128.or(f64x2.lt(stored, low), f64x2.gt(stored, high)));
      v128.store(to + i, v128.bitselect(missing, rounded, masked));
    }
  }
}

/**
 * Summarises the float64 values that are not NaN, step by step. A cell has `stride` bytes of values and one weight.
 * `to` gets eight series, `apart` bytes apart: count, sum, weight, weighted mean, min, max, spread and weighted
 * spread. A spread is Σ weight × (value − mean)², and takes a second pass so that a large mean costs it no digits.
 */
export function summarise(from: usize, cells: usize, stride: usize, weights: usize, to: usize, apart: usize): void {
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  for (let step: usize = 0; step < stride; step += 16) {
    let count = zero, sum = zero, weight = zero, weightedSum = zero;
    let low = f64x2.splat(Infinity), high = f64x2.splat(-Infinity);
    for (let cell: usize = 0; cell < cells; cell++) {
      const value = v128.load(from + step + cell * stride);
      const valid = f64x2.eq(value, value);
      const ownWeight = v128.and(v128.load64_splat(weights + 8 * cell), valid);
      count = f64x2.add(count, v128.and(one, valid));
      sum = f64x2.add(sum, v128.and(value, valid));
      weight = f64x2.add(weight, ownWeight);
      weightedSum = f64x2.add(weightedSum, f64x2.mul(ownWeight, v128.and(value, valid)));
      low = f64x2.pmin(low, value);
      high = f64x2.pmax(high, value);
    }
    const mean = f64x2.div(sum, count);
    // Rounding must not carry the mean of equal values away from them.
    const weightedMean = f64x2.pmax(f64x2.pmin(f64x2.div(weightedSum, weight), high), low);
    let spread = zero, weightedSpread = zero;
    for (let cell: usize = 0; cell < cells; cell++) {
      const value = v128.load(from + step + cell * stride);
      const valid = f64x2.eq(value, value);
      const off = v128.and(f64x2.sub(value, mean), valid);
      const weightedOff = v128.and(f64x2.sub(value, weightedMean), valid);
      spread = f64x2.add(spread, f64x2.mul(off, off));
      const ownWeight = v128.load64_splat(weights + 8 * cell);
      weightedSpread = f64x2.add(weightedSpread, f64x2.mul(ownWeight, f64x2.mul(weightedOff, weightedOff)));
    }
    const any = f64x2.gt(count, zero);
    const weighs = f64x2.gt(weight, zero);
    v128.store(to + step, count);
    v128.store(to + step + apart, sum);
    v128.store(to + step + 2 * apart, weight);
    v128.store(to + step + 3 * apart, v128.and(weightedMean, weighs));
    v128.store(to + step + 4 * apart, v128.and(low, any));
    v128.store(to + step + 5 * apart, v128.and(high, any));
    v128.store(to + step + 6 * apart, spread);
    v128.store(to + step + 7 * apart, v128.and(weightedSpread, weighs));
  }
}
