const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const TABLE_SIZE = 4096;
const START = { bits: 0, bitCount: 0, width: 9, free: FIRST_FREE, previous: -1 };

/**
 * LZW as in TIFF 6.0, section 13, fed a piece at a time. geotiff.js has a decoder, but it needs a whole tile, builds it in a
 * plain array, and never ends on some damaged streams.
 */
export class LzwDecoder {
  readonly #prefixes = new Uint16Array(TABLE_SIZE);
  readonly #suffixes = new Uint8Array(TABLE_SIZE);
  readonly #lengths = new Uint16Array(TABLE_SIZE);
  #state = START;
  #ended = false;

  /** The most by which `decode` can run past `limit`. */
  static readonly OVERRUN = TABLE_SIZE;

  /** Readies it for another stream, which saves making its tables again. */
  restart(): this {
    this.#state = START;
    this.#ended = false;
    return this;
  }

  /** Decodes until the input is used up or `limit` bytes are written. Throws on a damaged stream. */
  decode(input: Uint8Array, output: Uint8Array, limit: number): { read: number; written: number } {
    const [prefixes, suffixes, lengths] = [this.#prefixes, this.#suffixes, this.#lengths];
    let { bits, bitCount, width, free, previous } = this.#state;
    let [read, written] = [0, 0];
    while (written < limit && !this.#ended) {
      while (bitCount < width && read < input.length) {
        bits = ((bits << 8) | input[read++]) & 0xffffff;
        bitCount += 8;
      }
      if (bitCount < width) break;
      bitCount -= width;
      const code = (bits >> bitCount) & ((1 << width) - 1);
      if (code === END) this.#ended = true;
      else if (code === CLEAR) [width, free, previous] = [9, FIRST_FREE, -1];
      else {
        if (code > free || (code === free && previous < 0)) throw new Error('invalid LZW code');
        // The code that is about to be defined stands for the last string and its own first byte.
        let link = code === free ? previous : code;
        const length = link < CLEAR ? 1 : lengths[link];
        for (let at = written + length - 1; link >= FIRST_FREE; link = prefixes[link])
          output[at--] = suffixes[link];
        output[written] = link;
        written += length;
        if (code === free) output[written++] = link;
        if (previous >= 0 && free < TABLE_SIZE) {
          prefixes[free] = previous;
          suffixes[free] = link;
          lengths[free++] = (previous < CLEAR ? 1 : lengths[previous]) + 1;
          if (free + 1 >= 1 << width && width < 12) width++;
        }
        previous = code;
      }
    }
    this.#state = { bits, bitCount, width, free, previous };
    return { read, written };
  }
}
