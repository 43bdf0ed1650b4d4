// Turns blocks of any shape, arriving in any order, into the windows that a layout is written from.
import { release } from '../../codec/buffers.ts';
import { bytesOf, bytesPerValue, type DataType, viewAs } from '../../codec/numbers.ts';
import {
  type Block,
  copyBlock,
  overlap,
  type Rectangle,
  seriesStrides,
  stridesOf,
  viewOf,
} from '../block.ts';
import { Spill } from './spill.ts';

type Shape = Omit<Block, 'values'>;

/** Windows that are still filling stay in memory up to this much. Pieces of further ones wait on disk. */
const RESIDENT_BYTES = 64 * 1024 * 1024;

/** The memory and the disk that the rechunkers of one layout share. */
export class WaitingRoom {
  readonly spill: Spill;
  residentBytes = 0;
  /** Used again and again, because fresh memory has to be cleared and is collected late. */
  readonly #free: Uint8Array[] = [];

  constructor(spillPath: string) {
    this.spill = new Spill(spillPath);
  }

  close(): void {
    this.spill.close();
    for (const buffer of this.#free.splice(0)) release(buffer);
  }

  borrow(length: number): Uint8Array {
    const index = this.#free.findIndex((buffer) => buffer.length >= length && buffer.length <= 2 * length);
    return index < 0 ? new Uint8Array(length) : this.#free.splice(index, 1)[0].subarray(0, length);
  }

  giveBack({ buffer }: ArrayBufferView): void {
    // Two suffice: a window, and a piece of one.
    if (this.#free.unshift(new Uint8Array(buffer)) > 2) release(this.#free.pop() as Uint8Array);
  }
}

interface Window {
  shape: Shape;
  awaited: number;
  resident?: Block;
  spilled: { shape: Shape; offset: number }[];
}

/** The cells and steps to cut, and the size of the windows, counted from their first cell and step. */
export interface Windows {
  dataType: DataType;
  area: Rectangle;
  steps: number;
  size: { columns: number; rows: number; steps: number };
}

function valueCount({ rows, columns, steps }: Shape): number {
  return rows * columns * steps;
}

/** Waiting values keep the order in which they came, so that they are turned round only once. */
function orderedLike(shape: Shape, block: Block): Shape {
  const isSeries = block.steps > 1 && stridesOf(block).step === 1;
  return { ...shape, strides: isSeries ? seriesStrides(shape) : undefined };
}

export class Rechunker {
  readonly #windows: Windows;
  readonly #room: WaitingRoom;
  readonly #open = new Map<string, Window>();
  readonly #use: (window: Block) => Promise<void>;
  #awaited: number;

  /** `use` gets each window when its last value is in. The window is valid until the promise settles. */
  constructor(windows: Windows, room: WaitingRoom, use: (window: Block) => Promise<void>) {
    this.#windows = windows;
    this.#room = room;
    this.#use = use;
    this.#awaited = windows.area.rows * windows.area.columns * windows.steps;
  }

  get isComplete(): boolean {
    return this.#awaited === 0 && this.#open.size === 0;
  }

  /** Whatever the block has outside the area and the steps is left out. */
  async add(block: Block): Promise<void> {
    const { area, steps, size } = this.#windows;
    const inside = overlap(area, block);
    if (!inside) return;
    const starts = (origin: number, from: number, to: number, length: number): number[] => {
      const first = from - ((from - origin) % length);
      return Array.from(
        { length: to > from ? Math.ceil((to - first) / length) : 0 },
        (_, i) => first + i * length,
      );
    };
    for (const step of starts(
      0,
      Math.max(0, block.step),
      Math.min(steps, block.step + block.steps),
      size.steps,
    )) {
      for (const row of starts(area.row, inside.row, inside.row + inside.rows, size.rows)) {
        for (const column of starts(
          area.column,
          inside.column,
          inside.column + inside.columns,
          size.columns,
        )) {
          const cells = overlap(area, { row, rows: size.rows, column, columns: size.columns }) as Rectangle;
          const shape = { ...cells, layer: block.layer, step, steps: Math.min(size.steps, steps - step) };
          const complete = this.#addTo(shape, block);
          if (complete) await this.#use(complete);
          if (complete && complete.values.buffer !== block.values.buffer)
            this.#room.giveBack(complete.values);
        }
      }
    }
  }

  /** Gives the window if this block completes it. */
  #addTo(shape: Shape, block: Block): Block | undefined {
    const room = this.#room;
    const step = Math.max(shape.step, block.step);
    const steps = Math.min(shape.step + shape.steps, block.step + block.steps) - step;
    const piece = { ...(overlap(shape, block) as Rectangle), layer: block.layer, step, steps };
    this.#awaited -= valueCount(piece);
    if (valueCount(piece) === valueCount(shape)) return viewOf(block, shape);

    const key = `${shape.step} ${shape.row} ${shape.column}`;
    const window = this.#open.get(key) ?? {
      shape: orderedLike(shape, block),
      awaited: valueCount(shape),
      spilled: [],
    };
    this.#open.set(key, window);
    window.awaited -= valueCount(piece);
    const bytes = valueCount(shape) * bytesPerValue(this.#windows.dataType);
    if (!window.resident && (window.awaited === 0 || room.residentBytes + bytes <= RESIDENT_BYTES)) {
      window.resident = this.#borrow(window.shape);
      room.residentBytes += bytes;
    }
    if (!window.resident) {
      const copy = this.#borrow(orderedLike(piece, block));
      copyBlock(block, copy);
      window.spilled.push({ shape: orderedLike(piece, block), offset: room.spill.put(bytesOf(copy.values)) });
      room.giveBack(copy.values);
      return undefined;
    }
    copyBlock(block, window.resident);
    if (window.awaited !== 0) return undefined;
    for (const { shape, offset } of window.spilled) {
      const spilled = this.#borrow(shape);
      room.spill.take(offset, bytesOf(spilled.values));
      copyBlock(spilled, window.resident);
      room.giveBack(spilled.values);
    }
    room.residentBytes -= bytes;
    this.#open.delete(key);
    return window.resident;
  }

  #borrow(shape: Shape): Block {
    const { dataType } = this.#windows;
    return {
      ...shape,
      values: viewAs(dataType, this.#room.borrow(valueCount(shape) * bytesPerValue(dataType))),
    };
  }
}
