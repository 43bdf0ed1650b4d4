import type { Catalog } from '../catalog/catalog.ts';
import type { Dimension } from '../catalog/dataset.ts';
import type { Coordinate } from '../catalog/records/record.ts';
import { type Rectangle, split } from '../cube/block.ts';
import type { Cube } from '../cube/cube.ts';
import { suspectedFillWarning } from '../cube/suspected-fills.ts';
import { Fault } from '../errors.ts';
import type { CellSpan } from '../grid/grid.ts';
import { type DerivedVariable, inputsOf } from '../series/derived/derived.ts';
import { openDerived } from '../series/derived/open.ts';
import { choiceFor, type Reduction, reductionOf } from '../series/periods/reduction.ts';
import { keptSteps, planSteps } from '../series/periods/step-plan.ts';
import { noStepsFault } from '../series/periods/steps.ts';
import { checkDimensionNames, combinations, selectionsOf } from '../series/request/select.ts';
import type { StepRange, TimeAxis } from '../time/axis.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import { seriesPeriod } from './composite.ts';
import { type Cut, cutOf } from './cut.ts';
import type { ExportSettings } from './request.ts';

/** The images that a request asks for, on the dataset's own grid: one for each step or period, and each layer. */
export interface Images {
  variable: DerivedVariable;
  cut: Cut;
  /** With only the selected values. */
  dimensions: Dimension[];
  layers: Coordinate[][];
  /** Of the images. */
  time: TimeAxis;
  /** The start and end of each image's time, in pairs. */
  timeBounds?: number[];
  /** The variable's steps that go into the images, in time order. */
  steps: Int32Array;
  /** For each image, which of `steps` make it. */
  groups: { from: number; to: number }[];
  /** Absent where each image is one step. */
  reduction?: Reduction;
  units?: string;
  warnings: Warning[];
}

/** Consecutive times of the images, which are made together. */
export interface Batch {
  first: number;
  count: number;
}

/** A rectangle of one image. NaN is missing. */
export interface ImagePiece {
  /** Counted from the batch's first. */
  step: number;
  layer: number;
  window: Rectangle;
  values: Float64Array;
}

export interface ReadOptions {
  /** Of source values, in memory at once. */
  windowBytes?: number;
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

const WINDOW_BYTES = 64 * 1024 ** 2;
const WIDEST_STRIP = 512;

function selected(all: readonly Dimension[], select: ExportSettings['select'] = {}): Dimension[] {
  checkDimensionNames(select, all);
  return all.map((dimension) => {
    if (!Object.hasOwn(select, dimension.name)) return dimension;
    const chosen = new Set(selectionsOf([dimension], select).flatMap(({ choices }) => choices[0].indices));
    return { ...dimension, values: dimension.values.filter((_, index) => chosen.has(index)) };
  });
}

/** The one variable or formula that a request names, ready for its reducer. */
export async function openImageVariable(
  catalog: Catalog,
  settings: Pick<
    ExportSettings,
    'dataset' | 'variable' | 'expression' | 'units' | 'increments' | 'reducer' | 'select'
  >,
): Promise<DerivedVariable> {
  const choice = choiceFor(settings.reducer, { ...settings, selected: Object.keys(settings.select ?? {}) });
  const variables = await openDerived(catalog, settings.dataset, choice);
  if (variables.length === 1) return variables[0];
  throw new Fault('bad-request', 'An image is of one variable or one formula. Ask for each by itself.');
}

/** An image shows every cell, so it has any suspected fill that the variable has. */
export function imageWarnings(variable: DerivedVariable): Warning[] {
  const fills = inputsOf(variable).flatMap(({ name, traits }) =>
    traits?.suspectedFills?.length ? suspectedFillWarning(name, traits.suspectedFills) : [],
  );
  return [...(variable.warnings ?? []), ...fills];
}

export async function planImages(
  variable: DerivedVariable,
  settings: ExportSettings,
  signal?: AbortSignal,
): Promise<Images> {
  const dimensions = selected(variable.dimensions, settings.select);
  const plan = planSteps(variable, { ...settings, period: seriesPeriod(settings.period) });
  const steps = keptSteps(plan);
  if (steps.length === 0) throw noStepsFault(variable.time, settings.start, settings.end);
  const { periods, times } = plan;
  const { intervals } = variable;
  const reduction = periods && reductionOf(settings.reducer ?? 'mean', variable, plan, settings.units);
  return {
    variable,
    cut: await cutOf(variable, settings, signal),
    dimensions,
    layers: combinations(dimensions.map(({ values }) => values)),
    time: { ...times.axis, values: times.axis.values.slice(times.range.start, times.range.end) },
    timeBounds: periods
      ? periods.flatMap(({ start, end }) => [start, end])
      : intervals && [...steps].flatMap((step) => [intervals.starts[step], intervals.ends[step]]),
    steps,
    groups: periods ?? Array.from(steps, (_, from) => ({ from, to: from + 1 })),
    reduction,
    units: reduction ? reduction.units : variable.units,
    warnings: distinctWarnings([...imageWarnings(variable), ...(reduction?.warnings ?? [])]),
  };
}

/** The series of each cell of a window, one after another. Cells outside the shape are NaN. */
async function readWindow(
  cube: Cube,
  cut: Cut,
  window: Rectangle,
  steps: StepRange,
  into: Float64Array,
  signal?: AbortSignal,
): Promise<void> {
  const spans: (CellSpan & { at: number })[] = [];
  for (let row = 0; row < window.rows; row++) {
    for (const { start, length, column } of cut.stretches[window.row + row]) {
      const [from, to] = [
        Math.max(column, window.column),
        Math.min(column + length, window.column + window.columns),
      ];
      if (from < to)
        spans.push({
          start: start + from - column,
          length: to - from,
          at: row * window.columns + from - window.column,
        });
    }
  }
  spans.sort((a, b) => a.start - b.start);
  const depth = steps.end - steps.start;
  into.fill(Number.NaN, 0, window.rows * window.columns * depth);
  if (spans.length === 0) return;
  await cube.read({ spans, steps, signal }, ({ span, cell, cells, positions, values }) => {
    const first = spans[span].at + cell - spans[span].start;
    for (let c = 0, from = 0; c < cells; c++)
      for (let k = 0; k < positions.length; k++) into[(first + c) * depth + positions[k]] = values[from++];
  });
}

/** Makes a batch's images a window of cells at a time, so that only that window's series are in memory. */
export async function* readImages(
  { variable, cut, layers, reduction, ...images }: Images,
  { first, count }: Batch,
  { onProgress, signal, windowBytes = WINDOW_BYTES }: ReadOptions,
): AsyncGenerator<ImagePiece> {
  const groups = images.groups.slice(first, first + count);
  const [from, to] = [groups[0].from, groups[count - 1].to];
  const kept = images.steps.subarray(from, to);
  const steps = {
    start: kept.reduce((a, b) => Math.min(a, b)),
    end: kept.reduce((a, b) => Math.max(a, b)) + 1,
  };
  const facts = {
    seconds: reduction?.facts.seconds?.subarray(from, to),
    afterGap: reduction?.facts.afterGap?.subarray(from, to),
  };
  const depth = steps.end - steps.start;
  const most = Math.min(cut.rows * cut.columns, Math.max(1, Math.floor(windowBytes / (8 * depth))));
  // Thin strips across a wide grid would decode each of its tiles many times.
  const columns = Math.min(
    cut.columns,
    most,
    cut.columns <= WIDEST_STRIP ? most : Math.max(Math.ceil(Math.sqrt(most)), Math.floor(most / 256)),
  );
  const whole = { row: 0, rows: cut.rows, column: 0, columns: cut.columns };
  const windows = [...split(whole, columns, Math.floor(most / columns))];
  const series = new Float64Array(most * depth);
  const own = new Float64Array(kept.length);
  let done = 0;
  for (const [layer, coordinates] of layers.entries()) {
    for (const window of windows) {
      signal?.throwIfAborted();
      await readWindow(variable.cube(coordinates), cut, window, steps, series, signal);
      for (const [step, group] of groups.entries()) {
        const [start, end] = [group.from - from, group.to - from];
        const values = new Float64Array(window.rows * window.columns);
        for (let cell = 0; cell < values.length; cell++) {
          for (let i = start; i < end; i++) own[i] = series[cell * depth + kept[i] - steps.start];
          values[cell] = reduction ? reduction.reduce(own, start, end, facts) : own[start];
        }
        // A count would otherwise give 0 where the shape does not reach.
        if (reduction?.gives === 'count') blankOutside(cut, window, values);
        yield { step, layer, window, values };
      }
      onProgress?.(++done, layers.length * windows.length);
    }
  }
}

function blankOutside({ stretches }: Cut, window: Rectangle, values: Float64Array): void {
  for (let row = 0; row < window.rows; row++) {
    const inside = stretches[window.row + row];
    for (let i = 0, at = window.column; i < window.columns; i++, at++) {
      if (!inside.some(({ column, length }) => at >= column && at < column + length))
        values[row * window.columns + i] = Number.NaN;
    }
  }
}
