// Vector loops in WebAssembly, several times as quick as the same in JavaScript even with copying in and out.
import compiled from './kernels.json' with { type: 'json' };

type Lanes = (from: number, to: number, length: number, distance: number, topBits: number) => void;

interface Kernels {
  memory: WebAssembly.Memory;
  difference: Lanes;
  accumulate: Lanes;
  zip(from: number, to: number, half: number): void;
  alternate(from: number, to: number, length: number): void;
  unpack(from: number, to: number, length: number, stride: number, rules: number): void;
  sum(from: number, to: number, length: number, stride: number, fraction: number): void;
  total(from: number, to: number, length: number, stride: number, weights: number, fraction: number): void;
}

const PAGE_BYTES = 65_536;
const OVERRUN_BYTES = 32;

export const kernels = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(compiled, 'base64')))
  .exports as unknown as Kernels;

/** Views of the kernels' memory. They and what they hold last until the next `reserve`. */
export const heap = {
  bytes: new Uint8Array(kernels.memory.buffer),
  numbers: new Float64Array(kernels.memory.buffer),
};

/** Makes room for arrays of these lengths in bytes, and gives their addresses. */
export function reserve(...lengths: number[]): number[] {
  let end = 0;
  const addresses = lengths.map((length) => {
    const address = end;
    end += Math.ceil((length + OVERRUN_BYTES) / 64) * 64;
    return address;
  });
  if (end > heap.bytes.length) {
    kernels.memory.grow(Math.ceil((end - heap.bytes.length) / PAGE_BYTES));
    heap.bytes = new Uint8Array(kernels.memory.buffer);
    heap.numbers = new Float64Array(kernels.memory.buffer);
  }
  return addresses;
}

/** Where a step's first field lies in a table that holds each of its `fields` for two steps side by side. */
export function pairedAt(step: number, fields: number): number {
  return (step >> 1) * 2 * fields + (step & 1);
}
