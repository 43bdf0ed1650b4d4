// Conversion looks at every value for undeclared codes such as -9999. In place, only what is read can be looked at.
import { ARRAY_TYPES } from '../../codec/numbers.ts';
import { type Block, copyBlock, overlap, type Rectangle } from '../../cube/block.ts';
import { FillFinder, looksLikeCode, type VariableNames } from '../../cube/suspected-fills.ts';
import type { StepRange } from '../../time/axis.ts';
import type { SourceVariable } from '../source.ts';

/** How far round a doubtful cell to look, in cells. */
const REACH = 48;

/** Watches the reads of one variable, in all its files. */
export class FillWatch {
  readonly #finder = new FillFinder();
  readonly #names: VariableNames;
  #hasLookedAround = false;

  constructor(names: VariableNames) {
    this.#names = names;
  }

  suspects(): number[] {
    return this.#finder.suspects(this.#names);
  }

  /** The variable, with all that it gives shown to the finder. */
  watched(variable: SourceVariable): SourceVariable {
    return { ...variable, blocks: (...wanted) => this.#blocks(variable, ...wanted) };
  }

  async *#blocks(
    variable: SourceVariable,
    steps: StepRange,
    area?: Rectangle,
    layer?: number,
  ): AsyncIterable<Block> {
    let doubtful: number | undefined;
    for await (const block of variable.blocks(steps, area, layer)) {
      if (this.#look(variable, block, area ?? block)) doubtful ??= block.step;
      yield block;
    }
    if (doubtful === undefined || !area || this.#hasLookedAround || this.suspects().length > 0) return;
    // Whether 9999 is a code or a height shows only beside other cells' values, so some are looked at too.
    this.#hasLookedAround = true;
    const { width: columns, height: rows } = variable.grid.spec;
    const near = { row: area.row - REACH, rows: 2 * REACH, column: area.column - REACH, columns: 2 * REACH };
    const around = overlap(near, { row: 0, rows, column: 0, columns });
    for await (const block of variable.blocks({ start: doubtful, end: doubtful + 1 }, around, layer))
      this.#look(variable, block, block);
  }

  /** Says whether the block's first value looks like a code, as it does in a cell that has no data. */
  #look({ dataType, packingOf }: SourceVariable, block: Block, area: Rectangle): boolean {
    const shared = overlap(block, area);
    if (!shared) return false;
    let seen = block;
    if (shared.rows * shared.columns < (block.rows * block.columns) / 4) {
      const values = new ARRAY_TYPES[dataType](block.steps * shared.rows * shared.columns);
      seen = { ...block, ...shared, values, strides: undefined };
      copyBlock(block, seen);
    }
    this.#finder.addBlock(seen, dataType, packingOf);
    const first = Number(seen.values[0]);
    return looksLikeCode(first) && !packingOf(block.layer, block.step).missing?.includes(first);
  }
}
