// Reads single values, each of its own cell and step, such as the weather at 10,000 dated observations.

import { forEachLimited } from '../concurrency.ts';
import type { CellSpan } from '../grid/grid.ts';
import { groupBy } from '../lists.ts';
import type { ReadLimits } from './files/read-entries.ts';
import { type Mask, type Packing, type Rule, ruleOf, unpackOne } from './packing.ts';
import { priceOfReading, type RunReaders } from './planner.ts';
import type { CellReader, CellsWanted } from './readers.ts';
import { forEachSpanWithin } from './spans.ts';
import type { CubeFolder } from './writer.ts';

/** One wanted value of a run, and its place in the answer. */
export interface DatedCell {
  cell: number;
  band: number;
  index: number;
}

/** One read. `cells` has, for each of its spans, the values that are wanted of that cell. */
interface Group {
  reader: CellReader;
  wanted: CellsWanted;
  cells: DatedCell[][];
}

const READS_AT_ONCE = 32;

function groupedBy(items: readonly DatedCell[], keyOf: (item: DatedCell) => number): [number, DatedCell[]][] {
  return [...groupBy(items, keyOf)].sort(([a], [b]) => a - b);
}

/** One read for each stretch of steps that the reader decodes together, so that nothing is decoded twice. */
function readsOf(reader: CellReader, items: readonly DatedCell[]): Group[] {
  return groupedBy(items, ({ band }) => Math.floor(band / reader.grain.steps)).map(([, own]) => {
    const byCell = groupedBy(own, ({ cell }) => cell);
    const spans = byCell.map(([start]): CellSpan => ({ start, length: 1 }));
    const [start, end] = own.reduce(
      ([low, high], { band }) => [Math.min(low, band), Math.max(high, band + 1)],
      [Infinity, 0],
    );
    const bands = [{ start, end }];
    return { reader, wanted: { spans: [spans], bands }, cells: byCell.map(([, cells]) => cells) };
  });
}

/** Puts one run's wanted values into `into`, from the index or the maps, whichever is cheaper in each slab. */
export async function readDatedCells(
  folder: CubeFolder,
  { readers, width, packings }: { readers: RunReaders; width: number; packings: readonly Packing[] },
  items: readonly DatedCell[],
  into: Float64Array,
  { mask, signal, share = 1 }: ReadLimits & { mask: Mask },
): Promise<void> {
  const priceOf = (groups: Group[]): number =>
    groups.reduce((total, { reader, wanted }) => total + priceOfReading(folder, readers, reader, wanted), 0);
  const groups = readsOf(readers.series, items).flatMap((byIndex) => {
    const byMaps = readers.maps && readsOf(readers.maps, byIndex.cells.flat());
    return byMaps && priceOf(byMaps) < priceOf([byIndex]) ? byMaps : [byIndex];
  });
  const rules = new Map<Packing, Rule>();
  const ruleAt = (band: number): Rule => {
    const packing = packings[band];
    if (!rules.has(packing)) rules.set(packing, ruleOf(readers.dataType, packing, mask));
    return rules.get(packing) as Rule;
  };
  const atOnce = Math.min(groups.length, Math.ceil(READS_AT_ONCE * share));
  await forEachLimited(groups, atOnce, ({ reader, wanted, cells }) =>
    reader.read({ ...wanted, signal, share: share / atOnce }, (decoded) =>
      forEachSpanWithin(wanted.spans[0], width, decoded, (span, row, column) => {
        const { strides, values } = decoded;
        const corner = (row - decoded.row) * strides.row + (column - decoded.column) * strides.column;
        for (const { band, index } of cells[span])
          into[index] = unpackOne(
            ruleAt(band),
            Number(values[corner + (band - decoded.band) * strides.step]),
          );
      }),
    ),
  );
}
