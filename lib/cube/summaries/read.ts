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
  const { sums, moments, extremes } = totals.needs;
  const { count: counts, sum, weight, weightedMean, min, max } = summary;
  const spread = summary.weightedSpread ?? summary.spread;
  let [packing, { scale, offset }] = [packings[0], scalingOf(type, packings[0])];
  for (let k = 0, step = skipped; k < positions.length; k++, step++) {
    const at = positions[k];
    const count = counts[step];
    if (at < 0 || count === 0) continue;
    if (packings[k] !== packing) [packing, { scale, offset }] = [packings[k], scalingOf(type, packings[k])];
    if (sums) {
      totals.count[at] += count;
      totals.sum[at] += sum[step] * scale + count * offset;
    }
    if (moments && (!weight || weight[step] > 0)) {
      const mean = weight ? weightedMean[step] : sum[step] / count;
      totals.addMoments(
        at,
        weight ? weight[step] : count,
        mean * scale + offset,
        spread ? spread[step] * scale * scale : 0,
      );
    }
    if (extremes) {
      const [a, b] = [min[step] * scale + offset, max[step] * scale + offset];
      totals.addExtremes(at, Math.min(a, b), Math.max(a, b));
    }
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
    return readEntries(folder, wanted, { signal, share: share / groups.length });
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
