import { open } from 'node:fs/promises';
import { bytesOf } from '../../codec/numbers.ts';
import type { Rectangle } from '../block.ts';
import type { Layout } from '../layout.ts';
import { indexBytes } from '../row-index.ts';
import {
  blocksIn,
  encodeGroup,
  FIELD_COUNT,
  fieldsIn,
  GROUP_NAMES,
  pyramid,
  type Summary,
} from './format.ts';
import { joinSummaries } from './summarise.ts';

/** Summaries may add this much to the bytes of the tiles. Finer levels than fit are left out. */
const LARGEST_SHARE = 0.16;

export interface BuiltSummaries {
  firstLevel: number;
  /** In index order: by group, then level, then block. A block with no values has no bytes. */
  entries: Uint8Array[];
}

/** Joins a segment's tile summaries, which lie in tile order in the file at `path`, into compressed levels. */
export async function buildSummaries(
  path: string,
  layout: Layout,
  area: Rectangle,
  tileBytes: number,
): Promise<BuiltSummaries | undefined> {
  const levels = pyramid(layout, area);
  const encoded: Uint8Array[][] = [];
  const file = await open(path);
  const visit = async (level: number, x: number, y: number): Promise<Summary> => {
    const values = new Float64Array(FIELD_COUNT * layout.steps);
    const summary = fieldsIn(values, GROUP_NAMES);
    const block = y * levels[level].across + x;
    if (level === 0) await file.read(bytesOf(values), 0, values.byteLength, block * values.byteLength);
    else {
      const { across, down } = levels[level - 1];
      for (let row = 2 * y; row < Math.min(2 * y + 2, down); row++) {
        for (let column = 2 * x; column < Math.min(2 * x + 2, across); column++) {
          joinSummaries(summary, await visit(level - 1, column, row));
        }
      }
    }
    const empty = summary.count.every((count) => count === 0);
    encoded[blocksIn(levels, 0, level) + block] = await Promise.all(
      GROUP_NAMES.map((group) =>
        empty ? new Uint8Array() : encodeGroup(summary, group).then((bytes) => new Uint8Array(bytes)),
      ),
    );
    return summary;
  };
  await visit(levels.length - 1, 0, 0).finally(() => file.close());

  for (let firstLevel = 0; firstLevel < levels.length; firstLevel++) {
    const kept = encoded.slice(blocksIn(levels, 0, firstLevel));
    const entries = GROUP_NAMES.flatMap((_, group) => kept.map((groups) => groups[group]));
    const bytes = entries.reduce((total, { length }) => total + length, indexBytes(entries.length));
    if (bytes <= LARGEST_SHARE * tileBytes) return { firstLevel, entries };
  }
  return undefined;
}
