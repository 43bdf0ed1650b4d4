import type { DataType } from '../../codec/numbers.ts';
import { type ReadLimits, readEntries, type Wanted } from '../files/read-entries.ts';
import { slabsTouched } from '../readers.ts';
import type { Selection, Stretch } from '../selection.ts';
import type { Needs, Totals } from '../totals.ts';
import type { CubeFolder } from '../writer.ts';
import { type Group, type Summary, scalingOf } from './format.ts';
import type { Blocked, SummaryBlock } from './plan.ts';

/** Where one run keeps its summaries. */
export interface SummaryReader {
  readonly layout: Blocked;
  readonly slabSteps: number;
  /** The finest level of a segment that has all these groups. */
  firstLevel(segment: number, groups: readonly Group[]): number;
  entryOf(group: Group, block: SummaryBlock, slab: number): Wanted;
  loadDecoder(): Promise<(bytes: Uint8Array, group: Group, slab: number) => Partial<Summary>>;
}

/** The groups that give these totals. `byArea` says whether a mean is weighted by area. */
export function groupsFor(needs: Needs, byArea: boolean): Group[] {
  const weighted = needs.moments && byArea;
  return [
    'plain',
    ...(weighted ? ['weighted' as const] : []),
    ...(needs.extremes ? ['extremes' as const] : []),
    ...(needs.spread ? [weighted ? ('weightedSpread' as const) : ('spread' as const)] : []),
  ];
}

/** `skipped` is the number of the summary's steps that come before the stretch. */
function addSummary(
  totals: Totals,
  type: DataType,
  summary: Summary,
  { positions, packings }: Stretch,
  skipped: number,
): void {
  for (let from = 0, to = 1; from < positions.length; from = to++) {
    while (to < positions.length && packings[to] === packings[from]) to++;
    const { scale, offset } = scalingOf(type, packings[from]);
    const part = { positions: positions.subarray(from, to), first: skipped + from, scale, offset };
    if (totals.needs.sums) addSums(totals, summary, part);
    if (totals.needs.moments) addMoments(totals, summary, part);
    if (totals.needs.extremes) addExtremes(totals, summary, part);
  }
}

/** Steps of a summary, from `first` on, that are packed alike. */
interface AlikeSteps {
  positions: Int32Array;
  first: number;
  scale: number;
  offset: number;
}

function addSums(
  { count: counts, sum: sums }: Totals,
  { count, sum }: Summary,
  { positions, first, scale, offset }: AlikeSteps,
): void {
  for (let k = 0, step = first; k < positions.length; k++, step++) {
    const at = positions[k];
    if (at < 0) continue;
    counts[at] += count[step];
    sums[at] += sum[step] * scale + count[step] * offset;
  }
}

function addMoments(totals: Totals, summary: Summary, { positions, first, scale, offset }: AlikeSteps): void {
  const { count, sum, weight = count, weightedMean } = summary;
  const spread = summary.weightedSpread ?? summary.spread;
  for (let k = 0, step = first; k < positions.length; k++, step++) {
    if (positions[k] < 0 || weight[step] === 0) continue;
    const mean = weightedMean ? weightedMean[step] : sum[step] / count[step];
    totals.addMoments(
      positions[k],
      weight[step],
      mean * scale + offset,
      spread ? spread[step] * scale * scale : 0,
    );
  }
}

function addExtremes(
  totals: Totals,
  { count, min, max }: Summary,
  { positions, first, scale, offset }: AlikeSteps,
): void {
  const [low, high] = scale < 0 ? [max, min] : [min, max];
  for (let k = 0, step = first; k < positions.length; k++, step++) {
    if (positions[k] >= 0 && count[step] > 0)
      totals.addExtremes(positions[k], low[step] * scale + offset, high[step] * scale + offset);
  }
}

/** A block, and the totals of one place that covers it. */
export interface CoveredBlock extends SummaryBlock {
  totals: Totals;
}

/** Adds the selected steps of each block to its totals. A block that several places cover is read once. */
export async function addSummaries(
  folder: CubeFolder,
  reader: SummaryReader,
  selection: Selection,
  covered: readonly CoveredBlock[],
  groups: readonly Group[],
  { signal, share = 1 }: ReadLimits,
): Promise<void> {
  const order = (a: SummaryBlock, b: SummaryBlock): number =>
    a.segment - b.segment || a.level - b.level || a.block - b.block;
  const blocks: CoveredBlock[][] = [];
  for (const block of covered.toSorted(order)) {
    const last = blocks.at(-1);
    if (last && order(last[0], block) === 0) last.push(block);
    else blocks.push([block]);
  }
  const slabs = slabsTouched(selection.bands, reader.slabSteps);
  const decode = await reader.loadDecoder();
  const readers = groups.map((group) => {
    const wanted = blocks.flatMap(([block]) => slabs.map((slab) => reader.entryOf(group, block, slab)));
    return readEntries(folder, wanted, { signal, share: share / groups.length, isTransient: true });
  });
  for (const places of blocks) {
    for (const slab of slabs) {
      const parts: Uint8Array[] = (await Promise.all(readers.map((entries) => entries.next()))).map(
        ({ value }) => value[1],
      );
      // A block with no values has no bytes.
      if (parts[0].length === 0) continue;
      const summary = Object.assign({}, ...parts.map((bytes, i) => decode(bytes, groups[i], slab)));
      const first = slab * reader.slabSteps;
      const stretch = selection.within(first, reader.slabSteps) as Stretch;
      for (const { totals } of places)
        addSummary(totals, selection.dataType, summary, stretch, stretch.band - first);
    }
  }
}
