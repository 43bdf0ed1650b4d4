import { ARRAY_TYPES, type DataType, type NumberArray } from '../../codec/numbers.ts';
import { forEachLimited } from '../../concurrency.ts';
import type { Brick, Cube, CubeRequest } from '../../cube/cube.ts';
import { type Packing, Unpacker } from '../../cube/packing.ts';
import { forEachSpanWithin } from '../../cube/spans.ts';

// Collects the whole series of some cells, which a cube gives in parts and in any order.

/** Gives the series of `cells` of the gathered cells, from the `first` on. The array lasts until the next call. */
export type Gathered = (first: number, cells: number) => Float64Array;

export interface Gathering extends CubeRequest {
  /** Of the grid. */
  width: number;
  /** How many cells lie before each span and, last, in all. */
  firsts: readonly number[];
  /** Gives memory that an earlier gathering has finished with. */
  memory(bytes: number): ArrayBuffer;
}

/** For a step that no file gave. */
const ALL_MISSING: Packing = { validMin: 1, validMax: 0 };
const SCANS_AT_ONCE = 24;

/** A test of whether positions are 0, 1, 2… up to the depth, which remembers its answers. */
function wholeSeriesTest(depth: number): (positions: Int32Array) => boolean {
  const known = new Map<Int32Array, boolean>();
  return (positions) => {
    const whole =
      known.get(positions) ?? (positions.length === depth && positions.every((at, k) => at === k));
    known.set(positions, whole);
    return whole;
  };
}

async function gatherValues(
  cube: Cube,
  { spans, steps, mask, signal, firsts, memory }: Gathering,
): Promise<Gathered> {
  const depth = steps.end - steps.start;
  const size = depth * firsts[spans.length];
  const into = new Float64Array(memory(8 * size), 0, size).fill(Number.NaN);
  const isWhole = wholeSeriesTest(depth);
  await cube.read({ spans, steps, mask, signal }, ({ span, cell, cells, positions, values }) => {
    const first = (firsts[span] + cell - spans[span].start) * depth;
    const count = positions.length;
    if (isWhole(positions)) into.set(values.subarray(0, cells * depth), first);
    else {
      for (let c = 0; c < cells; c++)
        for (let k = 0; k < count; k++) into[first + c * depth + positions[k]] = values[c * count + k];
    }
  });
  return (first, cells) => into.subarray(first * depth, (first + cells) * depth);
}

/** Copies the series of a row of a brick's cells, which begins at `from`. */
function copyCells(
  brick: Brick,
  from: number,
  cells: number,
  into: NumberArray,
  to: number,
  depth: number,
): void {
  const { positions, strides } = brick;
  const values = brick.values as NumberArray;
  for (let c = 0; c < cells; c++) {
    const [source, target] = [from + c * strides.column, to + c * depth];
    for (let k = 0; k < positions.length; k++)
      if (positions[k] >= 0) into[target + positions[k]] = values[source + k * strides.step];
  }
}

/**
 * Keeps the numbers as they are stored, and unpacks a few cells when they are wanted. Doubles would be up to four
 * times as large, and moving them through memory would take longer than decoding. Nothing if the cube cannot do it.
 */
async function gatherStored(cube: Cube, gathering: Gathering): Promise<Gathered | undefined> {
  const { spans, steps, mask, signal, width, firsts, memory } = gathering;
  const coverage = { spans: spans.map((span) => ({ ...span, fraction: 1 })), weighting: 'equal' as const };
  const scans =
    mask === undefined || mask === 'file' ? (cube.scans?.({ coverages: [coverage], steps }) ?? []) : [];
  const [type, ...others] = new Set(scans.map(({ dataType }) => dataType));
  if (!type || others.length > 0 || type.endsWith('int64')) return undefined;
  const [depth, cellCount] = [steps.end - steps.start, firsts[spans.length]];
  const Numbers = ARRAY_TYPES[type as Exclude<DataType, 'int64' | 'uint64'>];
  const stored = new Numbers(memory(Numbers.BYTES_PER_ELEMENT * depth * cellCount), 0, depth * cellCount);
  const packings = new Array<Packing>(depth).fill(ALL_MISSING);
  const stepCounts = new Map<Int32Array, number>();
  const isWhole = wholeSeriesTest(depth);
  let [copied, alike] = [0, true];
  const visit = (brick: Brick): void => {
    const { positions, strides } = brick;
    if (!stepCounts.has(positions)) {
      stepCounts.set(
        positions,
        positions.reduce((count, position) => count + Number(position >= 0), 0),
      );
      positions.forEach((position, k) => {
        if (position < 0) return;
        alike &&= packings[position] === ALL_MISSING || packings[position] === brick.packings[k];
        packings[position] = brick.packings[k];
      });
    }
    const inOnePiece = strides.step === 1 && strides.column === depth && isWhole(positions);
    forEachSpanWithin(spans, width, brick, (span, row, column, cells) => {
      const from = (row - brick.row) * strides.row + (column - brick.column) * strides.column;
      const to = (firsts[span] + row * width + column - spans[span].start) * depth;
      if (inOnePiece) stored.set((brick.values as NumberArray).subarray(from, from + cells * depth), to);
      else copyCells(brick, from, cells, stored, to, depth);
      copied += cells * (stepCounts.get(positions) as number);
    });
  };
  const atOnce = Math.min(scans.length, SCANS_AT_ONCE);
  await forEachLimited(scans, atOnce, (scan) => scan.bricks(visit, signal, 1 / atOnce));
  // No stored number is sure to mean "missing", so every cell must have come at every step that any did.
  if (!alike || copied !== cellCount * packings.filter((packing) => packing !== ALL_MISSING).length)
    return undefined;
  const unpacker = new Unpacker(type, Int32Array.from(packings.keys()), (position) => packings[position]);
  let values = new Float64Array();
  return (first, cells) => {
    if (values.length < cells * depth) values = new Float64Array(cells * depth);
    unpacker.unpack(stored, first * depth, cells, depth, values);
    return values.subarray(0, cells * depth);
  };
}

export async function gather(cube: Cube, gathering: Gathering): Promise<Gathered> {
  if (gathering.steps.end <= gathering.steps.start) return () => new Float64Array();
  return (await gatherStored(cube, gathering)) ?? gatherValues(cube, gathering);
}
