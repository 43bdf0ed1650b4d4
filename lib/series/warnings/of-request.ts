import { listNames } from '../../errors.ts';
import type { Point } from '../../grid/grid.ts';
import { listOf } from '../../lists.ts';
import { isTotal } from '../../time/step-times.ts';
import type { Warning } from '../../warnings.ts';
import { type Statistic, statisticNamed } from '../cells/statistics.ts';
import { sameValues } from '../periods/timeline.ts';
import type { AskedPlaces } from '../places/asked-places.ts';
import { isValue, type Target } from '../places/targets.ts';
import type { Question, Subject } from '../question.ts';
import {
  accumulationWarning,
  angleWarnings,
  classWarnings,
  directionWarnings,
  runningTotalWarnings,
} from './of-values.ts';

// Warnings that a request earns before any value is read.

export interface Planned {
  question: Question;
  statistics: readonly Statistic[];
  asked: AskedPlaces;
  /** Of each subject. */
  targets: readonly (readonly Target[])[];
}

function labelsOf(targets: readonly Target[], detail: (target: Target) => string = () => ''): string {
  return listNames(
    new Set(targets.map((target) => `"${target.asked?.label ?? target.label}"${detail(target)}`)),
  );
}

function mostlyOutside(targets: readonly Target[]): Warning[] {
  const shapes = targets.filter(({ covered = 1, outside }) => covered < 0.5 && !outside);
  if (shapes.length === 0) return [];
  const named = labelsOf(shapes, ({ covered = 0 }) => ` (${Number((100 * covered).toPrecision(2))}% on it)`);
  const message = `Mostly off the grid: ${named}. The values are of the part that is on the grid alone, whose share each series gives as "covered".`;
  return [{ code: 'mostly-outside', message }];
}

async function swapped(
  { variables: [variable] }: Subject,
  targets: readonly Target[],
  { crs }: AskedPlaces,
): Promise<Warning[]> {
  const outside = targets.filter((target) => target.outside);
  const points = outside.flatMap(({ asked }): Point[] =>
    asked && 'point' in asked.place ? [asked.place.point] : [],
  );
  if (2 * points.length <= targets.length) return [];
  const turned = points.map(([x, y]): Point => [y, x]).filter(([, y]) => crs || Math.abs(y) <= 90);
  const cells = await (await variable.grid()).locate(turned, crs).catch(() => []);
  if (2 * cells.filter((cell) => cell !== undefined).length <= points.length) return [];
  const message = `Most points lie outside the grid, and would lie inside if their longitudes and latitudes were swapped, as ${turned[0].join(',')} for ${turned[0].toReversed().join(',')}. Longitude, or x, comes first: check the columns of points.`;
  return [{ code: 'swapped-coordinates', message }];
}

function sampling(targets: readonly Target[]): Warning[] {
  const atEdge = targets.filter(({ stencil }) => stencil?.atEdge);
  const far = targets.filter(({ nearest }) => nearest?.far);
  const warnings: Warning[] = [];
  if (atEdge.length > 0) {
    const message = `Beyond the outermost cell centres, sample=linear does not extrapolate, and gives the value at the edge: ${labelsOf(atEdge)}.`;
    warnings.push({ code: 'not-interpolated', message });
  }
  if (far.length > 0) {
    const message = `sample=nearest-valid took a cell that lies several cells away, as "distance" shows, for: ${labelsOf(far)}.`;
    warnings.push({ code: 'far-cell', message });
  }
  return warnings;
}

function pointStatistics({ question: { parameters }, statistics, targets }: Planned): Warning[] {
  if (!targets.every((own) => own.every(isValue))) return [];
  const { stats, period, reducer, weights } = parameters;
  const warnings: Warning[] = [];
  const meansAnyway = statistics.join() === 'mean' && period && reducer === undefined;
  if (listOf(stats).some((text) => text.trim() !== '') && !meansAnyway) {
    const [first] = statistics;
    const example = `${period ? '' : 'period=all and '}reducer=${['values', 'shares'].includes(first) ? 'mode' : first}`;
    const message = `stats=${statistics} is over a shape's cells, and has no effect on a point, which has one. For a statistic over time, use ${example}.`;
    warnings.push({ code: 'statistic-of-point', message });
  }
  if (weights !== undefined) {
    const message = 'weights has no effect on a point, which has one cell. To make it a circle, use radius.';
    warnings.push({ code: 'weights-of-point', message });
  }
  return warnings;
}

function dissolvedFeatures({ dissolved }: AskedPlaces): Warning[] {
  if (!dissolved) return [];
  const message = `The features ${listNames(dissolved.map((label) => `"${label}"`))} were dissolved into one shape. For a series for each, use features=each; features=dissolve says that one is meant.`;
  return [{ code: 'dissolved-features', message }];
}

function unusedIncrements({ parameters, subjects }: Question): Warning[] {
  const variables = subjects.map((subject) => subject.variables[0]);
  if (!parameters.increments) return [];
  const known = variables.some(({ intervals, inputs = [] }) =>
    [intervals, ...inputs.map((input) => input.intervals)].some((own) =>
      own?.methods.some((method) => isTotal(method) || method === 'mean'),
    ),
  );
  return variables.flatMap(({ name, traits }) =>
    traits?.mayAccumulate || !known
      ? accumulationWarning(name, 'So increments=true has changed nothing.')
      : [],
  );
}

function absentWeights({ variables: [variable], weights }: Subject): Warning[] {
  if (!weights || weights.traits?.timeless || sameValues(weights.time.values, variable.time.values))
    return [];
  const weighted = new Set(weights.time.values);
  if (variable.time.values.every((time) => weighted.has(time))) return [];
  const message = `weights has no step at some times of "${variable.name}", which are then missing. Only a variable with no time dimension serves every step.`;
  return [{ code: 'weights-lack-steps', message }];
}

/** Arithmetic over cells or between steps, other than a reducer's, on numbers that it does not suit. */
function unsuitable(
  { question, statistics }: Planned,
  { variables }: Subject,
  targets: readonly Target[],
): Warning[] {
  const { transform, window, sample, period } = question.parameters;
  const [variable] = variables;
  const overCells = targets.every(isValue) ? [] : statistics;
  const averages = overCells.filter((name) => statisticNamed(name).averages);
  const keepsValues =
    overCells.length === 0 || overCells.some((name) => statisticNamed(name).unit === 'value');
  const inTime = [transform && `transform=${transform}`, window && `window=${window}`].flatMap((what) =>
    what && keepsValues && !period ? what : [],
  );
  const notCircular = averages.filter((name) => !statisticNamed(name).ofDirections);
  return [
    ...(averages.length > 0
      ? classWarnings(variable, `stats=${averages}`, 'stats=mode or stats=shares')
      : []),
    ...(notCircular.length > 0 ? directionWarnings(variable, `stats=${notCircular}`) : []),
    ...(sample === 'linear' ? classWarnings(variable, 'sample=linear', 'sample=cell') : []),
    ...inTime.flatMap((what) => classWarnings(variable, what, 'period with reducer=mode')),
    ...inTime.flatMap((what) => runningTotalWarnings(variable, what)),
    ...[...averages.map((name) => `stats=${name}`), ...inTime]
      .slice(0, 1)
      .flatMap((what) => angleWarnings(variable, what)),
  ];
}

export async function requestWarnings(planned: Planned): Promise<Warning[]> {
  const { question, asked, targets } = planned;
  const warnings = [...pointStatistics(planned), ...dissolvedFeatures(asked), ...unusedIncrements(question)];
  for (const [index, subject] of question.subjects.entries()) {
    const own = targets[index];
    warnings.push(
      ...subject.variables.flatMap((variable) => variable.warnings ?? []),
      ...unsuitable(planned, subject, own),
      ...absentWeights(subject),
      ...mostlyOutside(own),
      ...sampling(own),
      ...(await swapped(subject, own, asked)),
    );
  }
  return warnings;
}
