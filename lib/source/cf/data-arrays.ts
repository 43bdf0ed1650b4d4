import { type ArrayFile, type ArrayInfo, lastPart, sizeOf, textAttribute } from '../arrays.ts';
import type { DatasetOptions } from '../options.ts';
import { arraysNamedBy, namedArray } from './coordinates.ts';
import { givesDates } from './time/coordinate.ts';

const NAMING_ATTRIBUTES = ['coordinates', 'bounds', 'climatology', 'edges', 'grid_mapping'];
const POSITION_NAME =
  /^((nav_|x|cell_)?(lat|lon|long|latitude|longitude)(_(rho|psi|[uvmc]))?|\w+_(bnds|bounds))$/i;

function describesOthers(array: ArrayInfo): boolean {
  const name = lastPart(array.path);
  const isAxis = array.shape.length === 1 && lastPart(array.dimensions[0]) === name;
  const isPosition =
    POSITION_NAME.test(name) || /^(lat|long)itude$/.test(textAttribute(array, 'standard_name') ?? '');
  const { grid_mapping_name: mapping, cf_role: role } = array.attributes;
  // Some writers repeat the name of the grid mapping on the data.
  const isMapping = mapping !== undefined && sizeOf(array.shape) === 1;
  return (
    isAxis || isPosition || isMapping || role !== undefined || (array.shape.length === 1 && givesDates(array))
  );
}

/** The arrays that hold data, as against coordinates, bounds, grid mappings and other scalars. */
export function dataArrays(file: ArrayFile, options: DatasetOptions): ArrayInfo[] {
  const named = new Set(
    file.arrays.flatMap((array) => [
      ...NAMING_ATTRIBUTES.flatMap((attribute) => arraysNamedBy(file, array, attribute)).filter(
        (other) => other !== array,
      ),
      ...[options.x, options.y, options.time].flatMap(
        (name) => (name && namedArray(file, array, name)) || [],
      ),
    ]),
  );
  return file.arrays.filter(
    (array) => array.shape.length > 0 && !named.has(array) && !describesOthers(array),
  );
}
