import { LRUCache } from 'lru-cache';
import { cached, mapLimited } from '../concurrency.ts';
import type { GridSpec } from '../grid/spec.ts';
import type { Range } from './colours.ts';
import type { MapLayer } from './layer.ts';
import { valuesAt } from './values-at.ts';

/** Cells along each side of the sample. The second is for data that is missing nearly everywhere. */
const SAMPLE_SIDES = [20, 256];
const ENOUGH_VALUES = 40;
const SAMPLED_STEPS = 12;
const MOST_SORTED = 100_003;
/** Steps at multiples of this fall evenly over an axis, and never in step with its days or years. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

const ranges = new LRUCache<string, Promise<Range>>({ max: 256 });

/** Cells spread evenly over the grid, or all of a small one. */
function sampledCells({ width, height }: GridSpec, side: number): Float64Array {
  const across = Math.min(width, Math.max(side, Math.floor(side ** 2 / height)));
  const down = Math.min(height, Math.floor(side ** 2 / across));
  return Float64Array.from({ length: across * down }, (_, i) => {
    const row = Math.floor(((Math.floor(i / across) + 0.5) * height) / down);
    return row * width + Math.floor((((i % across) + 0.5) * width) / across);
  });
}

function sampledSteps(count: number): number[] {
  if (count <= SAMPLED_STEPS) return [...Array(count).keys()];
  const inner = Array.from({ length: SAMPLED_STEPS - 2 }, (_, i) =>
    Math.floor((((i + 1) * GOLDEN_RATIO) % 1) * count),
  );
  return [...new Set([0, count - 1, ...inner])];
}

/** From the 1st to the 99th percentile, so that a few extremes do not leave the rest in one colour. */
export function rangeOfValues(samples: readonly Float64Array[]): Range {
  const thinned = (values: Float64Array): number[] => {
    const count = Math.min(values.length, MOST_SORTED);
    return Array.from({ length: count }, (_, i) => values[Math.floor((i * values.length) / count)]);
  };
  const sorted = Float64Array.from(samples.flatMap(thinned).filter(Number.isFinite)).sort();
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))] ?? 0;
  // Rain is nearly all zeros, and a mask all ones.
  const [low, high] = at(0.01) < at(0.99) ? [at(0.01), at(0.99)] : [at(0), at(1)];
  if (low === high) return [low, low + (Math.abs(low) || 1)];
  // Round numbers read better on a legend.
  const exponent = Math.floor(Math.log10(high - low)) - 1;
  const rounded = (value: number, round: (value: number) => number): number =>
    Number(`${round(value / 10 ** exponent)}e${exponent}`);
  const range = [rounded(low, Math.floor), rounded(high, Math.ceil)] as const;
  return range[0] < range[1] ? range : [low, high];
}

/** One range for every tile and step of a layer. It follows from the stored data alone, so every server has the same. */
export function defaultRange(layer: MapLayer): Promise<Range> {
  const { variable, coordinates } = layer;
  if (variable.traits?.direction) return Promise.resolve([0, 360]);
  return cached(ranges, JSON.stringify([variable.name, variable.version, coordinates]), async () => {
    const steps = sampledSteps(variable.time.values.length);
    const sample = (side: number): Promise<Float64Array[]> => {
      const cells = sampledCells(variable.gridSpec, side);
      return mapLimited(steps, SAMPLED_STEPS, (step) => valuesAt(layer, cells, step));
    };
    const first = await sample(SAMPLE_SIDES[0]);
    const isAll = first[0].length === variable.gridSpec.width * variable.gridSpec.height;
    const enough = isAll || first.some((values) => values.filter(Number.isFinite).length >= ENOUGH_VALUES);
    return rangeOfValues(enough ? first : await sample(SAMPLE_SIDES[1]));
  });
}
