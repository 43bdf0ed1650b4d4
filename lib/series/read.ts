import type { Coordinate } from '../catalog/records/record.ts';
import { forEachLimited } from '../concurrency.ts';
import type { CellLists } from './cells/cell-lists.ts';
import { type PlaceResult, runQuery } from './cells/query.ts';
import { momentOf, type Statistic } from './cells/statistics.ts';
import { pacer } from './pace.ts';
import { alignLists, alignValues, lengthOf, type Track } from './periods/timeline.ts';
import type { Target } from './places/targets.ts';
import { type Batch, type SeriesPlan, statisticsOf } from './plan.ts';

/** What an answer says of a series, besides its numbers. */
export interface SeriesHead {
  variable: string;
  units?: string;
  label: string;
  select?: Record<string, Coordinate>;
  statistic: string;
  cells: number;
  outside?: true;
}

export interface Series {
  head: SeriesHead;
  /** Whether the label is needed to tell what the series is of. */
  named: boolean;
  singlePrecision: boolean;
  /** NaN is missing. */
  values: Float64Array | CellLists;
  steps?: Float64Array;
}

const LAYERS_AT_ONCE = 8;

/** One query for each set of layers, so that points which share tiles share reads. */
async function readTargets(
  { statistics, parameters }: SeriesPlan,
  { variable, targets }: Batch,
  { steps }: Track,
  signal?: AbortSignal,
): Promise<PlaceResult[]> {
  const byLayers = new Map<Target['layers'], number[]>();
  targets.forEach(({ layers }, index) => {
    const members = byLayers.get(layers);
    if (members) members.push(index);
    else byLayers.set(layers, [index]);
  });
  const results = new Array<PlaceResult>(targets.length);
  const light = targets.every(({ place }) => 'cell' in place) || statistics.every((name) => momentOf(name));
  await forEachLimited(
    byLayers,
    light ? Math.min(LAYERS_AT_ONCE, byLayers.size) : 1,
    async ([layers, members]) => {
      const places = members.map((index) => targets[index].place);
      const cells = parameters.cells ?? 'exact';
      (await runQuery({ variable, places, layers, steps, cells, statistics, signal })).forEach(
        (result, i) => {
          results[members[i]] = result;
        },
      );
    },
  );
  return results;
}

function valuesOf({ statistics }: PlaceResult, name: Statistic | 'value', track: Track): Float64Array {
  return alignValues(statistics[name] ?? new Float64Array(lengthOf(track.steps)).fill(Number.NaN), track);
}

function listsOf({ lists }: PlaceResult, track: Track): CellLists {
  return alignLists(
    lists ?? { values: new Float64Array(), ends: new Uint32Array(lengthOf(track.steps)) },
    track,
  );
}

export async function readBatch(plan: SeriesPlan, batch: Batch, signal?: AbortSignal): Promise<Series[]> {
  const { variable, track, referenceTrack, targets } = batch;
  const { treatment, parameters } = plan;
  const results = await readTargets(plan, batch, track, signal);
  const references = referenceTrack && (await readTargets(plan, batch, referenceTrack, signal));
  const pause = pacer(signal);
  const series: Series[] = [];
  for (const [index, target] of targets.entries()) {
    const { label, named, select } = target;
    const result = results[index];
    for (const statistic of statisticsOf(target, plan.statistics)) {
      const units = statistic === 'count' || parameters.transform === 'zscore' ? '1' : variable.units;
      const outside = target.outside || undefined;
      const head = { variable: variable.name, units, label, select, statistic, cells: result.cells, outside };
      const singlePrecision =
        variable.singlePrecision && treatment.keepsPrecision && statistic !== 'count' && statistic !== 'sum';
      const reference =
        references && referenceTrack && valuesOf(references[index], statistic, referenceTrack);
      const numbers =
        statistic === 'values'
          ? { values: listsOf(result, track) }
          : treatment.apply(valuesOf(result, statistic, track), reference);
      series.push({ head, named, singlePrecision, ...numbers });
    }
    if (index % 64 === 63) await pause();
  }
  return series;
}

/** The plan's series in order, a batch at a time, so that an answer of any size takes bounded memory. */
export async function* readBatches(plan: SeriesPlan, signal?: AbortSignal): AsyncGenerator<Series[]> {
  for (const batch of plan.batches) yield await readBatch(plan, batch, signal);
}
