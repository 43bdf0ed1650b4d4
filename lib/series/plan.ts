import type { Variable } from '../catalog/dataset.ts';
import { Fault } from '../errors.ts';
import { placeCost } from './cells/query.ts';
import { parseStatistics, type Statistic } from './cells/statistics.ts';
import { pacer } from './pace.ts';
import { lengthOf, type Track } from './periods/timeline.ts';
import { type Treatment, treatmentOf } from './periods/treatment.ts';
import { askedPlaces } from './places/asked-places.ts';
import { cellCount } from './places/places.ts';
import { type Target, targetsOf } from './places/targets.ts';
import { checkLimit, type Limits, tally } from './request/limits.ts';
import { listOf, type SeriesParameters, selectOf } from './request/parameters.ts';

/** Targets of one variable that are read together, few enough to hold. */
export interface Batch {
  variable: Variable;
  track: Track;
  referenceTrack?: Track;
  targets: Target[];
  /** About how many numbers it decodes. */
  cost: number;
}

/** A query that has been checked and priced, with no data read yet. */
export interface SeriesPlan {
  dataset: string;
  parameters: SeriesParameters;
  statistics: Statistic[];
  treatment: Treatment;
  batches: Batch[];
}

/** 32 MB. */
const BATCH_VALUES = 4_000_000;
/** So that a job can share out many large shapes. */
const BATCH_COST = 1e9;

export { openVariables } from './derived/open.ts';

/** A point in one layer has its value, whatever statistics were asked for. */
export function statisticsOf(
  { place, layers }: Target,
  statistics: readonly Statistic[],
): readonly (Statistic | 'value')[] {
  return 'cell' in place && layers.length === 1 ? ['value'] : statistics;
}

function checkLists(statistics: readonly Statistic[], { period, transform, window }: SeriesParameters): void {
  if (statistics.includes('values') && (period || transform || window)) {
    throw new Fault(
      'bad-request',
      'stats=values lists the cells of each step, and does not go with period, transform or window.',
    );
  }
}

/** Checks a query, finds its cells and works out its cost. What fails after this is not the request's fault. */
export async function planSeries(
  dataset: string,
  variables: readonly Variable[],
  parameters: SeriesParameters,
  { limits, signal }: { limits: Limits; signal?: AbortSignal },
): Promise<SeriesPlan> {
  const statistics = parseStatistics(listOf(parameters.stats));
  checkLists(statistics, parameters);
  const treatment = treatmentOf(variables, parameters);
  const { timeline, reference, times } = treatment;
  checkLimit(limits, 'places', listOf(parameters.points).length + listOf<unknown>(parameters.point).length);
  const asked = await askedPlaces(parameters, limits.vertices);
  checkLimit(limits, 'places', asked.places.length);
  const cells = parameters.cells ?? 'exact';
  const targets = await targetsOf(variables, { asked, select: selectOf(parameters), cells, limits, signal });
  const answerLength = lengthOf(times.range) * (parameters.period ? 2 : 1);
  const readLength = lengthOf(timeline.range) + (reference ? lengthOf(reference.range) : 0);
  const total = { series: 0, valuesListed: 0, labelText: 0 };
  const onCost = tally(limits, 'valuesRead');
  const batches: Batch[] = [];
  const pause = pacer(signal);
  for (const [index, variable] of variables.entries()) {
    const [track, referenceTrack] = [timeline.tracks[index], reference?.tracks[index]];
    let held = Infinity;
    for (const target of targets[index]) {
      const { place, layers } = target;
      const names = statisticsOf(target, statistics);
      const costOf = ({ steps }: Track): number => placeCost(place, { variable, layers, steps, statistics });
      const cost = costOf(track) + (referenceTrack ? costOf(referenceTrack) : 0);
      const listedCells = names.includes('values')
        ? layers.length * ('cell' in place ? 1 : cellCount(place.coverage))
        : 0;
      const size = (names.length + listedCells) * readLength;
      if (held + size > BATCH_VALUES || batches[batches.length - 1].cost + cost > BATCH_COST) {
        batches.push({ variable, track, referenceTrack, targets: [], cost: 0 });
        held = 0;
      }
      held += size;
      batches[batches.length - 1].targets.push(target);
      batches[batches.length - 1].cost += cost;
      total.series += names.length;
      total.labelText += names.length * target.label.length;
      onCost(cost);
      total.valuesListed += listedCells * readLength;
      if ('coverage' in place) await pause();
    }
  }
  for (const name of ['series', 'valuesListed', 'labelText'] as const) checkLimit(limits, name, total[name]);
  checkLimit(limits, 'valuesAnswered', total.series * answerLength + total.valuesListed);
  return { dataset, parameters, statistics, treatment, batches };
}
