// Numbers as text. Printing is most of the time of a long answer, so a kernel does all but very large and small ones.
import compiled from './simd/cells/print.json' with { type: 'json' };

export const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const [ZERO, POINT, COMMA] = [48, 46, 44];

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

interface Printer {
  print(from: number, count: number, singlePrecision: number, to: number): number;
  textEnd: WebAssembly.Global;
  memory: WebAssembly.Memory;
}

const NUMBERS_AT_ONCE = 4096;
/** `-1.2345678901234567e-308` and a comma, or the same digits after `-0.00000`. */
const MOST_CHARACTERS = 26;
// Addresses in the kernel's memory, past its own tables.
const NUMBERS = 4096;
const TEXT = NUMBERS + 8 * NUMBERS_AT_ONCE;

const printer = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(compiled, 'base64')))
  .exports as unknown as Printer;
printer.memory.grow(Math.ceil((TEXT + MOST_CHARACTERS * NUMBERS_AT_ONCE) / 65_536));
const numbers = new Float64Array(printer.memory.buffer, NUMBERS, NUMBERS_AT_ONCE);
const bytes = Buffer.from(printer.memory.buffer);

/** For what the kernel leaves. A float32 gets the fewest digits that read back as it. */
function slowText(value: number, singlePrecision: boolean): string {
  if (!singlePrecision || Math.fround(value) !== value) return String(value);
  // Six digits always survive a float32, except a subnormal one.
  for (let digits = Math.abs(value) < 1.2e-38 ? 1 : 6; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
}

/** Prints the first of `numbers` at `TEXT`, each followed by a comma, and gives where the text ends. */
function print(count: number, singlePrecision: boolean): number {
  for (let done = 0, end = TEXT; ; done++) {
    done += printer.print(NUMBERS + 8 * done, count - done, Number(singlePrecision), end);
    end = printer.textEnd.value;
    if (done === count) return end;
    end = putText(bytes, end, slowText(numbers[done], singlePrecision));
    bytes[end++] = COMMA;
  }
}

/** The shortest digits that read back as the same number: the same float32, where values are single precision. */
export function numberText(value: number, singlePrecision: boolean): string {
  if (!singlePrecision || !Number.isFinite(value)) return String(value);
  numbers[0] = value;
  return bytes.toString('latin1', TEXT, print(1, true) - 1);
}

/** A JSON array, with `null` for what is not finite. */
export function jsonNumbers(values: Float64Array, singlePrecision: boolean): string {
  let text = '[';
  for (let first = 0; first < values.length; first += NUMBERS_AT_ONCE) {
    const some = values.subarray(first, first + NUMBERS_AT_ONCE);
    numbers.set(some);
    const isLast = first + some.length === values.length;
    text += bytes.toString('latin1', TEXT, print(some.length, singlePrecision) - Number(isLast));
  }
  return `${text}]`;
}
