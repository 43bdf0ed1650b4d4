// GRIB 2's grid definition templates 3.n.
import type { Field } from '../field.ts';
import type { Octets } from '../octets.ts';
import {
  cone,
  type Geographic,
  type GridDefinition,
  IAU_1965,
  polar,
  reduced,
  refuse,
  refuseReduced,
  SCANNING,
  sphere,
  UnknownGrid,
  wrapped,
} from './definition.ts';
import { toRotated } from './rotation.ts';

const MOST_ROWS = 2 ** 16;

/** Code table 3.2. Nothing for a shape that is unknown, or whose size the message leaves out. */
function earthOf(grid: Octets): string | undefined {
  const axes = (unit: number): string =>
    `+a=${(grid.scaled(21) as number) * unit} +b=${(grid.scaled(26) as number) * unit}`;
  // Shape 3 is meant to be in kilometres, and is often in metres.
  const shapes = [
    sphere(6367470),
    sphere(grid.scaled(16)),
    IAU_1965,
    axes((grid.scaled(21) as number) > 1e5 ? 1 : 1000),
    '+ellps=GRS80',
    '+ellps=WGS84',
    sphere(6371229),
    axes(1),
    sphere(6371200),
    '+ellps=airy',
    '+ellps=WGS84',
  ];
  const earth = shapes[grid.uint(15)];
  return earth && !/undefined|NaN|=0\b/.test(earth) ? earth : undefined;
}

/** Template 3.12, in centimetres. The Met Office may give its two corners against the direction of scanning. */
function transverseMercator(grid: Octets, size: { width: number; height: number }): GridDefinition {
  const metres = (position: number): number => grid.int(position, 4) / 100;
  const scanning = grid.uint(60);
  const cell: [number, number] = [metres(61), metres(65)];
  const startOf = (first: number, last: number, span: number, isRising: boolean): number => {
    if (Math.abs(Math.abs(last - first) - span) > span / 1000 + 1) return first;
    return isRising ? Math.min(first, last) : Math.max(first, last);
  };
  const origin = `+lat_0=${grid.int(39, 4) / 1e6} +lon_0=${wrapped(grid.int(43, 4) / 1e6)}`;
  const scale = Number(grid.float(48).toPrecision(7));
  return {
    ...size,
    scanning,
    cell,
    first: [
      startOf(metres(69), metres(77), cell[0] * (size.width - 1), !(scanning & SCANNING.westward)),
      startOf(metres(73), metres(81), cell[1] * (size.height - 1), (scanning & SCANNING.northward) > 0),
    ],
    isFirstProjected: true,
    isEarthAssumed: earthOf(grid) === undefined,
    projection: `+proj=tmerc ${origin} +k_0=${scale} +x_0=${metres(52)} +y_0=${metres(56)} ${earthOf(grid) ?? '+ellps=WGS84'} +units=m`,
  };
}

/** Template 3.90. A cell is a step in the angle at which a geostationary satellite scans. */
function spaceView(grid: Octets, size: { width: number; height: number }): GridDefinition {
  if (grid.int(39, 4) !== 0 || grid.int(65, 4) !== 0 || grid.isMissing(69, 4) || grid.uint(69, 4) <= 1e6)
    refuse('It is a view from space, but not an upright one from a geostationary satellite.');
  const stated = earthOf(grid);
  const axes = stated?.startsWith('+a=') ? stated : '+a=6378137 +b=6356752.314';
  const [a, b] = Array.from(axes.matchAll(/=(\S+)/g), ([, length]) => Number(length));
  const distance = grid.uint(69, 4) / 1e6;
  const height = (distance - 1) * a;
  // The Earth's apparent diameter is given in cells.
  const diameter = 2 * Math.asin(1 / distance) * height;
  const cell: [number, number] = [diameter / grid.uint(48, 4), ((b / a) * diameter) / grid.uint(52, 4)];
  const scanning = grid.uint(64);
  const [column, row] = [
    grid.uint(56, 4) / 1000 - grid.uint(73, 4),
    grid.uint(60, 4) / 1000 - grid.uint(77, 4),
  ];
  return {
    ...size,
    scanning,
    cell,
    first: [
      column * cell[0] * (scanning & SCANNING.westward ? 1 : -1),
      row * cell[1] * (scanning & SCANNING.northward ? -1 : 1),
    ],
    isFirstProjected: true,
    projection: `+proj=geos +lon_0=${wrapped(grid.int(43, 4) / 1e6)} +h=${height.toFixed(3)} +sweep=y ${axes} +units=m`,
  };
}

/** NCEP's template 3.32769, a rotated grid that gives its centre and its corners in true degrees. */
function rotatedAboutCentre(grid: Geographic, corner: [number, number] | undefined): Geographic {
  const [longitude, latitude] = grid.last;
  const southPole: [number, number] = [wrapped(longitude), latitude - 90];
  const first = toRotated(grid.first, southPole);
  return { ...grid, southPole, first, last: corner ? toRotated(corner, southPole) : [-first[0], -first[1]] };
}

const GEOGRAPHIC_TEMPLATES = [0, 1, 40, 41, 32769];
/** 13, 23 and 33 are 10, 20 and 30 with notes on the model's domain after them. */
const PROJECTED_TEMPLATES = [10, 12, 13, 20, 23, 30, 31, 33, 90, 140];

export function edition2Grid({ gridSection: grid, points }: Field): GridDefinition {
  const kind = grid.uint(13, 2);
  if (kind === 101)
    refuse(
      'It is on an unstructured grid, whose cells the file does not describe. Add them with "cdo -f nc setgrid,GRIDFILE".',
    );
  const isProjected = PROJECTED_TEMPLATES.includes(kind);
  if (!isProjected && !GEOGRAPHIC_TEMPLATES.includes(kind))
    throw new UnknownGrid(`Its grid template (3.${kind}) is not supported.`);
  const lengthBytes = grid.uint(11);
  if (lengthBytes > 0 && ((kind !== 0 && kind !== 40) || grid.uint(35, 4) >= MOST_ROWS)) refuseReduced();
  const size = { width: grid.uint(31, 4), height: grid.uint(35, 4) };
  const rowLengths = Array.from({ length: lengthBytes && size.height }, (_, row) =>
    grid.uint(73 + lengthBytes * row, lengthBytes),
  );
  if (lengthBytes === 0 && size.width * size.height !== points)
    refuse('Its grid has another number of points than its rows and columns make.');
  if (kind === 12) return transverseMercator(grid, size);
  if (kind === 90) return spaceView(grid, size);
  const hasOwnUnit =
    !isProjected && [39, 43].every((position) => grid.uint(position, 4) > 0 && !grid.isMissing(position, 4));
  const perDegree = hasOwnUnit ? grid.uint(43, 4) / grid.uint(39, 4) : 1e6;
  const angle = (position: number): number => grid.int(position, 4) / perDegree;
  const point = (position: number): [number, number] => [angle(position + 4), angle(position)];
  const projected = (definition: string, at: number, scanning: number): GridDefinition => ({
    ...size,
    scanning: grid.uint(scanning),
    first: point(39),
    projection: `+proj=${definition} ${earthOf(grid) ?? ([3, 7].includes(grid.uint(15)) ? '+ellps=WGS84' : sphere(6371229))} +units=m`,
    cell: [grid.uint(at, 4) / 1000, grid.uint(at + 4, 4) / 1000],
    isEarthAssumed: earthOf(grid) === undefined,
  });
  if (kind === 10 || kind === 13)
    return projected(`merc +lat_ts=${angle(48)} +lon_0=${wrapped(angle(43))}`, 65, 60);
  if (kind === 20 || kind === 23) return projected(polar(grid.uint(64) >= 128, angle(48), angle(52)), 56, 65);
  if (kind === 140) return projected(`laea +lat_0=${angle(47)} +lon_0=${wrapped(angle(51))}`, 56, 64);
  if (isProjected)
    return projected(cone(kind === 31 ? 'aea' : 'lcc', angle(66), angle(70), angle(52)), 56, 65);
  const isRotated = kind === 1 || kind === 41;
  if (isRotated && grid.uint(81, 4) !== 0 && !grid.isMissing(81, 4))
    refuse('Its grid is turned about its rotated pole, which is not supported.');
  const geographic = {
    ...size,
    scanning: grid.uint(72),
    first: point(47),
    last: point(56),
    spacing: [64, 68].map((at) => (grid.isMissing(at, 4) ? 0 : angle(at))) as [number, number],
    resolution: 1 / perDegree,
    gaussian: kind === 40 || kind === 41 ? grid.uint(68, 4) : undefined,
    southPole: isRotated ? point(73) : undefined,
  };
  if (kind === 32769) return rotatedAboutCentre(geographic, grid.bytes.length >= 80 ? point(73) : undefined);
  return lengthBytes > 0 ? reduced(geographic, rowLengths, points) : geographic;
}
