import { inflateSync } from 'node:zlib';
import Flatbush from 'flatbush';
import { LRUCache } from 'lru-cache';
import { cached, forEachLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import type { Box, GridFileReader, Point } from '../grid.ts';
import { boundsOf } from '../shape/segments.ts';

// Outlines are stored in pages of 16 × 16 cells, so that a query reads only those along its edge.
// Three files hold them, each deflated in the zlib format, whose checksum shows damage:
//   pages     for each page, PAGE_FIELDS float64: its box, its offset and length in `outlines`, its cell count
//   outlines  for each page apart, float64: for each cell its number, ring length, centre and ring
//   areas     for each cell, float32; 0 where it has no outline

export const PAGE_SIDE = 16;
export const PAGE_FIELDS = 7;
const MOST_PAGES_KEPT = 1000;
export const PAGES_AT_ONCE = 24;
/** For fewer searches than this, scanning a page costs less than indexing it. */
const WORTH_INDEXING = 8;
const EVERYWHERE: Box = [-Infinity, -Infinity, Infinity, Infinity];

export interface Size {
  width: number;
  height: number;
}

export function pageCount({ width, height }: Size): number {
  return Math.ceil(width / PAGE_SIDE) * Math.ceil(height / PAGE_SIDE);
}

export function pageOf({ width }: Size, cell: number): number {
  return (
    Math.floor(cell / width / PAGE_SIDE) * Math.ceil(width / PAGE_SIDE) +
    Math.floor((cell % width) / PAGE_SIDE)
  );
}

/** A page's cells, as a span for each of its rows. */
export function pageSpans({ width, height }: Size, page: number): { start: number; length: number }[] {
  const across = Math.ceil(width / PAGE_SIDE);
  const [row, column] = [Math.floor(page / across) * PAGE_SIDE, (page % across) * PAGE_SIDE];
  const length = Math.min(PAGE_SIDE, width - column);
  return Array.from({ length: Math.min(PAGE_SIDE, height - row) }, (_, i) => ({
    start: (row + i) * width + column,
    length,
  }));
}

export interface Outline {
  cell: number;
  center: Point;
  ring: Float64Array;
  box: Box;
}

/** The content of a deflated grid file, in a buffer of its own. */
export function inflated(bytes: Uint8Array, name: string): ArrayBuffer {
  try {
    return new Uint8Array(inflateSync(bytes)).buffer;
  } catch (cause) {
    throw new Fault('damaged', `The stored grid is damaged: its ${name} file cannot be read.`, { cause });
  }
}

/** Whether the box of the points from `start` up to `end` meets another box. */
function pointsMeet(numbers: Float64Array, start: number, end: number, box: Box): boolean {
  let sides = 0;
  for (let at = start; at < end; at += 2) {
    if (numbers[at] >= box[0]) sides |= 1;
    if (numbers[at + 1] >= box[1]) sides |= 2;
    if (numbers[at] <= box[2]) sides |= 4;
    if (numbers[at + 1] <= box[3]) sides |= 8;
  }
  return sides === 15;
}

export class Pages {
  readonly #table: Float64Array;
  readonly #index: Flatbush;
  /** The pages that have cells, in the order of the index. */
  readonly #filled: number[] = [];
  readonly #readFile: GridFileReader;
  readonly #loaded = new LRUCache<string, Promise<Float64Array>>({ max: MOST_PAGES_KEPT });
  readonly #mend?: (numbers: Float64Array) => Float64Array;

  /** `mend` may rewrite a page's numbers when it is read. */
  constructor(table: Uint8Array, readFile: GridFileReader, mend?: (numbers: Float64Array) => Float64Array) {
    this.#mend = mend;
    this.#table = new Float64Array(inflated(table, 'pages'));
    this.#readFile = readFile;
    for (let page = 0; page * PAGE_FIELDS < this.#table.length; page++)
      if (this.cellCount(page) > 0) this.#filled.push(page);
    this.#index = new Flatbush(this.#filled.length);
    for (const page of this.#filled) this.#index.add(...this.box(page));
    this.#index.finish();
  }

  box(page: number): Box {
    const at = page * PAGE_FIELDS;
    return [this.#table[at], this.#table[at + 1], this.#table[at + 2], this.#table[at + 3]];
  }

  /** How many of its cells have outlines. */
  cellCount(page: number): number {
    return this.#table[page * PAGE_FIELDS + 6];
  }

  /** In ascending order. */
  meeting(box: Box): number[] {
    return this.#index
      .search(...box)
      .map((i) => this.#filled[i])
      .sort((a, b) => a - b);
  }

  /**
   * For each box, the outlines whose boxes or centres meet it, in the order of their cells. Each page is read once. A
   * stray centre may lie beyond its page's box, so pages within `marginOf` a box are searched too.
   */
  async near(boxes: readonly Box[], marginOf?: (box: number) => number): Promise<Outline[][]> {
    const asking = new Map<number, number[]>();
    for (const [i, box] of boxes.entries()) {
      const margin = marginOf?.(i) ?? 0;
      for (const found of this.#index.search(
        box[0] - margin,
        box[1] - margin,
        box[2] + margin,
        box[3] + margin,
      )) {
        const others = asking.get(found);
        if (others) others.push(i);
        else asking.set(found, [i]);
      }
    }
    const near = boxes.map((): Outline[] => []);
    await forEachLimited(asking, PAGES_AT_ONCE, async ([found, asked]) => {
      const page = this.#filled[found];
      if (asked.length < WORTH_INDEXING) {
        for (const i of asked) near[i].push(...(await this.outlines(page, boxes[i])));
        return;
      }
      const outlines = await this.outlines(page);
      const index = new Flatbush(outlines.length, 8);
      for (const { box, center } of outlines) index.add(...boundsOf([...box, ...center]));
      index.finish();
      for (const i of asked)
        for (const hit of index.search(boxes[i][0], boxes[i][1], boxes[i][2], boxes[i][3]))
          near[i].push(outlines[hit]);
    });
    for (const outlines of near) if (outlines.length > 1) outlines.sort((a, b) => a.cell - b.cell);
    return near;
  }

  /** The outlines of a page, or those whose boxes or centres meet `near`. Objects are made only for those. */
  async outlines(page: number, near: Box = EVERYWHERE): Promise<Outline[]> {
    if (!this.cellCount(page)) return [];
    const numbers = await cached(this.#loaded, String(page), async () => {
      const [offset, length] = this.#table.subarray(page * PAGE_FIELDS + 4);
      const stored = new Float64Array(
        inflated(await this.#readFile('outlines', { offset, length }), 'outlines'),
      );
      return this.#mend?.(stored) ?? stored;
    });
    const outlines: Outline[] = [];
    for (let at = 0, end = 0; at < numbers.length; at = end) {
      end = at + 4 + numbers[at + 1];
      if (!pointsMeet(numbers, at + 2, end, near)) continue;
      const ring = numbers.subarray(at + 4, end);
      outlines.push({
        cell: numbers[at],
        center: [numbers[at + 2], numbers[at + 3]],
        ring,
        box: boundsOf(ring),
      });
    }
    return outlines;
  }
}
