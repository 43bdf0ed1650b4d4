import { Fault } from '../../errors.ts';
import { type AxisValues, gridOfAxes } from '../../grid/axis.ts';
import { LON_LAT, lonLat } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { type ArrayFile, type ArrayInfo, lastPart, numberAttributes } from '../arrays.ts';
import type { Mapping } from './grid-mapping.ts';
import { degreesIn, metresIn, radiansIn, readAxis } from './position-values.ts';
import { unitsOf } from './positions.ts';

export const PLAIN_LON_LAT: Mapping = { text: LON_LAT, crs: lonLat };

/** A lone cell of unknown size is made small, so that only its own coordinates find it. */
const LONE_CELL_METRES = 100;

/** What turns an axis's values into the units of its CRS. */
export function scaleOf(axis: ArrayInfo, mapping: Mapping | undefined): number {
  if (!mapping) return 1;
  const units = unitsOf(axis);
  const [metres, radians] = [metresIn(units), radiansIn(units)];
  if (mapping.crs.angular && metres === undefined) return degreesIn(axis);
  if (!mapping.crs.angular) {
    const { metresPerUnit, satelliteHeight } = mapping.crs;
    const length = metres ?? (radians && satelliteHeight && radians * satelliteHeight);
    // A foot is whichever foot the CRS uses.
    if (length) return Math.abs(length / metresPerUnit - 1) < 1e-5 ? 1 : length / metresPerUnit;
    if (/^(?:1|none|unknown|)$/i.test(units)) return 1;
  }
  throw new Fault(
    'bad-file',
    `Its coordinate "${lastPart(axis.path)}" is in ${units}, which does not suit its CRS. Set "crs", or "x" and "y", in dataset.json.`,
  );
}

type Values = Pick<AxisValues, 'centers' | 'bounds'>;

/** Completes two axes. One with a single value and no bounds takes the other's cell size. */
export function pairedAxes(x: Values, y: Values, mapping: Mapping | undefined): [AxisValues, AxisValues] {
  const angular = mapping?.crs.angular ?? false;
  if (
    angular &&
    (x.centers.some((value) => Math.abs(value) > 720) || y.centers.some((value) => Math.abs(value) > 90.01))
  ) {
    throw new Fault(
      'bad-file',
      'Its coordinates are out of range for longitude and latitude. Set "crs" in dataset.json if they are projected, or "x" and "y" if they are swapped.',
    );
  }
  const stepOf = ({ centers, bounds }: Values): number => {
    const [first, second] = centers.length > 1 ? centers : (bounds ?? []);
    const step = Math.abs(second - first);
    return (
      (angular && step > 180 ? 360 - step : step) || LONE_CELL_METRES / (mapping?.crs.metresPerUnit ?? 1)
    );
  };
  return [
    { ...x, soleSize: stepOf(y), kind: angular ? 'longitude' : 'length' },
    { ...y, soleSize: stepOf(x), kind: angular ? 'latitude' : 'length' },
  ];
}

export async function readAxes(
  file: ArrayFile,
  x: ArrayInfo,
  y: ArrayInfo,
  mapping: Mapping | undefined,
): Promise<[AxisValues, AxisValues]> {
  const scales = [scaleOf(x, mapping), scaleOf(y, mapping)];
  const [across, down] = await Promise.all([readAxis(file, x, scales[0]), readAxis(file, y, scales[1])]);
  return pairedAxes(across, down, mapping);
}

/** GDAL's `GeoTransform` attribute, which is all that places a rotated raster or one written without axes. */
export function geoTransformOf(holders: readonly ArrayInfo[]): number[] | undefined {
  return holders
    .map((holder) => {
      const text = holder.attributes.GeoTransform;
      return typeof text === 'string'
        ? text
            .trim()
            .split(/[\s,]+/)
            .map(Number)
        : numberAttributes(holder, 'GeoTransform');
    })
    .find(
      (terms) =>
        terms.length === 6 && terms.every(Number.isFinite) && terms[1] * terms[5] !== terms[2] * terms[4],
    );
}

export async function axesGrid(
  axes: [AxisValues, AxisValues],
  mapping: Mapping | undefined,
  signal?: AbortSignal,
): Promise<GridDescription> {
  const transform = geoTransformOf(mapping?.array ? [mapping.array] : []);
  // Tools that cut a raster leave its GeoTransform stale but for the cell size.
  const sized = axes.map((axis, i) => ({
    ...axis,
    soleSize: Math.abs(transform?.[i ? 5 : 1] || axis.soleSize),
  }));
  return gridOfAxes(sized[0], sized[1], mapping?.text, signal);
}
