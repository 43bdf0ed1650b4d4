import { RADIANS } from '../../../grid/crs.ts';

/** A longitude and latitude as seen on a sphere whose south pole has been moved to `southPole`. All in degrees. */
export function toRotated(
  [longitude, latitude]: [number, number],
  southPole: [number, number],
): [number, number] {
  const [east, north, tilt] = [longitude - southPole[0], latitude, southPole[1] + 90].map(
    (angle) => angle * RADIANS,
  );
  const [x, y, z] = [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
  const [turnedX, turnedZ] = [
    x * Math.cos(tilt) + z * Math.sin(tilt),
    z * Math.cos(tilt) - x * Math.sin(tilt),
  ];
  return [Math.atan2(y, turnedX) / RADIANS, Math.asin(turnedZ) / RADIANS];
}
