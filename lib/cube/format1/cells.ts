import { release } from '../../codec/buffers.ts';
import { bytesPerValue, viewAs } from '../../codec/numbers.ts';
import type { CellSpan } from '../../grid/grid.ts';
import { seriesStrides } from '../block.ts';
import { type EntryIndex, readEntries, type Wanted } from '../files/read-entries.ts';
import { segmentRectangles } from '../lattice.ts';
import type { CellReader, CellsWanted, Decoded, Effort } from '../readers.ts';
import { joinedSpans, unitsTouched } from '../spans.ts';
import type { CubeFolder } from '../writer.ts';
import { type Format1Files, type Layout, placeOf, tileCount, unitBytes, unitsPerTile } from './layout.ts';
import { inflateUnits, type Pixels, restorePixels, shareNeeded } from './tile-codec.ts';

/** Consecutive cells of one tile row. `pixel` is the first one's place in its flush unit. */
interface Stretch extends Pixels {
  cell: number;
}

interface WantedUnit extends Wanted {
  segment: number;
  stretches: Stretch[];
}

const STRETCHES_PER_BATCH = 50_000;
/** A few bytes can inflate to a great many, so inflating has limits of its own. */
const MOST_BYTES_JOINED = 1024 * 1024;
const INFLATIONS_AT_ONCE = 6;
const SHARE_WORTH_JOINING = 0.8;

/** Whether two units are better inflated in one go, since each call of zlib has a cost of its own. */
function joins(layout: Layout, unit: WantedUnit, next: WantedUnit | undefined): boolean {
  return (
    next?.segment === unit.segment &&
    next.entry === unit.entry + 1 &&
    next.entry % unitsPerTile(layout) !== 0 &&
    shareNeeded(layout, unit.stretches) >= SHARE_WORTH_JOINING
  );
}

/** Reads stored numbers from the segments of one run. */
export class Format1Cells implements CellReader {
  readonly #folder: CubeFolder;
  readonly #run: Format1Files;
  readonly #indices: EntryIndex[];

  constructor(folder: CubeFolder, run: Format1Files) {
    this.#folder = folder;
    this.#run = run;
    this.#indices = segmentRectangles(run.layout).map((area, number) => ({
      file: run.segments[number],
      offset: run.segments[number].indexOffset,
      entries: tileCount(run.layout, area) * unitsPerTile(run.layout),
    }));
  }

  get grain(): CellReader['grain'] {
    const { tileWidth, tileHeight, steps } = this.#run.layout;
    return { columns: tileWidth, rows: tileHeight, steps };
  }

  effort({ spans }: CellsWanted): Effort {
    const { width, tileWidth, unitRows, steps } = this.#run.layout;
    const units = unitsTouched(spans, width, tileWidth, unitRows);
    const parts = units.reduce((count, { length }) => count + length, 0);
    const values = parts * tileWidth * unitRows * steps;
    return { reads: units.length, parts, values, inflatedBytes: parts * unitBytes(this.#run.layout) };
  }

  /** Gives the wanted cells alone, a stretch of a row at a time, with every band. */
  async read({ spans, signal, share = 1 }: CellsWanted, visit: (decoded: Decoded) => void): Promise<void> {
    const { layout } = this.#run;
    const { width, steps } = layout;
    const [size, unitSize] = [bytesPerValue(layout.dataType), unitBytes(layout)];
    const inflating: { units: WantedUnit[]; inflated: Promise<Uint8Array> }[] = [];
    const visitOldest = async (): Promise<void> => {
      const [{ units, inflated }] = inflating.splice(0, 1);
      const all = await inflated;
      units.forEach(({ stretches }, i) => {
        const rows = all.subarray(i * unitSize, (i + 1) * unitSize);
        restorePixels(layout, rows, stretches);
        const stored = viewAs(layout.dataType, rows.subarray(0, rows.length - (rows.length % size)));
        for (const { cell, cells: columns, pixel } of stretches) {
          const values = stored.subarray(pixel * steps, (pixel + columns) * steps);
          const [row, column] = [Math.floor(cell / width), cell % width];
          visit({
            row,
            rows: 1,
            column,
            columns,
            band: 0,
            bands: steps,
            values,
            strides: seriesStrides({ columns, steps }),
          });
        }
      });
      release(all);
    };
    for (const batch of this.#batches(joinedSpans(spans))) {
      let parts: Uint8Array[] = [];
      let done = 0;
      for await (const [unit, bytes] of readEntries(this.#folder, batch, { signal, share })) {
        done++;
        const hasRoom = (parts.push(bytes) + 1) * unitSize <= MOST_BYTES_JOINED;
        if (hasRoom && joins(layout, unit, batch[done])) continue;
        const units = batch.slice(done - parts.length, done);
        const inflated = inflateUnits(layout, units[0].entry, parts, shareNeeded(layout, unit.stretches));
        // A failure is met in its turn, or not at all if an earlier one ends the read.
        inflated.catch(() => undefined);
        parts = [];
        if (inflating.push({ units, inflated }) > INFLATIONS_AT_ONCE * share) await visitOldest();
      }
    }
    while (inflating.length > 0) await visitOldest();
  }

  /** The flush units that the spans touch, in file order, a bounded number at a time. */
  *#batches(spans: readonly CellSpan[]): Generator<WantedUnit[]> {
    const { layout } = this.#run;
    let wanted = new Map<number, WantedUnit>();
    let count = 0;
    let lastTileRow = -1;
    const sorted = (): WantedUnit[] =>
      [...wanted.values()].sort((a, b) => a.segment - b.segment || a.entry - b.entry);
    for (let span = 0; span < spans.length; span++) {
      const end = spans[span].start + spans[span].length;
      for (let cell = spans[span].start; cell < end; ) {
        const [row, column] = [Math.floor(cell / layout.width), cell % layout.width];
        const tileRow = Math.floor(row / layout.tileHeight);
        if (count > STRETCHES_PER_BATCH && tileRow !== lastTileRow) {
          yield sorted();
          wanted = new Map();
          count = 0;
        }
        lastTileRow = tileRow;
        const across = column % layout.tileWidth;
        const cells = Math.min(end - cell, layout.tileWidth - across, layout.width - column);
        const { segment, unit } = placeOf(layout, row, column);
        const stretch = { cell, cells, pixel: (row % layout.unitRows) * layout.tileWidth + across };
        const id = segment * 2 ** 24 + unit;
        const known = wanted.get(id);
        if (known) known.stretches.push(stretch);
        else wanted.set(id, { segment, index: this.#indices[segment], entry: unit, stretches: [stretch] });
        count++;
        cell += cells;
      }
    }
    if (count > 0) yield sorted();
  }
}
