// Vector loops in WebAssembly, several times as quick as the same in JavaScript even with copying in and out.
import compiled from './kernels.json' with { type: 'json' };

/** kernels.as says what each does. */
interface Kernels {
  memory: WebAssembly.Memory;
  subtractBehind(size: number, from: number, to: number, length: number, distance: number): void;
  addBehind(size: number, from: number, to: number, length: number, distance: number): void;
  runningSums(size: number, at: number, length: number, rows: number): void;
  zigzag(size: number, at: number, length: number): number;
  unzigzag(size: number, at: number, length: number, shift: number): void;
  sampleBits(size: number, at: number, length: number): number;
  zip(from: number, to: number, half: number): void;
  alternate(from: number, to: number, length: number): void;
  unpack(from: number, to: number, length: number, stride: number, rules: number): void;
  summarise(from: number, cells: number, stride: number, weights: number, to: number, apart: number): void;
}

const PAGE_BYTES = 65_536;
const OVERRUN_BYTES = 32;

const module = new WebAssembly.Module(Buffer.from(compiled, 'base64'));

/** The kernels with a memory of their own. Its views, and what they hold, last until the next `reserve`. */
export class Workspace {
  readonly kernels = new WebAssembly.Instance(module).exports as unknown as Kernels;
  bytes = new Uint8Array(this.kernels.memory.buffer);
  numbers = new Float64Array(this.kernels.memory.buffer);

  /** Makes room for arrays of these lengths in bytes, and gives their addresses. */
  reserve(...lengths: number[]): number[] {
    let end = 0;
    const addresses = lengths.map((length) => {
      const address = end;
      end += Math.ceil((length + OVERRUN_BYTES) / 64) * 64;
      return address;
    });
    if (end > this.bytes.length) {
      const { memory } = this.kernels;
      memory.grow(Math.ceil((end - this.bytes.length) / PAGE_BYTES));
      this.bytes = new Uint8Array(memory.buffer);
      this.numbers = new Float64Array(memory.buffer);
    }
    return addresses;
  }
}

/** For results that are copied out at once. */
export const sharedWorkspace = new Workspace();
