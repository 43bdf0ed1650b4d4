// The kernels of cells.as, with a memory that one piece of work has to itself while it waits for reads.
import { ARRAY_TYPES, type DataType, type NumberArray } from '../../numbers.ts';
import compiled from './cells.json' with { type: 'json' };

/** The types that the kernels read, in the order of `Type` in numbers.as. */
export const KERNEL_TYPES = [
  'int8',
  'uint8',
  'int16',
  'uint16',
  'int32',
  'uint32',
  'float32',
  'float64',
] as const satisfies DataType[];
export type KernelType = (typeof KERNEL_TYPES)[number];

/** The .as files say what each argument is. All are numbers: addresses, distances in bytes, counts and flags. */
type Kernel = (...args: number[]) => number;
type KernelName =
  | 'useBlock'
  | 'addStretches'
  | 'range'
  | 'useMatrix'
  | 'gather'
  | 'useRule'
  | 'column'
  | 'roomForQuantiles'
  | 'quantiles'
  | 'roomForCounting'
  | 'countedQuantiles';
type Kernels = Record<KernelName, Kernel> & { memory: WebAssembly.Memory };

const PAGE_BYTES = 65_536;
/** A kernel may touch this much past the end of an array. */
const OVERRUN_BYTES = 64;
/** Fresh memory costs about as much as decoding into it, so a used one is kept for the next query, for a while. */
const kept = { count: 4, bytes: 64 * 2 ** 20, milliseconds: 10_000 };

/** Sets how much memory this thread may keep between queries. */
export function keepWorkspaces(bytes: number): void {
  kept.bytes = bytes;
}

let module: WebAssembly.Module | undefined;

export class Workspace {
  readonly kernels: Kernels;
  /** Views of the whole memory. These, and all other views, last until the next `allocate` or `scratch`. */
  numbers: Float64Array;
  integers: Int32Array;
  readonly #scratch = new Map<string, { at: number; bytes: number }>();
  /** The address of the room for `countedQuantiles`, which nothing else may use. */
  readonly countingRoom = PAGE_BYTES;
  #end = 0;

  constructor() {
    module ??= new WebAssembly.Module(Buffer.from(compiled, 'base64'));
    this.kernels = new WebAssembly.Instance(module).exports as unknown as Kernels;
    this.numbers = new Float64Array(this.kernels.memory.buffer);
    this.integers = new Int32Array(this.kernels.memory.buffer);
    this.clear();
  }

  /** The address of room that holds anything, and lasts until `clear`. */
  allocate(bytes: number): number {
    const at = this.#end;
    this.#end += Math.ceil((bytes + OVERRUN_BYTES) / 64) * 64;
    if (this.#end > this.numbers.byteLength) {
      const { memory } = this.kernels;
      // Growing is slow, and pages that are never touched cost nothing.
      memory.grow(Math.ceil((this.#end - this.numbers.byteLength) / PAGE_BYTES) + 16);
      this.numbers = new Float64Array(memory.buffer);
      this.integers = new Int32Array(memory.buffer);
    }
    return at;
  }

  /** The address of room that the next call with this name uses again. */
  scratch(name: string, bytes: number): number {
    const known = this.#scratch.get(name);
    if (known && known.bytes >= bytes) return known.at;
    const room = Math.max(bytes, 2 * (known?.bytes ?? 0));
    const at = this.allocate(room);
    this.#scratch.set(name, { at, bytes: room });
    return at;
  }

  view(type: KernelType, at: number, length: number): NumberArray {
    return new ARRAY_TYPES[type](this.numbers.buffer as ArrayBuffer, at, length);
  }

  clear(): void {
    this.#end = this.countingRoom + this.kernels.roomForCounting();
    this.#scratch.clear();
  }
}

const idle: Workspace[] = [];
let forgetting: NodeJS.Timeout | undefined;

export async function withWorkspace<T>(work: (space: Workspace) => Promise<T>): Promise<T> {
  const space = idle.pop() ?? new Workspace();
  // After a failure, reads that are still under way might write to it, so it is not kept.
  const result = await work(space);
  space.clear();
  // The largest is used first and given up last: one that is given up lingers until the collector comes.
  idle.push(space);
  idle.sort((a, b) => a.numbers.byteLength - b.numbers.byteLength);
  const bytesKept = (): number => idle.reduce((sum, { numbers }) => sum + numbers.byteLength, 0);
  while (idle.length > kept.count || bytesKept() > kept.bytes) idle.shift();
  forgetting ??= setTimeout(() => idle.splice(0), kept.milliseconds).unref();
  forgetting.refresh();
  return result;
}
