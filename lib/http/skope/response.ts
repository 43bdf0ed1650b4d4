import { jsonNumbers } from '../../codec/number-text.ts';
import { csvAsJson } from './csv.ts';
import type { SkopeRequest } from './request.ts';
import type { SkopeSeries } from './series.ts';
import { timeText } from './time.ts';

function nodataInForce({ mask }: SkopeRequest, { variable }: SkopeSeries): number | string | null {
  if (mask === 'none') return null;
  if (mask === 'file') return variable.packing.missing?.[0] ?? null;
  return Number.isNaN(mask) ? 'NaN' : mask;
}

function boundsOf(values: Float64Array, spread: Float64Array): [Float64Array, Float64Array] {
  const [lower, upper] = [new Float64Array(values.length), new Float64Array(values.length)];
  for (let i = 0; i < values.length; i++) {
    lower[i] = values[i] - spread[i];
    upper[i] = values[i] + spread[i];
  }
  return [lower, upper];
}

function anyMissing(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return true;
  return false;
}

/** The answer's JSON, put together by hand because the long members are already text. */
export function responseBody(request: SkopeRequest, series: SkopeSeries): string {
  const { datasetId, variableName, boundaryGeometry } = request;
  const { variable, uncertainty, time, values, spread } = series;
  const point = 'point' in request.place;
  const single = point && variable.singlePrecision;
  const bounds = spread && boundsOf(values, spread);
  // The digits past float32's in a difference of two float32s are noise.
  const singleBounds = single && uncertainty?.singlePrecision === true;
  const [lower, upper] = [0, 1].map((side) =>
    bounds && request.array
      ? jsonNumbers(
          singleBounds ? new Float64Array(new Float32Array(bounds[side])) : bounds[side],
          singleBounds,
        )
      : null,
  );
  const head = JSON.stringify({
    datasetId,
    variableName,
    boundaryGeometry,
    start: timeText(time.resolution, time.zero + time.start),
    end: timeText(time.resolution, time.zero + time.end - 1),
    startIndex: time.start,
    endIndex: time.end - 1,
  });
  const tail = JSON.stringify({ nodata: nodataInForce(request, series), containsNodata: anyMissing(values) });
  const array = request.array ? jsonNumbers(values, single) : null;
  const csv = request.csv ? csvAsJson({ name: variableName, time, values, bounds, point }) : null;
  return `${head.slice(0, -1)},"values":${array},"lowerBounds":${lower},"upperBounds":${upper},"csv":${csv},${tail.slice(1)}`;
}
