import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { asNumbers, bytesOf, isFloat, type StoredArray } from '../../codec/numbers.ts';
import { type Block, copyBlock } from '../../cube/block.ts';
import { listSize } from '../../grid/elements.ts';
import type { SourceVariable } from '../source.ts';

const BLOCK_VALUES = 4 * 1024 * 1024;

/** Stored cell `i` takes the column `order[i]` of a variable, or is missing if that is past its last. */
export interface Arrangement {
  columns: number;
  order: Uint32Array;
  sparse?: boolean;
}

/** For a variable whose columns are only the elements `members`. */
export function arrangementOfSet(order: Uint32Array, members: readonly number[]): Arrangement {
  const columnOf = new Uint32Array(order.length).fill(members.length);
  for (const [column, element] of members.entries()) columnOf[element] = column;
  return { columns: members.length, order: order.map((element) => columnOf[element]), sparse: true };
}

function arrayLike(values: StoredArray, length: number): StoredArray {
  return new (values.constructor as new (length: number) => StoredArray)(length);
}

/** A block of every element, in the source's order, as blocks in the stored order. */
function* permuted(block: Block, { columns, order }: Arrangement): Generator<Block> {
  const { width, height } = listSize(order.length);
  const strides = block.strides ?? { step: block.columns, column: 1 };
  const most = Math.max(1, Math.floor(BLOCK_VALUES / order.length));
  for (let first = 0; first < block.steps; first += most) {
    const steps = Math.min(most, block.steps - first);
    const values = arrayLike(block.values, steps * width * height);
    for (let step = 0; step < steps; step++) {
      const [from, to] = [(first + step) * strides.step, step * width * height];
      for (let cell = 0; cell < order.length; cell++)
        values[to + cell] =
          order[cell] < columns ? block.values[from + order[cell] * strides.column] : Number.NaN;
    }
    yield {
      layer: block.layer,
      step: block.step + first,
      steps,
      row: 0,
      rows: height,
      column: 0,
      columns: width,
      values,
    };
  }
}

/**
 * Puts a list's blocks into the order of the space-filling curve. That needs every element of a step at
 * once, so where a file is chunked along its elements, the chunks wait on disk until their steps are whole.
 */
async function* reordered(
  blocks: AsyncIterable<Block>,
  arrangement: Arrangement,
  scratch: string,
): AsyncIterable<Block> {
  const count = arrangement.columns;
  const awaited = new Map<string, { path: string; columns: number }>();
  for await (const block of blocks) {
    if (block.columns === count) {
      yield* permuted(block, arrangement);
      continue;
    }
    const key = `${block.layer} ${block.step}`;
    const waiting = awaited.get(key) ?? { path: join(scratch, randomUUID()), columns: 0 };
    awaited.set(key, waiting);
    const size = block.values.BYTES_PER_ELEMENT;
    const file = await open(waiting.path, waiting.columns > 0 ? 'r+' : 'w+');
    try {
      const line = { ...block, steps: 1, strides: undefined, values: arrayLike(block.values, block.columns) };
      for (let step = 0; step < block.steps; step++) {
        copyBlock(block, { ...line, step: block.step + step });
        const { bytesWritten } = await file.write(
          bytesOf(line.values),
          0,
          block.columns * size,
          (step * count + block.column) * size,
        );
        if (bytesWritten < block.columns * size) throw new Error('The disk is full.');
      }
      waiting.columns += block.columns;
      const most = Math.max(1, Math.floor(BLOCK_VALUES / count));
      for (let first = 0; waiting.columns === count && first < block.steps; first += most) {
        const steps = Math.min(most, block.steps - first);
        const values = arrayLike(block.values, steps * count);
        await file.read(bytesOf(values), 0, values.byteLength, first * count * size);
        yield* permuted(
          { ...line, step: block.step + first, steps, column: 0, columns: count, values },
          arrangement,
        );
      }
    } finally {
      await file.close();
    }
    if (waiting.columns === count) await rm(waiting.path);
  }
}

async function* asDoubles(blocks: AsyncIterable<Block>): AsyncIterable<Block> {
  for await (const block of blocks) yield { ...block, values: Float64Array.from(asNumbers(block.values)) };
}

/** The variable in the stored order. Integers with gaps become floats, which have NaN for them. */
export function rearranged(
  variable: SourceVariable,
  arrangement: Arrangement,
  scratch: string,
): SourceVariable {
  const widens = arrangement.sparse && !isFloat(variable.dataType);
  return {
    ...variable,
    dataType: widens ? 'float64' : variable.dataType,
    array: undefined,
    blocks(steps, _area, layer) {
      const blocks = variable.blocks(steps, undefined, layer);
      return reordered(widens ? asDoubles(blocks) : blocks, arrangement, scratch);
    },
  };
}
