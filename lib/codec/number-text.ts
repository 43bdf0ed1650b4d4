export const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** `-1.2345678901234567e-308` and a comma, or the same digits after `-0.00000`. */
const MOST_CHARACTERS = 26;
const [ZERO, POINT, MINUS, COMMA] = [48, 46, 45, 44];

let scratch = Buffer.allocUnsafe(64 * 1024);

/** Writes `digits × 10^-decimals`, and gives where it ends. `digits` is below 2^31. */
export function putDecimal(text: Buffer, at: number, digits: number, decimals: number): number {
  let count = decimals + 1;
  while (digits >= POWERS[count]) count++;
  const end = at + count + (decimals > 0 ? 1 : 0);
  for (let place = 0, cursor = end, rest = digits | 0; place < count; place++) {
    if (place === decimals && place > 0) text[--cursor] = POINT;
    const tens = (rest / 10) | 0;
    text[--cursor] = ZERO + rest - tens * 10;
    rest = tens;
  }
  return end;
}

export function putText(text: Buffer, at: number, characters: string): number {
  for (let i = 0; i < characters.length; i++) text[at + i] = characters.charCodeAt(i);
  return at + characters.length;
}

function putWithoutZeros(at: number, whole: number, places: number): number {
  let digits = whole | 0;
  let decimals = places;
  for (; decimals > 0 && digits % 10 === 0; decimals--) digits = (digits / 10) | 0;
  return putDecimal(scratch, at, digits, decimals);
}

function putNumber(at: number, value: number, singlePrecision: boolean): number {
  const size = Math.abs(value);
  const start = value < 0 ? at + 1 : at;
  scratch[at] = MINUS;
  if (size < 1e7 && Math.floor(size) === size) return putWithoutZeros(start, size, 0);
  if (!singlePrecision || Math.fround(size) !== size) return putText(scratch, at, String(value));
  if (size >= 1e-6 && size < 1e7) {
    // Six digits always survive a float32, so any shorter form is the six-digit one less its zeros.
    let decimals = 0;
    while (size * POWERS[decimals] < 1e5) decimals++;
    for (; ; decimals++) {
      const scaled = size * POWERS[decimals];
      let digits = Math.floor(scaled + 0.5);
      // Ties go to the even digit, as in numpy.
      if (digits - scaled === 0.5) digits -= digits % 2;
      if (Math.fround(digits / POWERS[decimals]) === size) return putWithoutZeros(start, digits, decimals);
    }
  }
  // Subnormal numbers hold fewer than six digits.
  for (let digits = size < 1.2e-38 ? 1 : 6; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return putText(scratch, at, String(short));
  }
}

/** The shortest digits that read back as the same number: the same float32, where values are single precision. */
export function numberText(value: number, singlePrecision: boolean): string {
  if (!singlePrecision) return String(value);
  return scratch.toString('latin1', 0, putNumber(0, value, true));
}

/** A JSON array, with `null` for what is not finite. */
export function jsonNumbers(values: Float64Array, singlePrecision: boolean): string {
  if (scratch.length < values.length * MOST_CHARACTERS)
    scratch = Buffer.allocUnsafe(values.length * MOST_CHARACTERS);
  let at = 0;
  for (let i = 0; i < values.length; i++) {
    if (i > 0) scratch[at++] = COMMA;
    at = Number.isFinite(values[i])
      ? putNumber(at, values[i], singlePrecision)
      : putText(scratch, at, 'null');
  }
  return `[${scratch.toString('latin1', 0, at)}]`;
}
