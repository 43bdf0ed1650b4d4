import { createHash } from 'node:crypto';
import type { Dimension, Variable } from '../catalog/dataset.ts';
import type { Coordinate } from '../catalog/records/record.ts';
import { bytesPerValue, isFloat } from '../codec/numbers.ts';
import { inOwnType } from '../cube/packing.ts';
import { Fault } from '../errors.ts';
import { boundsBetween, noStepsFault, stepsBetween } from '../series/periods/steps.ts';
import { checkDimensionNames, selectionsOf } from '../series/request/select.ts';
import type { Services } from '../services.ts';
import { compareValues, type TimeAxis } from '../time/axis.ts';
import type { Warning } from '../warnings.ts';
import { groupByPeriod, picksAValue } from './composite.ts';
import { type Cut, cutOf, isRegular } from './cut.ts';
import { placementOf } from './cut-space.ts';
import { type Encoding, isScaled, losslessEncoding, type Scaling } from './encoding.ts';
import { netCdfName } from './netcdf.ts';
import type { ExportSettings, Reducer } from './request.ts';
import type { Placement } from './vrt.ts';

/** Consecutive output steps, which are made together. */
export interface Batch {
  first: number;
  count: number;
}

export interface ExportPlan {
  settings: ExportSettings;
  variable: Variable;
  /** What the files' names start with. */
  stem: string;
  /** The user's name for the one file. */
  fileName?: string;
  warnings: Warning[];
  cut: Cut;
  /** For COGs. */
  placement?: Placement;
  /** With only the selected values. */
  dimensions: Dimension[];
  layers: Coordinate[][];
  time: TimeAxis;
  timeBounds?: number[];
  /** For each output step, the variable's steps that make it, in time order. */
  sources: number[][];
  reducer: Reducer;
  encoding: Encoding & Scaling;
  stepsPerChunk: number;
  batches: Batch[];
  /** Changes if the dataset does in a way that would make batches disagree. */
  signature: string;
}

export interface ExportLimits {
  /** Of output, on disk at once. */
  batchBytes?: number;
  /** Of source values, in memory at once. */
  windowBytes?: number;
}

const BATCH_BYTES = 512 * 1024 ** 2;
const CHUNK_BYTES = 1024 ** 2;
/** GDAL takes a moment for each, and a part of a job has minutes. */
const MOST_COGS_IN_A_BATCH = 256;

function selected({ dimensions }: Variable, select: ExportSettings['select'] = {}): Dimension[] {
  checkDimensionNames(select, dimensions);
  return dimensions.map((dimension) => {
    if (!Object.hasOwn(select, dimension.name)) return dimension;
    const chosen = new Set(selectionsOf([dimension], select).flatMap(({ choices }) => choices[0].indices));
    return { ...dimension, values: dimension.values.filter((_, index) => chosen.has(index)) };
  });
}

function timeline(
  { time }: Variable,
  { start, end, period }: ExportSettings,
): Pick<ExportPlan, 'time' | 'timeBounds' | 'sources'> {
  const range = stepsBetween(time, start, end);
  const { low, high } = boundsBetween(time, start, end);
  const at = (step: number): number => (time.kind === 'names' ? step : (time.values[step] as number));
  // A file that is read in place may have its steps in any order.
  const steps = Array.from({ length: range.end - range.start }, (_, i) => range.start + i)
    .filter((step) => at(step) >= low && at(step) <= high)
    .sort((a, b) => compareValues(at(a), at(b)));
  if (steps.length === 0) throw noStepsFault(time, start, end);
  if (time.kind !== 'dates' && period && period !== 'raw')
    throw new Fault(
      'bad-request',
      `The steps have no dates, so they have no ${period}. The period "raw" works.`,
    );
  const groups = groupByPeriod(steps, at, period, time.kind === 'dates' ? time.calendar : 'standard');
  return {
    time: {
      ...time,
      values: groups.map((group) => (time.kind === 'names' ? time.values[group.start] : group.start)),
    },
    timeBounds: period && groups.flatMap((group) => [group.start, group.end]),
    sources: groups.map(({ members }) => members),
  };
}

/** The dataset's own type and packing where they hold the results exactly, and floats otherwise. */
function encodingOf(variable: Variable, reducer: Reducer): Encoding & Scaling {
  const { dataType, packing, uniformlyPacked, singlePrecision } = variable;
  // Values come unpacked, and only small integers can be told again from them for certain.
  const recoverable =
    !isScaled(packing) || (bytesPerValue(dataType) <= 2 && packing.scale !== 0 && resolves(variable));
  if (!picksAValue(reducer) || !uniformlyPacked || isFloat(dataType) || !recoverable)
    return { type: singlePrecision ? 'float32' : 'float64' };
  const setAside = packing.missing?.map(Number).find((code) => inOwnType(dataType, code) === code);
  return { ...losslessEncoding(dataType, setAside), scale: packing.scale, offset: packing.offset };
}

/** Whether neighbouring stored numbers unpack to different values. */
function resolves({ packing: { scale = 1, offset = 0 }, singlePrecision }: Variable): boolean {
  return Math.abs(offset / scale) < (singlePrecision ? 2 ** 21 : 2 ** 48);
}

export async function planExport(
  { catalog }: Services,
  settings: ExportSettings,
  { signal, fileName, batchBytes = BATCH_BYTES }: ExportLimits & { signal?: AbortSignal; fileName?: string },
): Promise<ExportPlan> {
  const variable = await catalog.variable(settings.dataset, settings.variable);
  const kind: string = variable.gridSpec.kind;
  if (!isRegular(variable.gridSpec) && kind !== 'curvilinear') {
    const way = kind === 'mesh' ? 'Use "rasterdrill mesh export".' : 'Ask for its series instead.';
    throw new Fault('unsupported', `"${variable.name}" does not lie on a grid of rows and columns. ${way}`);
  }
  const dimensions = selected(variable, settings.select);
  const layers = dimensions.reduce<Coordinate[][]>(
    (all, { values }) => all.flatMap((layer) => values.map((value) => [...layer, value])),
    [[]],
  );
  const steps = timeline(variable, settings);
  if (fileName && settings.format === 'cog' && steps.sources.length > 1) {
    throw new Fault(
      'bad-request',
      `A COG holds one step, and there are ${steps.sources.length}. Choose one with start and end, reduce them with period=all, or name a .nc file.`,
    );
  }
  const cut = await cutOf(variable, settings, signal);
  const placement = settings.format === 'cog' ? placementOf(variable, cut) : undefined;
  const reducer = settings.reducer ?? (settings.period ? 'mean' : 'mosaic');
  const encoding = encodingOf(variable, reducer);

  const total = steps.sources.length;
  const imageBytes = cut.rows * cut.columns * bytesPerValue(encoding.type);
  // A batch reads all the steps of its periods, so it holds fewer where periods are long.
  const depth = steps.sources.reduce((count, { length }) => count + length, 0) / total;
  const fit = Math.max(1, Math.floor(batchBytes / (imageBytes * layers.length * depth)));
  const stepsPerChunk =
    settings.format === 'zarr' ? Math.min(total, fit, Math.ceil(CHUNK_BYTES / imageBytes)) : 1;
  const size = placement ? Math.min(fit, MOST_COGS_IN_A_BATCH) : fit - (fit % stepsPerChunk);
  const batches = Array.from({ length: Math.ceil(total / size) }, (_, index) => ({
    first: index * size,
    count: Math.min(size, total - index * size),
  }));
  const shape = [steps.time, steps.sources.map(({ length }) => length), layers, encoding, variable.gridSpec];
  return {
    settings,
    variable,
    stem: netCdfName(`${settings.dataset}_${variable.name}`),
    fileName,
    warnings: [...(variable.warnings ?? [])],
    cut,
    placement,
    dimensions,
    layers,
    ...steps,
    reducer,
    encoding,
    stepsPerChunk,
    batches,
    signature: createHash('sha256').update(JSON.stringify(shape)).digest('hex').slice(0, 24),
  };
}
