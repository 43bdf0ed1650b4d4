import { ruleOf, unpackOne } from '../../lib/cube/packing.ts';
import { FillFinder } from '../../lib/cube/suspected-fills.ts';
import { isFault } from '../../lib/errors.ts';
import type { Grid, Point } from '../../lib/grid/grid.ts';
import { openGrid } from '../../lib/grid/open.ts';
import type { SourceVariable } from '../../lib/source/source.ts';

/** Enough for one step of most grids, and quick on any. */
const MOST_VALUES_READ = 8e6;
const MOST_DECIMALS = 8;

export interface Sample {
  /** Of the cells that have a value at the first step, the one nearest the middle. */
  cell?: number;
  suspectedFills: number[];
}

export function gridOf({ grid: { spec, files = {} } }: SourceVariable): Promise<Grid> {
  return openGrid(spec, async (name, range) =>
    files[name].subarray(range?.offset, range && range.offset + range.length),
  );
}

/** Reads the start of a variable's first step, to find a cell worth asking for and any untagged fills. */
export async function sampleOf(variable: SourceVariable): Promise<Sample> {
  const { dataType, grid } = variable;
  const { width, height } = grid.spec;
  const fills = new FillFinder();
  // By value, so that a cell which holds a fill can be passed over once the fills are known.
  const nearest = new Map<number, { cell: number; distance: number }>();
  const rule = ruleOf(dataType, variable.packingOf(0, 0), 'file');
  let read = 0;
  for await (const block of variable.blocks({ start: 0, end: 1 })) {
    fills.addBlock(block, dataType, (layer, step) => variable.packingOf(layer, step));
    const { row: down = block.columns, column: across = 1 } = block.strides ?? {};
    for (let row = 0; row < block.rows && block.layer === 0; row++) {
      for (let column = 0; column < block.columns; column++) {
        const value = unpackOne(rule, Number(block.values[row * down + column * across]));
        if (Number.isNaN(value)) continue;
        const [y, x] = [block.row + row, block.column + column];
        const distance = (y - height / 2) ** 2 + (x - width / 2) ** 2;
        const kind = Math.abs(value) < 99 ? 0 : nearest.size < 1000 || nearest.has(value) ? value : 0;
        if (distance < (nearest.get(kind)?.distance ?? Infinity))
          nearest.set(kind, { cell: y * width + x, distance });
      }
    }
    read += block.rows * block.columns;
    if (read > MOST_VALUES_READ) break;
  }
  const suspectedFills = fills.suspects(variable);
  const usable = [...nearest].filter(([value]) => !suspectedFills.includes(value)).map(([, place]) => place);
  return { cell: usable.sort((a, b) => a.distance - b.distance)[0]?.cell, suspectedFills };
}

/** The point with the fewest decimals that lies in a cell, or nothing where no point leads to it. */
export async function pointIn(grid: Grid, cell: number): Promise<Point | undefined> {
  const crs = grid.crs ? undefined : 'native';
  try {
    const [[x, y]] = await grid.centers([cell], crs);
    const points = Array.from(
      { length: MOST_DECIMALS + 1 },
      (_, decimals): Point => [Number(x.toFixed(decimals)), Number(y.toFixed(decimals))],
    );
    const cells = await grid.locate(points, crs);
    return points[cells.indexOf(cell)];
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}
