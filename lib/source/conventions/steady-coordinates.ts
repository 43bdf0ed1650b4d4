import { wrapLongitude } from '../../grid/crs.ts';
import { type ArrayFile, type ArrayInfo, lastPart, sizeOf } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { roleOf } from '../cf/positions.ts';
import type { Convention } from './file-editor.ts';

const MOST_VALUES_COMPARED = 2 ** 24;
/** Several times float32's rounding. */
const ROUNDING = 1e-6;

function listsAlongTime({ arrays }: Pick<ArrayFile, 'arrays'>): ArrayInfo[] {
  const found = arrays.filter(
    (array) =>
      array.shape.length === 2 &&
      /^(?:valid_|ocean_)?time$/i.test(lastPart(array.dimensions[0])) &&
      roleOf(array) &&
      !array.unreadable &&
      sizeOf(array.shape) <= MOST_VALUES_COMPARED,
  );
  // One step of longitudes and latitudes along the same dimension is a scan line.
  const isScanLine = (array: ArrayInfo): boolean =>
    array.shape[0] < 2 &&
    found.some((other) => other !== array && other.dimensions[1] === array.dimensions[1]);
  return found.filter((array) => !isScanLine(array));
}

/** Tools that join files along time give it to every array, so that `lon(lon)` becomes `lon(time, lon)`. */
export const steadyCoordinates: Convention = {
  recognizes: (file) => listsAlongTime(file).length > 0,
  async restate(editor) {
    const coordinates = listsAlongTime(editor);
    for (const coordinate of coordinates) {
      const [values, length] = [await unpackedValues(editor.file, coordinate), coordinate.shape[1]];
      const largest = values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
      const apart = roleOf(coordinate) === 'lon' ? wrapLongitude : (difference: number): number => difference;
      if (values.some((value, i) => Math.abs(apart(value - values[i % length])) > ROUNDING * largest)) return;
    }
    for (const coordinate of coordinates) editor.regroup(coordinate, [0], [], [0]);
  },
};
