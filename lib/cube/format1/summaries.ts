import { inflateRawSync } from 'node:zlib';
import { viewAs } from '../../codec/numbers.ts';
import { gatherPlanes } from '../../codec/shuffle.ts';
import type { EntryIndex, Wanted } from '../files/read-entries.ts';
import { segmentRectangles } from '../lattice.ts';
import { blocksIn, fieldsIn, GROUP_NAMES, type Group, type Pyramid, pyramid } from '../summaries/format.ts';
import type { Blocked, SummaryBlock } from '../summaries/plan.ts';
import type { SummaryReader } from '../summaries/read.ts';
import type { Format1Files } from './layout.ts';

/** In format 1 the finest blocks are the tiles, all groups have the same levels, and a summary has every step. */
export class Format1Summaries implements SummaryReader {
  readonly #segments: { levels: Pyramid; firstLevel: number; weighted: boolean; index: EntryIndex }[];
  readonly layout: Blocked;
  readonly slabSteps: number;

  constructor({ layout, segments }: Format1Files) {
    this.layout = { ...layout, blockWidth: layout.tileWidth, blockHeight: layout.tileHeight };
    this.slabSteps = layout.steps;
    this.#segments = segmentRectangles(layout).map((area, number) => {
      const [file, levels] = [segments[number], pyramid(this.layout, area)];
      const { indexOffset: offset = 0, firstLevel = levels.length, weighted = false } = file.summaries ?? {};
      return {
        levels,
        firstLevel,
        weighted,
        index: { file, offset, entries: GROUP_NAMES.length * blocksIn(levels, firstLevel) },
      };
    });
  }

  firstLevel(segment: number, groups: readonly Group[]): number {
    const { levels, firstLevel, weighted } = this.#segments[segment];
    return weighted || !groups.includes('weighted') ? firstLevel : levels.length;
  }

  entryOf(group: Group, { segment, level, block }: SummaryBlock): Wanted {
    const { levels, firstLevel, index } = this.#segments[segment];
    const groupStart = GROUP_NAMES.indexOf(group) * blocksIn(levels, firstLevel);
    return { index, entry: groupStart + blocksIn(levels, firstLevel, level) + block };
  }

  /** A group is float64 numbers in byte planes, the highest first, as raw DEFLATE. */
  async loadDecoder(): ReturnType<SummaryReader['loadDecoder']> {
    return (bytes, group) => {
      const planes = inflateRawSync(bytes, { chunkSize: 16 * this.slabSteps + 64 });
      const numbers = gatherPlanes(planes, 8, 0, planes.length / 8, true).slice();
      return fieldsIn(viewAs('float64', numbers) as Float64Array, [group], this.slabSteps);
    };
  }
}
