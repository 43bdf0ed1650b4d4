// GRIB 1's grid description section, for the kinds of grid in code table 6.
import { CENTRE, type Field } from '../field.ts';
import {
  cone,
  type GridDefinition,
  IAU_1965,
  polar,
  reduced,
  refuse,
  refuseReduced,
  sphere,
  UnknownGrid,
  wrapped,
} from './definition.ts';

export function edition1Grid({ gridSection: grid, centre, points }: Field): GridDefinition {
  const kind = grid.uint(6);
  if (![0, 1, 3, 4, 5, 8, 10, 14].includes(kind))
    throw new UnknownGrid(`Its kind of grid (${kind}) is not supported.`);
  const isReduced = grid.isMissing(7, 2);
  if (grid.isMissing(9, 2) || (isReduced && kind !== 0 && kind !== 4)) refuseReduced();
  const angle = (position: number): number => grid.int(position, 3) / 1000;
  const point = (position: number): [number, number] => [angle(position + 3), angle(position)];
  const common = {
    width: grid.uint(7, 2),
    height: grid.uint(9, 2),
    scanning: grid.uint(28) & 0xe0,
    first: point(11),
  };
  // NCEP's models are not on the sphere that GRIB 1 prescribes.
  const earth = grid.uint(17) & 64 ? IAU_1965 : sphere(centre === CENTRE.ncep ? 6371200 : 6367470);
  const projected = (definition: string, at: number): GridDefinition => ({
    ...common,
    projection: `+proj=${definition} ${earth} +units=m`,
    cell: [grid.uint(at, 3), grid.uint(at + 3, 3)],
  });
  if (kind === 1) return projected(`merc +lat_ts=${angle(24)} +lon_0=${wrapped(angle(14))}`, 29);
  if (kind === 3 || kind === 8)
    return projected(cone(kind === 3 ? 'lcc' : 'aea', angle(29), angle(32), angle(18)), 21);
  if (kind === 5) return projected(polar(grid.uint(27) >= 128, 60, angle(18)), 21);
  const isRotated = kind === 10 || kind === 14;
  if (isRotated && grid.ibmFloat(39) !== 0)
    refuse('Its grid is turned about its rotated pole, which is not supported.');
  const geographic = {
    ...common,
    last: point(18),
    spacing: [24, 26].map((at) => (grid.isMissing(at, 2) ? 0 : grid.uint(at, 2) / 1000)) as [number, number],
    resolution: 1e-3,
    gaussian: kind === 4 || kind === 14 ? grid.uint(26, 2) : undefined,
    southPole: isRotated ? point(33) : undefined,
  };
  // The lengths of the rows follow the vertical coordinates.
  const list = grid.uint(5) + 4 * grid.uint(4);
  return isReduced
    ? reduced(
        geographic,
        Array.from({ length: common.height }, (_, row) => grid.uint(list + 2 * row, 2)),
        points,
      )
    : geographic;
}
