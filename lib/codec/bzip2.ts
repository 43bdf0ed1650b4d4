// Node has no bzip2, in which weather services ship their GRIB files.

const BLOCK_MARK = 0x314159265359;
const END_MARK = 0x177245385090;
const SYMBOLS_PER_SELECTOR = 50;
const LONGEST_CODE = 20;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

function check(holds: boolean, problem = 'it is not valid bzip2'): void {
  if (!holds) throw new RangeError(problem);
}

/** Bits from a series of pieces, the most significant first. */
class Bits {
  readonly #pieces: Iterator<Uint8Array>;
  #piece: Uint8Array = new Uint8Array(0);
  #at = 0;
  #held = 0;
  #heldBits = 0;

  constructor(pieces: Iterable<Uint8Array>) {
    this.#pieces = pieces[Symbol.iterator]();
  }

  hasMore(): boolean {
    while (this.#at === this.#piece.length) {
      const next = this.#pieces.next();
      if (next.done) return false;
      [this.#piece, this.#at] = [next.value, 0];
    }
    return true;
  }

  read(bits: number): number {
    if (bits > 24) return this.read(bits - 24) * 2 ** 24 + this.read(24);
    while (this.#heldBits < bits) {
      check(this.hasMore(), 'unexpected end of file');
      this.#held = (this.#held << 8) | this.#piece[this.#at++];
      this.#heldBits += 8;
    }
    this.#heldBits -= bits;
    return (this.#held >>> this.#heldBits) & ((1 << bits) - 1);
  }

  toNextByte(): void {
    this.#heldBits = 0;
  }
}

/** A canonical Huffman code: how many codes each length has, and the symbols in order of code. */
interface Code {
  shortest: number;
  counts: Int32Array;
  symbols: number[];
}

function readCode(bits: Bits, symbolCount: number): Code {
  const counts = new Int32Array(LONGEST_CODE + 1);
  let length = bits.read(5);
  const lengths = Array.from({ length: symbolCount }, () => {
    while (bits.read(1)) length += bits.read(1) ? -1 : 1;
    check(length >= 1 && length <= LONGEST_CODE);
    counts[length]++;
    return length;
  });
  const symbols = [...lengths.keys()].sort((a, b) => lengths[a] - lengths[b]);
  return { shortest: lengths[symbols[0]], counts, symbols };
}

function readSymbol(bits: Bits, { shortest, counts, symbols }: Code): number {
  let [rank, passed] = [bits.read(shortest), 0];
  for (let length = shortest; rank >= counts[length]; length++) {
    passed += counts[length];
    rank = 2 * (rank - counts[length]) + bits.read(1);
  }
  check(passed + rank < symbols.length);
  return symbols[passed + rank];
}

function movedToFront(list: Uint8Array, place: number): number {
  const value = list[place];
  if (place > 16) list.copyWithin(1, 0, place);
  else for (let i = place; i > 0; i--) list[i] = list[i - 1];
  list[0] = value;
  return value;
}

/** The last column of a block's sorted rotations. */
function readColumn(bits: Bits, capacity: number): Uint8Array {
  const flagged = (): number[] => [...Array(16).keys()].filter(() => bits.read(1));
  const used = Uint8Array.from(flagged().flatMap((high) => flagged().map((low) => 16 * high + low)));
  const order = Uint8Array.from({ length: bits.read(3) }, (_, i) => i);
  const selectors = Array.from({ length: bits.read(15) }, () => {
    let place = 0;
    while (bits.read(1)) place++;
    check(place < order.length);
    return movedToFront(order, place);
  });
  const codes = Array.from(order, () => readCode(bits, used.length + 2));
  const column = new Uint8Array(capacity);
  for (let read = 0, length = 0, weight = 1; ; read++) {
    const selector = Math.floor(read / SYMBOLS_PER_SELECTOR);
    check(selector < selectors.length);
    const symbol = readSymbol(bits, codes[selectors[selector]]);
    if (symbol > used.length && symbol > 1) return column.subarray(0, length);
    if (symbol > 1) {
      column[length++] = movedToFront(used, symbol - 1);
      weight = 1;
    } else {
      // The first two symbols are the digits of a number of repeats.
      column.fill(used[0], length, length + weight * (symbol + 1));
      length += weight * (symbol + 1);
      weight *= 2;
    }
    check(length <= capacity);
  }
}

/** Undoes the Burrows-Wheeler transform. */
function unsorted(column: Uint8Array, origin: number): Uint8Array {
  check(origin < column.length);
  const starts = new Int32Array(257);
  for (let i = 0; i < column.length; i++) starts[column[i] + 1]++;
  for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
  const links = new Int32Array(column.length);
  for (let i = 0; i < column.length; i++) links[starts[column[i]]++] = (i << 8) | column[i];
  const text = new Uint8Array(column.length);
  for (let i = 0, link = origin << 8; i < text.length; i++) {
    link = links[link >> 8];
    text[i] = link;
  }
  return text;
}

/** After four equal bytes comes the number of further ones. Gives the length, also with no room in `target`. */
function expandRuns(text: Uint8Array, target: Uint8Array): number {
  let length = 0;
  for (let i = 0, run = 0; i < text.length; i++) {
    if (run === 4) {
      target.fill(text[i - 1], length, length + text[i]);
      length += text[i];
      run = 0;
    } else {
      run = run > 0 && text[i] === text[i - 1] ? run + 1 : 1;
      if (length < target.length) target[length] = text[i];
      length++;
    }
  }
  return length;
}

function crcOf(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[i]];
  return ~crc >>> 0;
}

/** Decodes one or more bzip2 streams, a block at a time. Throws a RangeError that says what is wrong. */
export function* bunzip2(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  const bits = new Bits(pieces);
  do {
    check(bits.read(24) === 0x425a68);
    const capacity = (bits.read(8) - 48) * 100_000;
    check(capacity > 0 && capacity <= 900_000);
    let whole = 0;
    for (let mark = bits.read(48); mark !== END_MARK; mark = bits.read(48)) {
      const [crc, randomised, origin] = [bits.read(32), bits.read(1), bits.read(24)];
      check(mark === BLOCK_MARK && !randomised);
      const text = unsorted(readColumn(bits, capacity), origin);
      const block = new Uint8Array(expandRuns(text, new Uint8Array(0)));
      expandRuns(text, block);
      check(crcOf(block) === crc, 'it fails its checksum');
      whole = (((whole << 1) | (whole >>> 31)) ^ crc) >>> 0;
      yield block;
    }
    check(bits.read(32) === whole, 'it fails its checksum');
    bits.toNextByte();
  } while (bits.hasMore());
}
