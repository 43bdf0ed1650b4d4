import { promisify } from 'node:util';
import { constants, deflateRaw, inflateRawSync } from 'node:zlib';
import { bytesOf, type DataType, viewAs } from '../../codec/numbers.ts';
import { fromPlanes, toPlanes } from '../../codec/predictor.ts';
import type { Rectangle } from '../block.ts';
import type { Layout } from '../layout.ts';
import { type Packing, roundsValues } from '../packing.ts';

/**
 * What a summary holds for each step, over the cells of a block that are not missing. The groups are stored
 * apart, so that a query fetches only what it needs. A spread is Σ weight × (value − mean)².
 */
const GROUPS = {
  plain: ['count', 'sum'],
  weighted: ['weight', 'weightedMean'],
  extremes: ['min', 'max'],
  spread: ['spread'],
  weightedSpread: ['weightedSpread'],
} as const;

export type Group = keyof typeof GROUPS;
export type Field = (typeof GROUPS)[Group][number];
export type Summary = Record<Field, Float64Array>;
export const GROUP_NAMES = Object.keys(GROUPS) as Group[];
export const FIELD_COUNT = 8;

/** Views of the fields of some groups, laid end to end in `values`. */
export function fieldsIn(values: Float64Array, groups: readonly Group[]): Summary {
  const fields = groups.flatMap((group) => GROUPS[group]);
  const steps = values.length / fields.length;
  return Object.fromEntries(
    fields.map((field, i) => [field, values.subarray(i * steps, (i + 1) * steps)]),
  ) as Summary;
}

/**
 * Summaries are of stored numbers, which compress far better than unpacked ones, and are scaled when read.
 * Where unpacking rounds, that would change the answer, so there they are of the values themselves.
 */
export function summarisesValues(type: DataType, packing: Packing): boolean {
  return roundsValues(type, packing);
}

/** Blocks across and down at each level of a segment. Level 0 is the tiles, and each next one joins 2 × 2. */
export function pyramid(layout: Layout, area: Rectangle): { across: number; down: number }[] {
  const levels = [
    { across: Math.ceil(area.columns / layout.tileWidth), down: Math.ceil(area.rows / layout.tileHeight) },
  ];
  for (let { across, down } = levels[0]; across * down > 1; ) {
    [across, down] = [Math.ceil(across / 2), Math.ceil(down / 2)];
    levels.push({ across, down });
  }
  return levels;
}

/** The number of blocks at the levels from `from` up to `to`. */
export function blocksIn(
  levels: ReturnType<typeof pyramid>,
  from: number,
  to: number = levels.length,
): number {
  return levels.slice(from, to).reduce((count, { across, down }) => count + across * down, 0);
}

const deflate = promisify(deflateRaw);

export function encodeGroup(summary: Summary, group: Group): Promise<Uint8Array> {
  const planes = Buffer.concat(GROUPS[group].map((field) => bytesOf(summary[field])));
  toPlanes(planes, 8);
  return deflate(planes, { strategy: constants.Z_RLE, memLevel: 6, chunkSize: planes.length + 1024 });
}

export function decodeGroup(bytes: Uint8Array, group: Group, steps: number): Partial<Summary> {
  const values = inflateRawSync(bytes, { chunkSize: 8 * GROUPS[group].length * steps + 64 });
  fromPlanes(values, 8);
  return fieldsIn(viewAs('float64', values) as Float64Array, [group]);
}
