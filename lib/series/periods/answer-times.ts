import { Fault } from '../../errors.ts';
import type { TimeAxis, TimeValue } from '../../time/axis.ts';
import { timeLabels } from '../output/time-text.ts';
import type { SeriesParameters } from '../request/parameters.ts';
import { keptSteps, type StepPlan, zoneOf } from './step-plan.ts';
import { noStepsFault } from './steps.ts';
import {
  alignValues,
  checkAlike,
  lengthOf,
  sameValues,
  sharedAxis,
  type Times,
  unionOf,
  wholeAxis,
} from './timeline.ts';
import type { Course } from './treatment.ts';

/** A start and an end for each time, as answers show them. They are null where a variable has no such step. */
export type TimeBounds = [start: TimeValue | null, end: TimeValue | null][];

function valuesOf({ axis, range }: Times): readonly TimeValue[] {
  return axis.values.slice(range.start, range.end);
}

function checkSomeSteps(
  courses: readonly Course[],
  { start, end, months, reference, transform }: SeriesParameters,
): void {
  const empty = (plan?: StepPlan): boolean => plan !== undefined && lengthOf(plan.steps) === 0;
  const noPlan = courses.every(({ plan }) => empty(plan));
  if (!noPlan && !courses.every((course) => empty(course.reference))) return;
  const axis = sharedAxis(courses.map(({ variable }) => variable));
  const inReference = reference !== undefined && (!noPlan || transform === 'normals');
  const ends = inReference ? reference.split('/').map((text) => text || undefined) : [start, end];
  const { message } = noStepsFault(axis, ends[0], ends.at(-1));
  const inMonths =
    months === undefined
      ? message
      : message.replace('There is no step', `There is no step in the months ${months}`);
  throw new Fault('outside', (inReference ? 'The reference, start/end, is wrong. ' : '') + inMonths);
}

/** The times that the courses share in one answer. It tells each course where its own lie among them. */
export function shareTimes(courses: readonly Course[], parameters: SeriesParameters): Times {
  checkAlike(courses.map(({ variable }) => variable));
  checkSomeSteps(courses, parameters);
  const [{ times: first, variable }] = courses;
  const zone = zoneOf(variable.time, parameters);
  const alike = ({ times }: Course): boolean =>
    times === first ||
    (times.axis.values === first.axis.values &&
      times.range.start === first.range.start &&
      times.range.end === first.range.end) ||
    sameValues(valuesOf(times), valuesOf(first));
  if (courses.every(alike)) return { ...first, zone };
  const own = courses.map(({ times }): TimeAxis => ({ ...times.axis, values: valuesOf(times) }));
  const union = unionOf(own);
  // Each variable's one period is the same period, whichever step it begins with.
  const whole = parameters.period === 'all';
  const axis = whole ? { ...union, values: union.values.slice(0, 1) } : union;
  courses.forEach((course, index) => {
    const places = new Map(own[index].values.map((value, place) => [whole ? axis.values[0] : value, place]));
    course.sources = Int32Array.from(axis.values, (value) => places.get(value) ?? -1);
  });
  return { ...wholeAxis(axis), zone };
}

/** The start and end of each of a course's values: of its period, or else of its step's interval. */
export function spansOf({
  variable: { time, intervals },
  plan,
}: Course): [starts: Float64Array, ends: Float64Array] {
  const { periods } = plan;
  const steps = keptSteps(plan);
  const side = (edge: 'start' | 'end', ofSteps = time.values as readonly number[]): Float64Array =>
    periods
      ? Float64Array.from(periods, (period) => period[edge])
      : Float64Array.from(steps, (step) => ofSteps[step]);
  return [side('start', intervals?.starts), side('end', intervals?.ends)];
}

export function boundsLabels({ axis, zone }: Times, spans: readonly Float64Array[]): TimeBounds {
  const [starts, ends] = spans.map((edges) => {
    const labels = timeLabels({
      ...wholeAxis({ ...axis, values: Array.from(edges, (edge) => edge || 0) }),
      zone,
    });
    return labels.map((label, index) => (Number.isNaN(edges[index]) ? null : label));
  });
  return starts.map((start, index) => [start, ends[index]]);
}

/** The bounds that hold every course's, and the own bounds of each course that has others. */
export function timeBoundsOf(
  courses: readonly Course[],
  times: Times,
): { all: TimeBounds; own: Map<Course, TimeBounds> } {
  if (times.axis.kind === 'names')
    throw new Fault('bad-request', 'timeBounds needs steps that are dates or numbers, and these are names.');
  const spans = courses.map((course) => spansOf(course).map((edges) => alignValues(edges, course)));
  const widest = [Math.min, Math.max].map((pick, side) =>
    spans[0][side].map((_, at) =>
      pick(...spans.map((own) => own[side][at]).filter((edge) => !Number.isNaN(edge))),
    ),
  );
  const differs = (own: Float64Array[]): boolean =>
    own.some((edges, side) => edges.some((edge, at) => !Number.isNaN(edge) && edge !== widest[side][at]));
  const own = courses.flatMap((course, i) =>
    differs(spans[i]) ? [[course, boundsLabels(times, spans[i])] as const] : [],
  );
  return { all: boundsLabels(times, widest), own: new Map(own) };
}
