import type { Catalog } from '../catalog/catalog.ts';
import type { Variable } from '../catalog/dataset.ts';
import { mapLimited } from '../concurrency.ts';
import { Fault, isFault, listNames } from '../errors.ts';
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
const MOST_VARIABLES = 1000;

function checkCount({ size }: Set<string>): void {
  if (size > MOST_VARIABLES)
    throw new Fault('too-large', `A request takes up to ${MOST_VARIABLES} variables.`);
}

async function variablesNamed(catalog: Catalog, id: string, text: string): Promise<Variable[]> {
  if (!text.includes(',')) return [await catalog.variable(id, text)];
  try {
    // A name may itself hold a comma.
    return [await catalog.variable(id, text)];
  } catch (error) {
    if (!isFault(error, 'not-found', 'bad-request')) throw error;
    const names = new Set(text.split(',', MOST_VARIABLES + 1).map((name) => name.trim()));
    checkCount(names);
    return mapLimited(names, 8, (name) => catalog.variable(id, name));
  }
}

/** The variables that a request names, or the dataset's only one. */
export async function openVariables(
  catalog: Catalog,
  id: string,
  asked: SeriesParameters['variable'],
): Promise<Variable[]> {
  const names = new Set(listOf(asked));
  checkCount(names);
  if (names.size === 1) return variablesNamed(catalog, id, [...names][0]);
  if (names.size > 1) {
    const variables = await mapLimited(names, 8, (name) => variablesNamed(catalog, id, name));
    return [...new Map(variables.flat().map((variable) => [variable.name, variable])).values()];
  }
  const dataset = await catalog.dataset(id);
  if (dataset.variableNames.length === 1) return [await dataset.variable(dataset.variableNames[0])];
  throw new Fault(
    'bad-request',
    `Name a variable. Dataset "${id}" has: ${listNames(dataset.variableNames)}.`,
  );
}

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
