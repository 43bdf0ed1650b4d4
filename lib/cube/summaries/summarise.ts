import type { StoredArray } from '../../codec/numbers.ts';
import { CellTotals } from '../../codec/simd/cell-totals.ts';
import type { Rectangle } from '../block.ts';
import type { Layout } from '../layout.ts';
import { type Packing, Unpacker } from '../packing.ts';
import { FIELD_COUNT, fieldsIn, GROUP_NAMES, type Summary, summarisesValues } from './format.ts';

export type CellAreas = (cell: number) => number;

function fillSummary(summary: Summary, plain: CellTotals, weighted: CellTotals): void {
  for (let step = 0; step < summary.count.length; step++) {
    const { count, sum, min, max, spread } = plain.at(step);
    if (count === 0) continue;
    summary.count[step] = count;
    summary.sum[step] = sum;
    summary.min[step] = min;
    summary.max[step] = max;
    summary.spread[step] = spread;
    const byArea = weighted.at(step);
    if (byArea.weight === 0) continue;
    summary.weight[step] = byArea.weight;
    summary.weightedMean[step] = byArea.mean;
    summary.weightedSpread[step] = byArea.spread;
  }
}

let rowValues = new Float64Array();

/** Makes the summaries of a run's tiles. */
export class TileSummariser {
  readonly #layout: Layout;
  readonly #unpacker: Unpacker;
  readonly #areaOf: CellAreas | undefined;

  constructor(layout: Layout, packingOf: (band: number) => Packing, areaOf: CellAreas | undefined) {
    this.#layout = layout;
    this.#areaOf = areaOf;
    const maskOnly = new Map<Packing, Packing>();
    this.#unpacker = new Unpacker(layout.dataType, [...Array(layout.steps).keys()], (band) => {
      const packing = packingOf(band);
      if (summarisesValues(layout.dataType, packing)) return packing;
      if (!maskOnly.has(packing)) maskOnly.set(packing, { ...packing, scale: 1, offset: 0 });
      return maskOnly.get(packing) as Packing;
    });
  }

  /** Every field, end to end, for the cells `area` of a pixel-interleaved tile. */
  summarise(tile: StoredArray, area: Rectangle): Float64Array {
    const { steps, tileWidth, width } = this.#layout;
    const [plain, weighted] = [new CellTotals(steps), new CellTotals(steps)];
    const areaOf = this.#areaOf;
    if (rowValues.length < area.columns * steps) rowValues = new Float64Array(area.columns * steps);
    for (let row = 0; row < area.rows; row++) {
      const first = (area.row + row) * width + area.column;
      this.#unpacker.unpack(tile, row * tileWidth * steps, area.columns, steps, rowValues);
      plain.add(rowValues, area.columns, 1, () => 1);
      if (areaOf) weighted.add(rowValues, area.columns, 1, (cell) => areaOf(first + cell));
    }
    const fields = new Float64Array(FIELD_COUNT * steps);
    fillSummary(fieldsIn(fields, GROUP_NAMES), plain, weighted);
    return fields;
  }
}

/** Makes `into` the summary of its own cells and those of `other`. */
export function joinSummaries(into: Summary, other: Summary): void {
  for (let step = 0; step < into.count.length; step++) {
    const [had, added] = [into.count[step], other.count[step]];
    if (added === 0) continue;
    const gap = had === 0 ? 0 : other.sum[step] / added - into.sum[step] / had;
    into.spread[step] += other.spread[step] + (gap * gap * had * added) / (had + added);
    into.min[step] = had === 0 ? other.min[step] : Math.min(into.min[step], other.min[step]);
    into.max[step] = had === 0 ? other.max[step] : Math.max(into.max[step], other.max[step]);
    into.count[step] += added;
    into.sum[step] += other.sum[step];
    if (other.weight[step] === 0) continue;
    const weight = into.weight[step] + other.weight[step];
    const weightedGap = other.weightedMean[step] - into.weightedMean[step];
    const share = other.weight[step] / weight;
    into.weightedSpread[step] +=
      other.weightedSpread[step] + weightedGap * weightedGap * into.weight[step] * share;
    into.weightedMean[step] += weightedGap * share;
    into.weight[step] = weight;
  }
}
