// Statistics of directions in degrees, from the mean of their unit vectors: 350° and 10° average to 0°, not 180°.

const RADIANS = Math.PI / 180;
/** A mean vector shorter than this is rounding: the directions cancel, and have no mean. */
const NO_LENGTH = 1e-12;

/** The mean vector, turned so that the first direction is 0. Equal directions then give themselves exactly. */
function meanVector(values: Float64Array, weights: Float64Array): { along: number; across: number } {
  let [along, across, total] = [0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    const angle = (values[i] - values[0]) * RADIANS;
    along += weights[i] * Math.cos(angle);
    across += weights[i] * Math.sin(angle);
    total += weights[i];
  }
  return { along: along / total, across: across / total };
}

/** From 0 up to 360, or from -180 up to 180 where a direction is negative. */
export function circularMean(values: Float64Array, weights: Float64Array): number {
  const { along, across } = meanVector(values, weights);
  if (Math.hypot(along, across) < NO_LENGTH) return Number.NaN;
  const angle = values[0] + Math.atan2(across, along) / RADIANS;
  const least = values.some((value) => value < 0) ? -180 : 0;
  const turned = angle - 360 * Math.floor((angle - least) / 360);
  // A hair short of a whole turn is north, which rounding has missed.
  return Math.abs(turned - least - 180) > 180 - 1e-10 ? least : turned;
}

/** √(−2 ln R) in degrees, where R is the length of the mean vector. */
export function circularDeviation(values: Float64Array, weights: Float64Array): number {
  const { along, across } = meanVector(values, weights);
  const length = Math.hypot(along, across);
  return length < NO_LENGTH ? Number.NaN : Math.sqrt(Math.max(0, -2 * Math.log(length))) / RADIANS;
}
