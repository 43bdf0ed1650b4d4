import type { Catalog, UncertainVariable } from '../../catalog/catalog.ts';
import type { FileVariable } from '../../catalog/in-place/variable.ts';
import type { Mask } from '../../cube/packing.ts';
import { Fault, isFault } from '../../errors.ts';
import { runQuery } from '../../series/cells/query.ts';
import { singleLayer } from '../../series/request/select.ts';
import type { StepRange } from '../../time/axis.ts';
import { AREA_OUTSIDE, noSuchData, POINT_OUTSIDE, SHORT_UNCERTAINTY } from './messages.ts';
import { onGlobe } from './on-globe.ts';
import type { SkopeRequest } from './request.ts';
import { type TimeRange, timeRange } from './time.ts';

export interface SkopeSeries extends UncertainVariable {
  time: TimeRange;
  values: Float64Array;
  spread?: Float64Array;
}

/** A range of a variable's steps, or a list of them in another order. */
type Steps = StepRange | Int32Array;

function stepsOfBands({ ranks }: FileVariable, { start, end }: StepRange): Steps {
  return ranks?.subarray(start, end) ?? { start, end };
}

function uncertaintySteps(
  { variable, pairing }: UncertainVariable,
  uncertainty: FileVariable,
  bands: StepRange,
): Steps {
  const times = uncertainty.time.values;
  // Steps that are named after their files cannot share names.
  if (pairing === 'band' || variable.time.kind === 'names') {
    if (times.length >= bands.end) return stepsOfBands(uncertainty, bands);
  } else if (uncertainty.time.kind === variable.time.kind) {
    // Both axes ascend.
    let step = 0;
    const steps = Int32Array.from(variable.time.values.slice(bands.start, bands.end), (time) => {
      while (times[step] < time) step++;
      return times[step] === time ? step : -1;
    });
    if (!steps.includes(-1)) return steps;
  }
  throw new Fault('bad-request', SHORT_UNCERTAINTY);
}

/** The point's values or the polygon's means; nothing for a place outside the grid. */
async function read(
  variable: FileVariable,
  wanted: Steps,
  { place, select }: SkopeRequest,
  mask: Mask,
  signal: AbortSignal,
): Promise<Float64Array | undefined> {
  const listed = wanted instanceof Int32Array;
  const steps = listed
    ? { start: wanted.reduce((a, b) => Math.min(a, b)), end: wanted.reduce((a, b) => Math.max(a, b)) + 1 }
    : wanted;
  // SKOPE takes coordinates as they come, which is all that can be done for a file with no CRS.
  const crs = (await variable.grid()).crs ? undefined : 'native';
  const usable = crs ? place : onGlobe(place);
  if (!usable) return undefined;
  const layers = [singleLayer(variable.dimensions, select)];
  const [{ cells, statistics }] = await runQuery({
    variable,
    places: [usable],
    crs,
    layers,
    steps,
    cells: 'touched',
    statistics: ['mean'],
    mask,
    signal,
  });
  if (cells === 0) return undefined;
  const values = statistics['point' in place ? 'value' : 'mean'];
  return listed ? Float64Array.from(wanted, (step) => values[step - steps.start]) : values;
}

export async function readSkopeSeries(
  catalog: Catalog,
  request: SkopeRequest,
  signal: AbortSignal,
): Promise<SkopeSeries> {
  const { datasetId, variableName, mask } = request;
  const found = await catalog
    .withUncertainty(datasetId, variableName)
    .catch((error) => (isFault(error, 'not-found') ? undefined : Promise.reject(error)));
  if (!found) throw noSuchData(datasetId, variableName);
  const { variable, uncertainty } = found;
  const time = timeRange(request.time, variable);
  const spreadSteps = uncertainty && uncertaintySteps(found, uncertainty, time);
  const [values, spread] = await Promise.all([
    read(variable, stepsOfBands(variable, time), request, mask, signal),
    // A number given as nodata is about the values, and says nothing of the uncertainty's file.
    uncertainty &&
      spreadSteps &&
      read(uncertainty, spreadSteps, request, mask === 'none' ? mask : 'file', signal),
  ]);
  if (!values) throw new Fault('outside', 'point' in request.place ? POINT_OUTSIDE : AREA_OUTSIDE);
  if (uncertainty && !spread) throw new Fault('outside', SHORT_UNCERTAINTY);
  return { ...found, time, values, spread };
}
