// Prints numbers with the fewest digits that read back as the same float64 or float32, spelt as JavaScript does.
//
// The digits are chosen as in R. Giulietti, "The Schubfach way to render doubles" (2020), section 9. Only numbers
// whose power of five fits 64 bits are taken, which makes the arithmetic exact and needs no large table. That is
// from about 1e-10 to 9e15 in float64, and from 1e-19 to 1.6e7 in float32.

const MOST_FIVES = 26;
const FIVES = memory.data(8 * (MOST_FIVES + 1), 8);
/** 24 digits, right-aligned, with zeros before and room after. */
const DIGITS = memory.data(96, 16) + 16;
const ZEROS: u64 = 0x3030303030303030;
const MINUS: u8 = 45, POINT: u8 = 46;

store<u64>(FIVES, 1);
for (let power: usize = 1; power <= <usize>MOST_FIVES; power++)
  store<u64>(FIVES + power * 8, load<u64>(FIVES + power * 8 - 8) * 5);
v128.store(DIGITS - 16, i64x2.splat(ZEROS));

/** The upper 64 bits of a product. */
@inline function productHigh(a: u64, b: u64): u64 {
  const aLow = a & 0xffffffff, aHigh = a >> 32, bLow = b & 0xffffffff, bHigh = b >> 32;
  const middle = aHigh * bLow + ((aLow * bLow) >> 32);
  return aHigh * bHigh + (middle >> 32) + ((aLow * bHigh + (middle & 0xffffffff)) >> 32);
}

/** A 128-bit number shifted right. The last bit is set if any that fell off was, so comparisons stay exact. */
@inline function shifted(high: u64, low: u64, shift: u64): u64 {
  return ((high << 1) << (63 - shift)) | (low >> shift) | <u64>((low & ((<u64>1 << shift) - 1)) != 0);
}

/** The number is `significand × 2^exponent`. Gives the best integer that stands for it times 10^decimals. */
@inline function shortestDigits(significand: u64, exponent: i32, decimals: i32, isPowerOfTwo: bool): u64 {
  const five = load<u64>(FIVES + <usize>decimals * 8), shift = <u64>(-exponent - decimals);
  const high = productHigh(significand << 2, five), low = (significand << 2) * five;
  // Everything is counted in quarters. What lies between `least` and `most` reads back as the number.
  const below = isPowerOfTwo ? five : five << 1, above = five << 1, isOdd = significand & 1;
  const middle = shifted(high, low, shift);
  const least = shifted(high - <u64>(low < below), low - below, shift) + isOdd;
  const most = shifted(high + <u64>(low + above < low), low + above, shift) - isOdd;
  const down = middle >> 2, tensDown = (down / 10) * 10;
  const tensDownFits = least <= tensDown << 2, tensUpFits = (tensDown + 10) << 2 <= most;
  const downFits = least <= down << 2, upFits = (down + 1) << 2 <= most;
  const upIsNearer = (middle & 3) + (down & 1) > 2;
  const nearest = down + <u64>select<bool>(upFits, upIsNearer, downFits != upFits);
  return select<u64>(tensDown + <u64>tensUpFits * 10, nearest, tensDownFits != tensUpFits);
}

/** The eight digits of a number below 10^8, one to a byte, the first lowest. */
@inline function eightDigits(number: u64): u64 {
  const upper = (number * 109951163) >> 40;
  const fours = upper | ((number - upper * 10000) << 32);
  const hundreds = ((fours * 10486) >> 20) & 0x0000007f0000007f;
  const twos = hundreds | ((fours - hundreds * 100) << 16);
  const tens = ((twos * 103) >> 10) & 0x000f000f000f000f;
  return tens | ((twos - tens * 10) << 8);
}

/** Writes `digits × 10^-decimals`, which is not 0, and gives where it ends. */
@inline function putDecimal(to: usize, digits: u64, decimals: i32): usize {
  const upper = digits / 100000000;
  const a = upper < 100000000 ? 0 : (upper / 100000000);
  const first8 = a == 0 ? 0 : eightDigits(a), second8 = upper == 0 ? 0 : eightDigits(upper - a * 100000000);
  const third8 = eightDigits(digits - upper * 100000000);
  store<u64>(DIGITS, first8 | ZEROS);
  store<u64>(DIGITS + 8, second8 | ZEROS);
  store<u64>(DIGITS + 16, third8 | ZEROS);
  const first = <i32>(first8 ? ctz(first8) >> 3 : second8 ? 8 + (ctz(second8) >> 3) : 16 + (ctz(third8) >> 3));
  const end = <i32>(third8 ? 24 - (clz(third8) >> 3) : second8 ? 16 - (clz(second8) >> 3) : 8 - (clz(first8) >> 3));
  const isTiny = first - (24 - decimals) >= 6;
  const point = isTiny ? first + 1 : 24 - decimals;
  const start = min(first, point - 1);
  v128.store(to, v128.load(DIGITS + start));
  to += point - start;
  if (end > point) {
    store<u8>(to, POINT);
    v128.store(to, v128.load(DIGITS + point), 1);
    v128.store(to, v128.load(DIGITS + point, 16), 17);
    to += 1 + end - point;
  }
  if (!isTiny) return to;
  const power = point - (24 - decimals);
  store<u16>(to, 0x2d65); // e-
  to += 2;
  if (power >= 10) store<u8>(to++, 48 + power / 10);
  store<u8>(to, 48 + (power % 10));
  return to + 1;
}

/** Writes a whole number below 10^8. */
@inline function putInteger(to: usize, number: u64): usize {
  const digits = eightDigits(number);
  const zeros = min(ctz(digits) >> 3, 7);
  store<u64>(to, (digits | ZEROS) >> (zeros << 3));
  return to + 8 - <usize>zeros;
}

/** Where the text of the last call of `print` ends. */
export let textEnd: usize = 0;

/**
 * Writes float64 numbers, each followed by a comma, with `null` for what is not finite. It stops before a number
 * that is too large or too small for it, and gives how many it did. A number needs 26 bytes, and the last 64.
 */
export function print(from: usize, count: i32, singlePrecision: bool, to: usize): i32 {
  let done = 0;
  for (; done < count; done++) {
    const value = load<f64>(from + <usize>done * 8), size = abs(value);
    store<u8>(to, MINUS);
    const start = to + <usize>(value < 0);
    if (size < 1e7 && floor(size) == size) to = putInteger(start, <u64><i32>size);
    else if (size < Infinity) {
      const isSingle = singlePrecision && <f64><f32>size == size;
      const bits = reinterpret<u64>(size), fraction = bits & 0xfffffffffffff;
      const significand = (fraction | 0x10000000000000) >> (isSingle ? 29 : 0);
      const exponent = <i32>(bits >> 52) - (isSingle ? 1046 : 1075);
      // −⌊log10(2^exponent)⌋, or of three quarters of that below a power of two, where numbers lie closer.
      const decimals = -((exponent * 1262611 - (fraction == 0 ? 524031 : 0)) >> 22);
      if (exponent >= 0 || decimals > MOST_FIVES || exponent + decimals > 0) break;
      to = putDecimal(start, shortestDigits(significand, exponent, decimals, fraction == 0), decimals);
    } else {
      store<u32>(to, 0x6c6c756e); // null
      to += 4;
    }
    store<u8>(to++, 44);
  }
  textEnd = to;
  return done;
}
