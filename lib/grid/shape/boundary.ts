import FlatQueue from 'flatqueue';
import { Fault } from '../../errors.ts';
import type { Pacer } from '../pacer.ts';
import { surelyCrossMoreThan } from './crossings.ts';
import type { Segments } from './segments.ts';

/**
 * The sides of a region, five numbers each: x0, y0, x1, y1 with y0 < y1, then +1 where the region
 * begins as x grows and −1 where it ends. Level sides are left out, as they bound no area in x.
 */
export type Boundary = number[];

/** Separate polygons may overlap a great deal, as buffers do. One that keeps crossing itself is a mistake. */
const MOST_CROSSINGS = { own: 100_000, mutual: 1_000_000 };

const LIKELY_SHIFT = 32;

interface Budget {
  left: number;
  refusal: string;
}

interface Edge {
  x0: number;
  y0: number;
  x1: number;
  y1: number;
  turn: number;
  /** The winding number just before it in x. NaN until that is known, and once it has ended. */
  winding: number;
  /** Its sign as a side of the region (0 if it is none), and the y from which that has held. */
  sign: number;
  since: number;
  /** Its place among the active edges when it was last seen. Edges that start and end shift it a little. */
  index: number;
}

function xAt(edge: Edge, y: number): number {
  return y >= edge.y1 ? edge.x1 : edge.x0 + ((y - edge.y0) / (edge.y1 - edge.y0)) * (edge.x1 - edge.x0);
}

function edgeOf(x0: number, y0: number, x1: number, y1: number, turn: number): Edge {
  return { x0, y0, x1, y1, turn, winding: Number.NaN, sign: 0, since: y0, index: 0 };
}

/**
 * A line that moves along y and keeps the edges that it meets in order of x. Two neighbours change
 * places only if they end in the wrong order, so at most once: rounding can cost a sliver, but it
 * cannot loop or leave the region open, as it can when polygons are rebuilt.
 */
class Sweep {
  readonly boundary: Boundary = [];
  readonly #active: Edge[] = [];
  readonly #crossings = new FlatQueue<[Edge, Edge]>();
  readonly #evenOdd: boolean;
  #y = -Infinity;

  constructor(evenOdd: boolean) {
    this.#evenOdd = evenOdd;
  }

  #placeFor(edge: Edge): number {
    const x = xAt(edge, this.#y);
    let low = 0;
    let high = this.#active.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = this.#active[middle];
      const end = Math.min(edge.y1, other.y1);
      if ((xAt(other, this.#y) - x || xAt(other, end) - xAt(edge, end)) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #indexOf(edge: Edge): number {
    const active = this.#active;
    for (let shift = 0; shift <= LIKELY_SHIFT; shift++) {
      if (edge.index + shift < active.length && active[edge.index + shift] === edge)
        return edge.index + shift;
      if (edge.index >= shift && active[edge.index - shift] === edge) return edge.index - shift;
    }
    for (let up = this.#placeFor(edge), down = up - 1; up < active.length || down >= 0; up++, down--) {
      if (up < active.length && active[up] === edge) return up;
      if (down >= 0 && active[down] === edge) return down;
    }
    throw new Error('An edge is missing from the sweep.');
  }

  #setSign(edge: Edge, sign: number): void {
    if (sign === edge.sign) return;
    if (edge.sign !== 0 && this.#y > edge.since) {
      this.boundary.push(xAt(edge, edge.since), edge.since, xAt(edge, this.#y), this.#y, edge.sign);
    }
    edge.sign = sign;
    edge.since = this.#y;
  }

  #after({ winding, turn }: Edge): number {
    return this.#evenOdd ? 1 - winding : winding + turn;
  }

  /** Corrects winding numbers from here on, for as far as they have changed. */
  #rewind(from: number): number {
    let winding = from > 0 ? this.#after(this.#active[from - 1]) : 0;
    let i = from;
    for (; i < this.#active.length && this.#active[i].winding !== winding; i++) {
      const edge = this.#active[i];
      edge.winding = winding;
      edge.index = i;
      winding = this.#after(edge);
      this.#setSign(edge, Number(winding > 0) - Number(edge.winding > 0));
    }
    return i - from;
  }

  #watchPair(index: number): void {
    if (index < 0 || index + 1 >= this.#active.length) return;
    const a = this.#active[index];
    const b = this.#active[index + 1];
    const end = Math.min(a.y1, b.y1);
    const overshoot = xAt(a, end) - xAt(b, end);
    if (overshoot <= 0) return;
    const gap = Math.max(0, xAt(b, this.#y) - xAt(a, this.#y));
    this.#crossings.push([a, b], Math.min(end, this.#y + (end - this.#y) * (gap / (gap + overshoot))));
  }

  get nextCrossing(): number {
    return this.#crossings.peekValue() ?? Infinity;
  }

  /** Takes the next crossing, and says whether its edges were still neighbours. */
  cross(): boolean {
    this.#y = this.nextCrossing;
    const [a, b] = this.#crossings.pop() as [Edge, Edge];
    if (Number.isNaN(a.winding + b.winding)) return false;
    const index = this.#indexOf(a);
    if (this.#active[index + 1] !== b) return false;
    this.#active[index] = b;
    this.#active[index + 1] = a;
    a.winding = Number.NaN;
    b.winding = Number.NaN;
    this.#rewind(index);
    this.#watchPair(index - 1);
    this.#watchPair(index + 1);
    return true;
  }

  /** At most vertices one edge simply carries on from another. */
  #replace(ended: Edge, started: Edge): number {
    const index = this.#indexOf(ended);
    this.#setSign(ended, 0);
    ended.winding = Number.NaN;
    this.#active[index] = started;
    const work = this.#rewind(index);
    this.#watchPair(index - 1);
    this.#watchPair(index);
    return work;
  }

  /** Moves to a y at which edges end or start. Gives a measure of the work done. */
  advance(y: number, ending: readonly Edge[], starting: readonly Edge[]): number {
    this.#y = y;
    if (ending.length === 1 && starting.length === 1 && ending[0].x1 === starting[0].x0) {
      return this.#replace(ending[0], starting[0]);
    }
    const changed: Edge[] = [];
    for (const edge of ending) {
      const index = this.#indexOf(edge);
      this.#setSign(edge, 0);
      edge.winding = Number.NaN;
      this.#active.splice(index, 1);
      if (index < this.#active.length) changed.push(this.#active[index]);
    }
    for (const edge of starting) {
      edge.index = this.#placeFor(edge);
      this.#active.splice(edge.index, 0, edge);
      changed.push(edge);
    }
    const indices = changed.filter((edge) => edge.y1 > y).map((edge) => this.#indexOf(edge));
    let work = ending.length + starting.length;
    for (const index of indices.sort((a, b) => a - b)) {
      work += this.#rewind(index);
      this.#watchPair(index - 1);
      this.#watchPair(index);
    }
    return work;
  }
}

async function sweep(edges: Edge[], evenOdd: boolean, pacer: Pacer, budget: Budget): Promise<Boundary> {
  const line = new Sweep(evenOdd);
  const starts = edges.sort((a, b) => a.y0 - b.y0);
  const ends = edges.toSorted((a, b) => a.y1 - b.y1);
  for (let started = 0, ended = 0; ended < ends.length; ) {
    const y = Math.min(started < starts.length ? starts[started].y0 : Infinity, ends[ended].y1);
    let work = 1;
    if (line.nextCrossing <= y) budget.left -= Number(line.cross());
    else {
      const [firstStart, firstEnd] = [started, ended];
      while (started < starts.length && starts[started].y0 === y) started++;
      while (ended < ends.length && ends[ended].y1 === y) ended++;
      work = line.advance(y, ends.slice(firstEnd, ended), starts.slice(firstStart, started));
      // A level edge crosses others without an event of its own.
      budget.left -= Math.max(0, work - 4 * (started - firstStart + ended - firstEnd)) / 16;
    }
    if (budget.left < 0) throw new Fault('too-large', budget.refusal);
    if (pacer.due(work)) await pacer.pause();
  }
  return line.boundary;
}

/** The boundary of the union of the areas, in which every overlap counts once. */
export async function unionBoundary(areas: readonly Segments[], pacer: Pacer): Promise<Boundary> {
  const budget = {
    left: MOST_CROSSINGS.own,
    refusal: "A polygon's edges cross each other more than 100,000 times. Check the order of its vertices.",
  };
  const tooTangled = 'The polygons cross each other more than 1,000,000 times. Dissolve them first.';
  if (surelyCrossMoreThan(areas, MOST_CROSSINGS.mutual)) throw new Fault('too-large', tooTangled);
  const sides: Edge[] = [];
  for (const area of areas) {
    const edges: Edge[] = [];
    for (let i = 0; i < area.length; i += 4) {
      if (area[i + 1] < area[i + 3]) edges.push(edgeOf(area[i], area[i + 1], area[i + 2], area[i + 3], 1));
      if (area[i + 1] > area[i + 3]) edges.push(edgeOf(area[i + 2], area[i + 3], area[i], area[i + 1], 1));
    }
    const own = await sweep(edges, true, pacer, budget);
    if (areas.length === 1) return own;
    for (let i = 0; i < own.length; i += 5)
      sides.push(edgeOf(own[i], own[i + 1], own[i + 2], own[i + 3], own[i + 4]));
  }
  return sweep(sides, false, pacer, { left: MOST_CROSSINGS.mutual, refusal: tooTangled });
}
