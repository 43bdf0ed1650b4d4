/** Reads numbers of any number of bits, the most significant first. Throws a RangeError at the end. */
export class BitReader {
  readonly #bytes: Uint8Array;
  #at = 0;
  #held = 0;
  #heldBits = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  read(bits: number): number {
    if (bits > 24) return this.read(bits - 16) * 65536 + this.read(16);
    while (this.#heldBits < bits) {
      if (this.#at >= this.#bytes.length) throw new RangeError('Past the end of the values.');
      this.#held = (this.#held << 8) | this.#bytes[this.#at++];
      this.#heldBits += 8;
    }
    this.#heldBits -= bits;
    return (this.#held >>> this.#heldBits) & ((1 << bits) - 1);
  }

  /** A sign bit, then a magnitude. */
  signed(bits: number): number {
    return bits === 0 ? 0 : (this.read(1) ? -1 : 1) * this.read(bits - 1);
  }

  /** `count` numbers of one width, padded to a whole octet. */
  list(count: number, bits: number): Float64Array {
    const numbers = new Float64Array(count).map(() => this.read(bits));
    this.toNextOctet();
    return numbers;
  }

  /** The number of zeros before the next one. */
  unary(): number {
    let zeros = 0;
    while (this.read(1) === 0) zeros++;
    return zeros;
  }

  toNextOctet(): void {
    this.#heldBits = 0;
  }
}
