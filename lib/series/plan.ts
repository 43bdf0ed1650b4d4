import { Fault } from '../errors.ts';
import { listOf } from '../lists.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import { placeCost } from './cells/query.ts';
import { parseStatistics, type Statistic, type StatisticRow, statisticNamed } from './cells/statistics.ts';
import { linearBase } from './derived/linear.ts';
import { pacer } from './pace.ts';
import { shareTimes, type TimeBounds, timeBoundsOf } from './periods/answer-times.ts';
import { areDated, datedWarnings, instantAsked } from './periods/dated.ts';
import { lengthOf, type Times } from './periods/timeline.ts';
import { type Course, courseOf, type Treatment, treatmentOf } from './periods/treatment.ts';
import { type AskedPlaces, askedPlaces } from './places/asked-places.ts';
import { parseRadius, pointsIn } from './places/find.ts';
import { checkInside } from './places/outside.ts';
import { cellCount } from './places/places.ts';
import { isValue, type Target, targetsOf } from './places/targets.ts';
import type { Question, Subject } from './question.ts';
import { checkLimit, type Limits, tally } from './request/limits.ts';
import { type SeriesParameters, selectOf } from './request/parameters.ts';
import { requestWarnings } from './warnings/of-request.ts';

/** A course, with what is done to each kind of statistic. */
export interface TreatedCourse extends Course {
  treatments: Map<StatisticRow['unit'], Treatment>;
  /** Its own, where they are not the answer's. */
  timeBounds?: TimeBounds;
}

/** Targets of one subject that are read together, few enough to hold. */
export interface Batch {
  subject: Subject;
  /** One for each reducer. */
  courses: TreatedCourse[];
  targets: Target[];
  /** About how many numbers it decodes. */
  cost: number;
}

/** A query that has been checked and priced. */
export interface SeriesPlan extends Question {
  statistics: Statistic[];
  /** The answer's times. Dated points have their own. */
  times: Times;
  timeBounds?: TimeBounds;
  /** Whether each point has a time, and gets one value. */
  dated: boolean;
  batches: Batch[];
  /** Those that are known before reading. */
  warnings: Warning[];
}

interface Planning {
  limits: Limits;
  signal?: AbortSignal;
}

/** 32 MB. */
const BATCH_VALUES = 4_000_000;
/** So that a job can share out many large shapes. */
const BATCH_COST = 1e9;
/** How many classes `shares` finds is known only after reading. */
const LIKELY_CLASSES = 20;

/** A point in one layer has its value, whatever statistics were asked for. */
export function statisticsOf(
  target: Target,
  statistics: readonly Statistic[],
): readonly (Statistic | 'value')[] {
  return isValue(target) ? ['value'] : statistics;
}

export function unitOf(statistic: Statistic | 'value'): StatisticRow['unit'] {
  return statistic === 'value' ? 'value' : statisticNamed(statistic).unit;
}

/** Whether a value depends on more steps than its own. */
export function spansSteps({ period, transform, window }: SeriesParameters): boolean {
  return Boolean(period || transform || window);
}

function checkLists(statistics: readonly Statistic[], parameters: SeriesParameters): void {
  if (statistics.includes('values') && spansSteps(parameters)) {
    throw new Fault(
      'bad-request',
      'stats=values lists the cells of each step, and does not go with period, transform or window.',
    );
  }
}

function checkPointParameters({ sample = 'cell', radius }: SeriesParameters, { places }: AskedPlaces): void {
  if (radius !== undefined && sample !== 'cell')
    throw new Fault(
      'bad-request',
      `radius makes each point a circle, and sample=${sample} is for points. Leave one out.`,
    );
  if (radius !== undefined && !places.some(({ place }) => pointsIn(place)))
    throw new Fault('bad-request', 'radius makes a circle round each point, and the request has no point.');
  if (sample !== 'cell' && !places.some(({ place }) => 'point' in place)) {
    throw new Fault(
      'bad-request',
      `sample=${sample} is for points on a map, and the request has none. The points of a geometry need features=each.`,
    );
  }
}

/** Each subject's targets, with their cells. */
async function findTargets(
  { parameters, subjects }: Question,
  asked: AskedPlaces,
  courses: readonly Course[][],
  { limits, signal }: Planning,
): Promise<Target[][]> {
  const variables = subjects.map((subject) => subject.variables[0]);
  const { sample = 'cell', cells = 'exact' } = parameters;
  const sampling = sample === 'cell' ? undefined : await import('./sampling/sample.ts');
  if (sample === 'linear') for (const variable of variables) sampling?.checkInterpolable(variable);
  checkPointParameters(parameters, asked);
  const radius = parameters.radius === undefined ? undefined : parseRadius(parameters.radius);
  const targets = await targetsOf(variables, {
    asked,
    select: selectOf(parameters),
    cells,
    radius,
    limits,
    signal,
  });
  const onRead = tally(limits, 'valuesRead');
  for (const [index, [{ variable, plan }]] of courses.entries()) {
    if (sample !== 'cell')
      await sampling?.samplePoints(sample, targets[index], {
        variable,
        crs: asked.crs,
        plan,
        onRead,
        signal,
      });
  }
  await checkInside(variables[0], asked, targets);
  return targets;
}

/** Sorts the targets into batches, and holds the whole to the limits. */
async function batchesOf(
  plan: Omit<SeriesPlan, 'batches' | 'warnings'>,
  subjects: readonly Omit<Batch, 'cost'>[],
  { limits, signal }: Planning,
): Promise<Batch[]> {
  const { statistics, parameters, dated, times } = plan;
  const oneStep = dated && !spansSteps(parameters);
  const answerLength = (dated ? 1 : lengthOf(times.range)) * (parameters.period ? 2 : 1);
  const total = { series: 0, valuesListed: 0, labelText: 0 };
  const onCost = tally(limits, 'valuesRead');
  const batches: Batch[] = [];
  const pause = pacer(signal);
  for (const { subject, courses, targets } of subjects) {
    const reads = [...new Map(courses.map((course) => [course.variable.version, course])).values()].flatMap(
      ({ variable, plan: own, reference }) =>
        [own, ...(reference ? [reference] : [])].map(({ steps }) => ({
          variable: linearBase(variable, statistics) ?? variable,
          steps: oneStep ? { start: steps.start, end: Math.min(steps.end, steps.start + 1) } : steps,
        })),
    );
    const readLength = reads.reduce((sum, { steps }) => sum + lengthOf(steps), 0);
    let held = Infinity;
    for (const target of targets) {
      const { place, layers, stencil } = target;
      const names = statisticsOf(target, statistics);
      const corners = stencil?.cells.length ?? 1;
      let cost = 0;
      for (const { variable, steps } of reads)
        cost += corners * placeCost(place, { variable, layers, steps, statistics, weights: subject.weights });
      const listedCells = names.includes('values')
        ? layers.length * ('cell' in place ? 1 : cellCount(place.coverage))
        : 0;
      const series = names.length + (names.includes('shares') ? LIKELY_CLASSES : 0);
      const size =
        (series * corners + listedCells) * readLength + series * (courses.length - 1) * answerLength;
      if (held + size > BATCH_VALUES || batches[batches.length - 1].cost + cost > BATCH_COST) {
        batches.push({ subject, courses, targets: [], cost: 0 });
        held = 0;
      }
      held += size;
      batches[batches.length - 1].targets.push(target);
      batches[batches.length - 1].cost += cost;
      total.series += series * courses.length;
      total.labelText += series * courses.length * target.label.length;
      total.valuesListed += listedCells * readLength;
      onCost(cost);
      if ('coverage' in place) await pause();
    }
  }
  for (const name of ['series', 'valuesListed', 'labelText'] as const) checkLimit(limits, name, total[name]);
  checkLimit(limits, 'valuesAnswered', total.series * answerLength + total.valuesListed);
  return batches;
}

function checkWindow({ window }: SeriesParameters, { range }: Times): void {
  if (!window || window <= lengthOf(range)) return;
  throw new Fault(
    'bad-request',
    `The window of ${window} is longer than the series, which has ${lengthOf(range)} values.`,
  );
}

/** Checks a query, finds its cells and works out its cost. What fails after this is not the request's fault. */
export async function planSeries(question: Question, planning: Planning): Promise<SeriesPlan> {
  const { parameters, reducers, subjects } = question;
  const { limits } = planning;
  const statistics = parseStatistics(listOf(parameters.stats));
  checkLists(statistics, parameters);
  const courses = subjects.map(({ variables }) =>
    variables.map(
      (variable, i): TreatedCourse => ({
        ...courseOf(variable, reducers[i], parameters),
        treatments: new Map(),
      }),
    ),
  );
  const times = shareTimes(courses.flat(), parameters);
  checkWindow(parameters, times);
  checkLimit(limits, 'places', listOf(parameters.points).length + listOf<unknown>(parameters.point).length);
  const asked = await askedPlaces(parameters, limits.vertices);
  checkLimit(limits, 'places', asked.places.length);
  const dated = areDated(asked.places, parameters);
  for (const place of dated ? asked.places : [])
    place.instant = instantAsked(courses[0][0], place, times.zone);
  const targets = await findTargets(question, asked, courses, planning);
  const warnings = await requestWarnings({ question, statistics, asked, targets });
  const bounds = parameters.timeBounds && !dated ? timeBoundsOf(courses.flat(), times) : undefined;
  for (const [index, own] of courses.entries()) {
    const kinds = new Map(targets[index].map((target) => [isValue(target), target]));
    const units = new Set(
      [...kinds.values()].flatMap((target) => statisticsOf(target, statistics).map(unitOf)),
    );
    for (const course of own) {
      if (dated) course.sources = undefined;
      course.timeBounds = bounds?.own.get(course);
      for (const unit of units) course.treatments.set(unit, treatmentOf(course, unit, parameters));
      for (const treatment of course.treatments.values()) warnings.push(...treatment.warnings);
      if (dated) warnings.push(...datedWarnings(course, asked.places, parameters));
    }
  }
  const plan = { ...question, statistics, times, timeBounds: bounds?.all, dated };
  const toBatch = subjects.map((subject, index) => ({
    subject,
    courses: courses[index],
    targets: targets[index],
  }));
  return { ...plan, batches: await batchesOf(plan, toBatch, planning), warnings: distinctWarnings(warnings) };
}
