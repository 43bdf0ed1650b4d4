import { decodeChunk } from '../../codec/differences.ts';
import { bytesPerValue, viewAs } from '../../codec/numbers.ts';
import { loadZstdDecoder } from '../../codec/zstd.ts';
import type { StepRange } from '../../time/axis.ts';
import { type Rectangle, seriesStrides } from '../block.ts';
import { type EntryIndex, readEntries, type Wanted } from '../files/read-entries.ts';
import { segmentAt, segmentRectangle } from '../lattice.ts';
import { type CellReader, type CellsWanted, type Decoded, type Effort, slabsTouched } from '../readers.ts';
import { unitsTouched } from '../spans.ts';
import { decodeGroup, GROUP_NAMES, type Group, pyramid, SummaryEntries } from '../summaries/format.ts';
import type { SummaryBlock } from '../summaries/plan.ts';
import type { SummaryReader } from '../summaries/read.ts';
import type { CubeFolder } from '../writer.ts';
import { chunkCount, chunkEntry, type Layout, type Segment, slabCount, stepsInSlab } from './layout.ts';

interface OpenSegment {
  area: Rectangle;
  index: EntryIndex;
  summaries: SummaryEntries;
}

interface WantedChunk extends Wanted {
  segment: number;
  row: number;
  column: number;
  slab: number;
}

/** Bounds the memory that planning a very large read takes. */
const CHUNKS_PER_BATCH = 50_000;

/** For each slab that has wanted bands, its steps from the first of them to the last. */
function windowsIn(bands: readonly StepRange[], slabSteps: number): Map<number, StepRange> {
  const windows = new Map<number, StepRange>();
  for (const range of bands) {
    for (const slab of slabsTouched([range], slabSteps)) {
      const start = windows.get(slab)?.start ?? Math.max(0, range.start - slab * slabSteps);
      windows.set(slab, { start, end: Math.min(slabSteps, range.end - slab * slabSteps) });
    }
  }
  return windows;
}

/** Reads the chunks and the summaries of one run's series index. */
export class SeriesReader implements CellReader, SummaryReader {
  readonly #folder: CubeFolder;
  readonly #segments: readonly Segment[];
  readonly #opened: OpenSegment[] = [];
  readonly layout: Layout;

  constructor(folder: CubeFolder, { layout, segments }: { layout: Layout; segments: readonly Segment[] }) {
    this.#folder = folder;
    this.#segments = segments;
    this.layout = layout;
  }

  get grain(): CellReader['grain'] {
    return { columns: this.layout.unitWidth, rows: this.layout.unitHeight, steps: this.layout.slabSteps };
  }

  effort({ spans, bands }: CellsWanted): Effort {
    const { width, height, unitWidth, unitHeight, slabSteps } = this.layout;
    const units = unitsTouched(spans, width, unitWidth, unitHeight);
    const count = units.reduce((total, { length }) => total + length, 0);
    const slabs = slabsTouched(bands, slabSteps).length;
    return {
      reads: slabs === slabCount(this.layout) ? units.length : count,
      parts: count * slabs,
      values: count * slabs * Math.min(unitWidth, width) * Math.min(unitHeight, height) * slabSteps,
      inflatedBytes: 0,
    };
  }

  async read(wanted: CellsWanted, visit: (decoded: Decoded) => void): Promise<void> {
    const { dataType, width, height, unitWidth, unitHeight, slabSteps } = this.layout;
    const size = bytesPerValue(dataType);
    const windows = windowsIn(wanted.bands, slabSteps);
    const zstd = await loadZstdDecoder();
    for (const batch of this.#batches(wanted)) {
      for await (const [{ row, column, slab }, bytes] of readEntries(this.#folder, batch, {
        ...wanted,
        isTransient: true,
      })) {
        const [rows, columns] = [Math.min(unitHeight, height - row), Math.min(unitWidth, width - column)];
        const shape = { size, rows, columns, steps: stepsInSlab(this.layout, slab) };
        const { start, end } = windows.get(slab) as StepRange;
        const { numbers, stride } = decodeChunk(bytes, shape, zstd, start, end);
        const [values, strides] = [viewAs(dataType, numbers), seriesStrides({ columns, steps: stride })];
        visit({
          row,
          rows,
          column,
          columns,
          band: slab * slabSteps + start,
          bands: end - start,
          values,
          strides,
        });
      }
    }
  }

  get slabSteps(): number {
    return this.layout.slabSteps;
  }

  firstLevel(segment: number, groups: readonly Group[]): number {
    return Math.max(
      ...groups.map((group) => this.#segments[segment].firstLevels[GROUP_NAMES.indexOf(group)]),
    );
  }

  entryOf(group: Group, { segment, level, block }: SummaryBlock, slab: number): Wanted {
    const { index, summaries } = this.#open(segment);
    return { index, entry: summaries.entryOf(group, level, block, slab) };
  }

  async loadDecoder(): ReturnType<SummaryReader['loadDecoder']> {
    const zstd = await loadZstdDecoder();
    return (bytes, group, slab) => decodeGroup(bytes, group, stepsInSlab(this.layout, slab), zstd);
  }

  #open(segment: number): OpenSegment {
    if (!this.#opened[segment]) {
      const [file, area] = [this.#segments[segment], segmentRectangle(this.layout, segment)];
      const [chunks, slabs] = [chunkCount(this.layout, area), slabCount(this.layout)];
      const summaries = new SummaryEntries(chunks, pyramid(this.layout, area), file.firstLevels, slabs);
      this.#opened[segment] = { area, summaries, index: { file, offset: 0, entries: summaries.end } };
    }
    return this.#opened[segment];
  }

  /** The wanted chunks, in file order within each batch. */
  *#batches({ spans, bands }: CellsWanted): Generator<WantedChunk[]> {
    const { width, unitWidth, unitHeight, slabSteps } = this.layout;
    const across = Math.ceil(width / unitWidth);
    const slabs = slabsTouched(bands, slabSteps);
    const batch: WantedChunk[] = [];
    const sorted = (): WantedChunk[] =>
      batch.splice(0).sort((a, b) => a.segment - b.segment || a.entry - b.entry);
    for (const { start, length } of unitsTouched(spans, width, unitWidth, unitHeight)) {
      for (let unit = start; unit < start + length; unit++) {
        const [row, column] = [Math.floor(unit / across) * unitHeight, (unit % across) * unitWidth];
        const segment = segmentAt(this.layout, row, column);
        const { area, index } = this.#open(segment);
        for (const slab of slabs)
          batch.push({
            index,
            entry: chunkEntry(this.layout, area, row, column, slab),
            segment,
            row,
            column,
            slab,
          });
        if (batch.length >= CHUNKS_PER_BATCH) yield sorted();
      }
    }
    if (batch.length > 0) yield sorted();
  }
}
