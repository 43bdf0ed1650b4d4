/** A section of a message. Positions count from 1, as in the WMO's manual. */
export class Octets {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  uint(position: number, width = 1): number {
    return this.bytes.readUIntBE(position - 1, width);
  }

  /** GRIB's negative numbers are a sign bit and a magnitude. */
  int(position: number, width = 1): number {
    const [value, sign] = [this.uint(position, width), 2 ** (8 * width - 1)];
    return value >= sign ? sign - value : value;
  }

  /** A signed count of time. Some writers give a negative one in two's complement, which as a magnitude is absurd. */
  duration(position: number): number {
    const stated = this.isMissing(position, 4) ? 0 : this.int(position, 4);
    return stated < -(2 ** 30) ? this.bytes.readInt32BE(position - 1) : stated;
  }

  /** All bits set. */
  isMissing(position: number, width = 1): boolean {
    return this.uint(position, width) === 256 ** width - 1;
  }

  /** A power of ten, then the four-octet number that it divides. */
  scaled(position: number): number | undefined {
    if (this.isMissing(position + 1, 4)) return undefined;
    return Number(`${this.int(position + 1, 4)}e${this.isMissing(position) ? 0 : -this.int(position)}`);
  }

  float(position: number): number {
    return this.bytes.readFloatBE(position - 1);
  }

  /** GRIB 1 has IBM's floats, with an exponent of 16. */
  ibmFloat(position: number): number {
    const first = this.uint(position);
    return (first & 128 ? -1 : 1) * this.uint(position + 1, 3) * 2 ** (4 * ((first & 127) - 64) - 24);
  }
}
