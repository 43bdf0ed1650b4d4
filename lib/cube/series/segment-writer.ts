import { release } from '../../codec/buffers.ts';
import { bytesPerValue, isFloat } from '../../codec/numbers.ts';
import type { ByteRange } from '../../store/store.ts';
import type { Rectangle } from '../block.ts';
import { entryChecksum, indexBytes, putEntry } from '../files/entry-index.ts';
import { PartFile } from '../files/part-file.ts';
import {
  encodeGroup,
  GROUP_NAMES,
  type Group,
  type Pyramid,
  pyramid,
  type Summary,
} from '../summaries/format.ts';
import { joinSummaries } from '../summaries/summarise.ts';
import { chunkCount, chunkEntry, type Layout, type Segment, slabCount } from './layout.ts';

/**
 * The share of the chunks' bytes that each group of summaries may add. Finer levels than fit are left out, since
 * on a mostly dry cube they would outweigh the data. Means are asked for most, and get most.
 */
const BUDGETS: Record<Group, number> = {
  plain: 0.045,
  weighted: 0.04,
  extremes: 0.015,
  spread: 0.01,
  weightedSpread: 0.012,
};
/**
 * Whoever turns the maps off wants the data small: about the size of a GeoTIFF. Chunks of floats and of single bytes
 * are hardly smaller than that themselves, so there the summaries get only this share of their budgets.
 */
const SHARE_WITHOUT_MAPS = 0.3;
/** Only counts and sums are small enough at the finest level to be worth compressing. */
const FINEST_GROUPS: readonly Group[] = ['plain'];
const AREA_GROUPS: readonly Group[] = ['weighted', 'weightedSpread'];

/** Writes one segment to a local file: the index, the chunks, and then the summaries. */
export class SegmentWriter {
  readonly #layout: Layout;
  readonly #area: Rectangle;
  readonly #levels: Pyramid;
  readonly #hasAreas: boolean;
  readonly #file: PartFile;
  readonly #chunks: (ByteRange & { checksum: number })[];
  /** By group, then level, then block and slab. They are a few hundredths of the chunks. */
  readonly #summaries: Uint8Array[][][];
  /** Coarser blocks of which some quarters are in. */
  readonly #joining = new Map<string, { summary: Summary; awaited: number }>();
  #awaitedSlabs: number;

  constructor(path: string, layout: Layout, area: Rectangle, hasAreas: boolean) {
    this.#layout = layout;
    this.#area = area;
    this.#levels = pyramid(layout, area);
    this.#hasAreas = hasAreas;
    this.#file = new PartFile(path);
    this.#chunks = new Array(chunkCount(layout, area));
    this.#summaries = GROUP_NAMES.map(() => this.#levels.map(() => []));
    this.#awaitedSlabs = slabCount(layout);
  }

  get isComplete(): boolean {
    return this.#awaitedSlabs === 0;
  }

  addChunk({ row, column }: Rectangle, slab: number, bytes: Uint8Array): void {
    const entry = chunkEntry(this.#layout, this.#area, row, column, slab);
    this.#chunks[entry] = { ...this.#file.add(bytes), checksum: entryChecksum(bytes, entry) };
    release(bytes);
  }

  /** Takes the summary of one of the finest blocks. Gives that of the whole segment in this slab, if it completes it. */
  async addSummary({ row, column }: Rectangle, slab: number, finest: Summary): Promise<Summary | undefined> {
    let [x, y] = [
      (column - this.#area.column) / this.#layout.blockWidth,
      (row - this.#area.row) / this.#layout.blockHeight,
    ];
    for (let [level, summary] = [0, finest]; ; level++) {
      const { across, down } = this.#levels[level];
      await this.#encode(level, (y * across + x) * slabCount(this.#layout) + slab, summary);
      if (level === this.#levels.length - 1) {
        this.#awaitedSlabs--;
        return summary;
      }
      [x, y] = [x >> 1, y >> 1];
      const key = `${level} ${x} ${y} ${slab}`;
      const parent = this.#joining.get(key) ?? {
        summary,
        awaited: Math.min(2, across - 2 * x) * Math.min(2, down - 2 * y),
      };
      if (parent.summary !== summary) joinSummaries(parent.summary, summary);
      this.#joining.set(key, parent);
      if (--parent.awaited > 0) return undefined;
      this.#joining.delete(key);
      summary = parent.summary;
    }
  }

  /** Frees memory while other layers are written. */
  pause(): void {
    this.#file.flush();
  }

  finish(hasMaps: boolean): Omit<Segment, 'key'> & { path: string } {
    const chunkBytes = this.#chunks.reduce((bytes, { length }) => bytes + length, 0);
    const { dataType } = this.#layout;
    const share = !hasMaps && (isFloat(dataType) || bytesPerValue(dataType) === 1) ? SHARE_WITHOUT_MAPS : 1;
    const firstLevels = GROUP_NAMES.map((group, index) => {
      let [level, left] = [this.#levels.length, share * BUDGETS[group] * chunkBytes];
      for (; level > 0 && this.#isMade(group, level - 1); level--) {
        left -= this.#summaries[index][level - 1].reduce(
          (bytes, { length }) => bytes + length + indexBytes(0),
          0,
        );
        if (left < 0) break;
      }
      return level;
    });
    const parts = [...this.#chunks];
    for (const bytes of firstLevels.flatMap((first, group) => this.#summaries[group].slice(first).flat()))
      parts.push({ ...this.#file.add(bytes), checksum: entryChecksum(bytes, parts.length) });
    const index = Buffer.alloc(indexBytes(parts.length));
    let end = index.length;
    parts.forEach(({ length, checksum }, entry) => {
      putEntry(index, entry, end, checksum);
      end += length;
    });
    putEntry(index, parts.length, end, 0);
    return { path: this.#file.assemble(index, parts), bytes: end, firstLevels };
  }

  #isMade(group: Group, level: number): boolean {
    return (level > 0 || FINEST_GROUPS.includes(group)) && (this.#hasAreas || !AREA_GROUPS.includes(group));
  }

  async #encode(level: number, number: number, summary: Summary): Promise<void> {
    const isEmpty = summary.count.every((count) => count === 0);
    for (const [index, group] of GROUP_NAMES.entries()) {
      if (this.#isMade(group, level))
        this.#summaries[index][level][number] = isEmpty
          ? new Uint8Array()
          : await encodeGroup(summary, group);
    }
  }
}
