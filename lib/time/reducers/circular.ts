import type { Reduce } from './reducer.ts';

export const RADIANS_PER_DEGREE = Math.PI / 180;

/** The direction of a mean of unit vectors, from 0 up to 360. Where they cancel, there is none. */
export function directionOf(meanSine: number, meanCosine: number): number {
  if (!(Math.hypot(meanSine, meanCosine) > 1e-9)) return Number.NaN;
  // Without rounding, 350 and 10 would give 359.99999999999994.
  const degrees = Math.round((Math.atan2(meanSine, meanCosine) / RADIANS_PER_DEGREE) * 1e10);
  return ((degrees + 360e10) % 360e10) / 1e10;
}

function meanDirection(values: Float64Array, from: number, to: number, weights?: Float64Array): number {
  let [sines, cosines, total] = [0, 0, 0];
  for (let step = from; step < to; step++) {
    if (Number.isNaN(values[step])) continue;
    const weight = weights ? weights[step] : 1;
    sines += weight * Math.sin(values[step] * RADIANS_PER_DEGREE);
    cosines += weight * Math.cos(values[step] * RADIANS_PER_DEGREE);
    total += weight;
  }
  return directionOf(sines / total, cosines / total);
}

export const circularMean: Reduce = (values, from, to) => meanDirection(values, from, to);

export const weightedCircularMean: Reduce = (values, from, to, { seconds }) =>
  meanDirection(values, from, to, seconds);
