import type { DataType, StoredArray } from '../../codec/numbers.ts';
import { Workspace } from '../../codec/simd/kernels.ts';
import { type Packing, Unpacker } from '../packing.ts';
import { fieldsIn, GROUP_NAMES, type Summary, summarisesValues } from './format.ts';

const FIELD_COUNT = 8;
/** Keeps the unpacked values in the processor's cache. */
const VALUES_AT_ONCE = 16_384;

let workspace: Workspace | undefined;

/** Makes the summaries of blocks of cells over one slab of steps. */
export class Summariser {
  readonly #steps: number;
  readonly #portions: { first: number; steps: number; unpacker: Unpacker }[] = [];

  constructor(dataType: DataType, packings: readonly Packing[], blockCells: number) {
    this.#steps = packings.length;
    const masks = new Map<Packing, Packing>();
    const packingOf = (step: number): Packing => {
      const packing = packings[step];
      if (summarisesValues(dataType, packing)) return packing;
      if (!masks.has(packing)) masks.set(packing, { ...packing, scale: 1, offset: 0 });
      return masks.get(packing) as Packing;
    };
    // An even number, as the kernel takes two steps at a time, and not a power of two, which caches handle badly.
    const portion = 2 * Math.ceil(VALUES_AT_ONCE / blockCells / 2) + 8;
    for (let first = 0; first < this.#steps; first += portion) {
      const bands = Array.from({ length: Math.min(portion, this.#steps - first) }, (_, step) => first + step);
      this.#portions.push({ first, steps: bands.length, unpacker: new Unpacker(dataType, bands, packingOf) });
    }
  }

  /** `stored` holds the series of the block's cells one after another, and `weights` their areas. */
  summarise(stored: StoredArray, weights: Float64Array): Summary {
    workspace ??= new Workspace();
    const cells = weights.length;
    const apart = this.#steps + (this.#steps % 2);
    const lengths = [8 * cells * this.#portions[0].steps, weights.byteLength, 8 * FIELD_COUNT * apart];
    const [values, areas, fields] = workspace.reserve(...lengths);
    workspace.numbers.set(weights, areas / 8);
    for (const { first, steps, unpacker } of this.#portions) {
      unpacker.unpack(stored, 0, cells, this.#steps, workspace.numbers.subarray(values / 8));
      workspace.kernels.summarise(values, cells, 8 * steps, areas, fields + 8 * first, 8 * apart);
    }
    return fieldsIn(
      workspace.numbers.slice(fields / 8, fields / 8 + FIELD_COUNT * apart),
      GROUP_NAMES,
      this.#steps,
    );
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
