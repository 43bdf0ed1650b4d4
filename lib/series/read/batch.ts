import { type StepRange, timeLabel } from '../../time/axis.ts';
import type { Warning } from '../../warnings.ts';
import type { CellLists } from '../cells/cell-lists.ts';
import type { PlaceResult } from '../cells/query.ts';
import type { Statistic } from '../cells/statistics.ts';
import { pacer } from '../pace.ts';
import { boundsLabels, spansOf } from '../periods/answer-times.ts';
import { placeFinder } from '../periods/dated.ts';
import { keptSteps } from '../periods/step-plan.ts';
import { alignLists, lengthOf } from '../periods/timeline.ts';
import type { Treated, Treatment } from '../periods/treatment.ts';
import type { Target } from '../places/targets.ts';
import {
  type Batch,
  type SeriesPlan,
  spansSteps,
  statisticsOf,
  type TreatedCourse,
  unitOf,
} from '../plan.ts';
import { readTargets, readTargetsAt } from './cells.ts';
import { fillWarnings } from './fills.ts';
import type { ReadBatch, Series, SeriesHead } from './series.ts';

/** What was read for one course, with an entry for each target. */
interface CourseResults {
  results: PlaceResult[];
  references?: PlaceResult[];
  /** For dated points: each one's place among the course's own values, or -1. */
  places?: number[];
  warnings: Warning[];
}

function missing(length: number): Float64Array {
  return new Float64Array(length).fill(Number.NaN);
}

async function readCourse(
  plan: SeriesPlan,
  { subject: { weights }, targets }: Batch,
  course: TreatedCourse,
  signal?: AbortSignal,
): Promise<CourseResults> {
  const reading = { plan, variable: course.variable, weights, signal };
  const placeAt = plan.dated ? placeFinder(course, plan.parameters) : undefined;
  const places = placeAt && targets.map(({ asked }) => placeAt(asked?.instant as number));
  if (places && !spansSteps(plan.parameters)) {
    const kept = keptSteps(course.plan);
    const steps = places.map((place) => kept[place] ?? -1);
    const results = await readTargetsAt(reading, targets, steps);
    return { results, places, warnings: await fillWarnings(reading, targets, course.plan.steps) };
  }
  const warnings: Warning[] = [];
  const read = async (steps: StepRange): Promise<PlaceResult[]> => {
    const results = await readTargets(reading, targets, steps);
    warnings.push(...(await fillWarnings(reading, targets, steps, results)));
    return results;
  };
  const results = await read(course.plan.steps);
  return { results, references: course.reference && (await read(course.reference.steps)), places, warnings };
}

/** A statistic's value at each step that was read. A class that a place lacks has the share 0. */
function valuesOf(
  { statistics, shares }: PlaceResult,
  name: string,
  length: number,
  code?: number,
): Float64Array {
  if (code === undefined || !shares?.length) return statistics[name] ?? missing(length);
  return shares.find(({ value }) => value === code)?.values ?? shares[0].values.map((share) => 0 * share);
}

function listsOf({ lists }: PlaceResult, course: TreatedCourse, oneStep: boolean): CellLists {
  const length = oneStep ? 1 : lengthOf(course.plan.steps);
  const read = lists ?? { values: new Float64Array(), ends: new Uint32Array(length) };
  return oneStep ? read : alignLists(alignLists(read, { sources: course.plan.kept }), course);
}

/** A function that gives a dated point's series its own time, and that of the step or period that answers it. */
function datedHeads(
  { times: { zone }, parameters }: SeriesPlan,
  course: TreatedCourse,
): (target: Target, place: number) => Partial<SeriesHead> {
  const { axis, range } = course.times;
  const spans = parameters.timeBounds && axis.kind !== 'names' ? spansOf(course) : undefined;
  const labels = new Map<number, Partial<SeriesHead>>();
  const stepHead = (place: number): Partial<SeriesHead> => ({
    step: place < 0 ? undefined : timeLabel(axis, axis.values[range.start + place], zone),
    timeBounds:
      spans &&
      boundsLabels(
        { axis, range, zone },
        spans.map((edges) => Float64Array.of(edges[place])),
      ),
  });
  return ({ asked }, place) => {
    const step = labels.get(place) ?? stepHead(place);
    labels.set(place, step);
    return {
      time: axis.kind === 'dates' ? timeLabel(axis, asked?.instant as number, zone) : asked?.time,
      ...step,
    };
  };
}

export async function readBatch(plan: SeriesPlan, batch: Batch, signal?: AbortSignal): Promise<ReadBatch> {
  const { courses, targets } = batch;
  const oneStep = plan.dated && !spansSteps(plan.parameters);
  // Reducers that take the same values share one reading.
  const byVersion = new Map<string, CourseResults>();
  for (const course of courses) {
    const { version } = course.variable;
    if (!byVersion.has(version)) byVersion.set(version, await readCourse(plan, batch, course, signal));
  }
  const read = courses.map(({ variable }) => byVersion.get(variable.version) as CourseResults);
  const heads = courses.map((course) => (plan.dated ? datedHeads(plan, course) : undefined));

  const numbersOf = (
    at: number,
    index: number,
    treatment: Treatment,
    statistic: string,
    code?: number,
  ): Treated => {
    const { results, references, places } = read[at];
    const { plan: own, reference } = courses[at];
    if (oneStep) return { values: valuesOf(results[index], statistic, 1, code) };
    const treated = treatment.apply(
      valuesOf(results[index], statistic, lengthOf(own.steps), code),
      reference && references && valuesOf(references[index], statistic, lengthOf(reference.steps), code),
    );
    if (!places) return treated;
    const { values, steps } = treated;
    return {
      values: Float64Array.of(values[places[index]]),
      steps: steps && Float64Array.of(steps[places[index]] ?? 0),
    };
  };

  const seriesOf = (at: number, index: number, statistic: Statistic | 'value', code?: number): Series => {
    const [course, target, result] = [courses[at], targets[index], read[at].results[index]];
    const treatment = course.treatments.get(unitOf(statistic)) as Treatment;
    const { label, named, select, asked, choices, covered, nearest } = target;
    const head: SeriesHead = {
      variable: course.variable.name,
      units: treatment.units,
      label,
      select,
      statistic,
      class: code,
      reducer: courses.length > 1 ? course.reducer : undefined,
      cells: result.cells,
      outside: target.outside || undefined,
      covered,
      distance: nearest && Number(nearest.distance.toPrecision(7)),
      timeBounds: course.timeBounds,
      ...heads[at]?.(target, read[at].places?.[index] as number),
    };
    const { values, steps } =
      statistic === 'values'
        ? { values: listsOf(result, course, oneStep), steps: undefined }
        : numbersOf(at, index, treatment, statistic, code);
    const point = plan.dated && asked ? { index: asked.index as number, choices } : undefined;
    return { head, named, singlePrecision: treatment.singlePrecision, values, steps, point };
  };

  const pause = pacer(signal);
  const series: Series[] = [];
  for (const [index, target] of targets.entries()) {
    for (const statistic of statisticsOf(target, plan.statistics)) {
      const classes =
        statistic === 'shares' ? read.flatMap(({ results }) => results[index].shares ?? []) : [];
      const codes = classes.length > 0 ? new Set(classes.map(({ value }) => value)) : [undefined];
      for (const code of codes)
        for (const at of courses.keys()) series.push(seriesOf(at, index, statistic, code));
    }
    if (index % 64 === 63) await pause();
  }
  return { series, warnings: [...byVersion.values()].flatMap(({ warnings }) => warnings) };
}
