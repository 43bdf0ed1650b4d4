// Loops over planes of doubles, two cells at a time. NaN is missing. Each may run one cell past the end.

function known(a: v128, b: v128): v128 {
  return v128.and(f64x2.eq(a, a), f64x2.eq(b, b));
}

/** 1 or 0 by the lanes of `test`, and NaN where either operand is missing. */
function truth(test: v128, a: v128, b: v128): v128 {
  return v128.bitselect(v128.and(test, f64x2.splat(1)), f64x2.splat(NaN), known(a, b));
}

function isSet(a: v128): v128 {
  return f64x2.ne(a, f64x2.splat(0));
}

/** Where a square would be out of range, both sides are first scaled by a power of two. */
function hypot(x: v128, y: v128): v128 {
  const squares = f64x2.add(f64x2.mul(x, x), f64x2.mul(y, y));
  const large = f64x2.gt(squares, f64x2.splat(1e300)), small = f64x2.lt(squares, f64x2.splat(1e-300));
  if (!v128.any_true(v128.or(large, small))) return f64x2.sqrt(squares);
  const scale = v128.bitselect(f64x2.splat(2.409919865102884e-181), v128.bitselect(f64x2.splat(4.149515568880993e180), f64x2.splat(1), small), large);
  const a = f64x2.mul(x, scale), b = f64x2.mul(y, scale);
  return f64x2.div(f64x2.sqrt(f64x2.add(f64x2.mul(a, a), f64x2.mul(b, b))), scale);
}

/** The operation is a place in VECTOR_OPERATIONS of planes.ts. It is chosen once, outside the loop. */
export function operate(operation: i32, out: usize, count: usize, a: usize, b: usize, c: usize): void {
  const end = count << 3;
  switch (operation) {
    case 0: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.add(v128.load(a + i), v128.load(b + i))); break;
    case 1: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.sub(v128.load(a + i), v128.load(b + i))); break;
    case 2: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.mul(v128.load(a + i), v128.load(b + i))); break;
    case 3: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.div(v128.load(a + i), v128.load(b + i))); break;
    case 4: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.lt(x, y), x, y)); } break;
    case 5: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.le(x, y), x, y)); } break;
    case 6: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.gt(x, y), x, y)); } break;
    case 7: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.ge(x, y), x, y)); } break;
    case 8: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.eq(x, y), x, y)); } break;
    case 9: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(f64x2.ne(x, y), x, y)); } break;
    case 10: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(v128.and(isSet(x), isSet(y)), x, y)); } break;
    case 11: for (let i: usize = 0; i < end; i += 16) { const x = v128.load(a + i), y = v128.load(b + i); v128.store(out + i, truth(v128.or(isSet(x), isSet(y)), x, y)); } break;
    case 13: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, hypot(v128.load(a + i), v128.load(b + i))); break;
    case 14: for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.sqrt(v128.load(a + i))); break;
    case 12:
      for (let i: usize = 0; i < end; i += 16) {
        const test = v128.load(a + i);
        const taken = v128.bitselect(v128.load(b + i), v128.load(c + i), isSet(test));
        v128.store(out + i, v128.bitselect(taken, test, f64x2.eq(test, test)));
      }
  }
}

/** Makes infinities missing: zero times infinity is NaN, and zero times anything finite adds nothing. */
export function keepFinite(out: usize, count: usize, a: usize): void {
  for (let i: usize = 0; i < count << 3; i += 16) {
    const x = v128.load(a + i);
    v128.store(out + i, f64x2.add(x, f64x2.mul(x, f64x2.splat(0))));
  }
}

/** The bytes of each plane that are sorted together, so that all planes' share stays in the nearest cache. */
const RUN: usize = 512;

function exchange(low: usize, high: usize): void {
  for (let i: usize = 0; i < RUN; i += 16) {
    const x = v128.load(low + i), y = v128.load(high + i);
    v128.store(low + i, f64x2.pmin(x, y));
    v128.store(high + i, f64x2.pmax(y, x));
  }
}

/** Batcher's merge exchange (Knuth, TAOCP 5.2.2, algorithm M). Its comparisons do not depend on the values. */
function sortPlanes(first: usize, steps: usize, stride: usize): void {
  let top: usize = 1;
  while (top * 2 < steps) top *= 2;
  for (let p = top; p > 0; p >>= 1) {
    for (let q = top, r: usize = 0, d = p; d > 0; d = q - p, q >>= 1, r = p) {
      for (let i: usize = 0; i + d < steps; i++) if ((i & p) == r) exchange(first + i * stride, first + (i + d) * stride);
    }
  }
}

/**
 * Each cell's quantile over planes that lie `stride` bytes apart, linear between the two nearest ranks. The planes
 * are reordered. They and `out` must have room for a whole number of runs.
 */
export function quantiles(planes: usize, steps: usize, stride: usize, count: usize, quantile: f64, out: usize): void {
  for (let run: usize = 0; run < count << 3; run += RUN) {
    // Missing values become infinite, and so sort last. `out` counts the others for now.
    for (let i = run; i < run + RUN; i += 16) {
      let present = f64x2.splat(0);
      for (let at = planes + i, step: usize = 0; step < steps; step++, at += stride) {
        const x = v128.load(at), isPresent = f64x2.eq(x, x);
        present = f64x2.add(present, v128.and(isPresent, f64x2.splat(1)));
        v128.store(at, v128.bitselect(x, f64x2.splat(Infinity), isPresent));
      }
      v128.store(out + i, present);
    }
    sortPlanes(planes + run, steps, stride);
    for (let i = run; i < run + RUN; i += 8) {
      const present = load<f64>(out + i);
      const rank = quantile * max(present - 1, 0), share = rank - floor(rank);
      const low = load<f64>(planes + i + <usize>floor(rank) * stride), high = load<f64>(planes + i + <usize>ceil(rank) * stride);
      store<f64>(out + i, present == 0 ? NaN : low == high ? low : share == 0.5 ? (low + high) / 2 : low + (high - low) * share);
    }
  }
}
