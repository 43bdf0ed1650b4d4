import { Fault } from '../../../errors.ts';
import { LON_LAT, transformer } from '../../../grid/crs.ts';
import type { GridDescription } from '../../../grid/spec.ts';
import type { ArrayFile, ArrayInfo } from '../../arrays.ts';
import { cfSpace } from '../../cf/space.ts';
import type { SourceRequest } from '../../source.ts';
import type { Field } from '../field.ts';
import { type Geographic, type GridDefinition, refuse, SCANNING } from './definition.ts';
import { edition1Grid } from './edition1.ts';
import { edition2Grid } from './edition2.ts';
import { gaussianLatitude } from './gaussian.ts';
import { reducedGrid } from './reduced.ts';

const MOST_GAUSSIAN = 8000;
const MOST_POINTS = 2 ** 27;

/** Throws a `bad-file` fault for a grid that cannot be used. */
export function gridDefinition(field: Field): GridDefinition {
  const grid = field.edition === 1 ? edition1Grid(field) : edition2Grid(field);
  const points = grid.width * grid.height;
  if (points === 0 || points > MOST_POINTS)
    refuse(`Its grid (${grid.width} × ${grid.height}) is too large or too small to be real.`);
  if (grid.scanning & 15) refuse('Its rows are staggered, which is not supported.');
  return grid;
}

function evenly(first: number, last: number, count: number): Float64Array {
  return Float64Array.from(
    { length: count },
    (_, i) => first + (count > 1 ? ((last - first) * i) / (count - 1) : 0),
  );
}

function longitudes({ first: [first], last: [last], width, scanning, resolution }: Geographic): Float64Array {
  const direction = scanning & SCANNING.westward ? -1 : 1;
  let span = (last - first) * direction;
  while (span <= 0 && width > 1) span += 360;
  // The last longitude of a global grid is rounded, and the true one closes the circle.
  const closing = (360 * (width - 1)) / width;
  const end = first + direction * (Math.abs(span - closing) <= resolution ? closing : span);
  const shift = Math.max(first, end) > 360 ? -360 : 0;
  return evenly(first + shift, end + shift, width);
}

function latitudes({ first: [, first], last: [, last], height, gaussian }: Geographic): Float64Array {
  if (gaussian === undefined) return evenly(first, last, height);
  const [from, to] = [first, last].map((latitude) =>
    Math.round(((90 - latitude) / 180) * (2 * gaussian + 0.5) - 0.75),
  );
  if (
    gaussian > MOST_GAUSSIAN ||
    Math.abs(to - from) + 1 !== height ||
    Math.min(from, to) < 0 ||
    Math.max(from, to) >= 2 * gaussian
  )
    throw new Fault(
      'bad-file',
      `Its ${height} rows from ${first}° to ${last}° are not those of a Gaussian grid N${gaussian}.`,
    );
  return evenly(from, to, height).map((index) => gaussianLatitude(Math.round(index), 2 * gaussian));
}

/** Restated as CF coordinates, so that it is the same grid as in a NetCDF of the same data. */
async function geographicGrid(grid: Geographic, request: SourceRequest): Promise<GridDescription> {
  const array = (path: string, dimensions: string[], attributes: ArrayInfo['attributes']): ArrayInfo => {
    const shape = dimensions.map((name) => (name === '/x' ? grid.width : grid.height));
    return { path, dimensions, shape, attributes, dataType: 'float64', attributeTypes: {} };
  };
  const pole = grid.southPole;
  const data = array('/data', ['/y', '/x'], pole ? { grid_mapping: 'pole' } : {});
  const arrays = [
    data,
    array(
      '/x',
      ['/x'],
      pole ? { standard_name: 'grid_longitude', units: 'degrees' } : { units: 'degrees_east' },
    ),
    array(
      '/y',
      ['/y'],
      pole ? { standard_name: 'grid_latitude', units: 'degrees' } : { units: 'degrees_north' },
    ),
  ];
  if (pole) {
    const north = {
      grid_north_pole_longitude: pole[0] + (pole[0] > 0 ? -180 : 180),
      grid_north_pole_latitude: -pole[1],
    };
    arrays.push(array('/pole', [], { grid_mapping_name: 'rotated_latitude_longitude', ...north }));
  }
  const file: ArrayFile = {
    format: 'GRIB',
    attributes: {},
    arrays,
    read: async (requests) =>
      requests.map(({ array: { path } }) => (path === '/x' ? longitudes(grid) : latitudes(grid))),
    readText: async () => [],
  };
  return (await cfSpace(file, data, { ...request, options: { crs: request.options.crs } })).grid;
}

/** A download for one place is a grid of one point. Format 1 gave that no size, and a file must still join it. */
function loneCell(
  grid: Geographic,
  { options, formerVariables }: SourceRequest,
): GridDescription | undefined {
  const {
    width,
    height,
    first,
    spacing: [dx, dy],
  } = grid;
  const isPlain = grid.gaussian === undefined && !grid.southPole && dx > 0 && dy > 0;
  if (width * height > 1 || !isPlain || formerVariables?.size) return undefined;
  const transform = [first[0] - dx / 2, dx, 0, first[1] + dy / 2, 0, -dy];
  return { spec: { kind: 'affine', width, height, crs: options.crs ?? LON_LAT, transform } };
}

/** Where the cells lie, with rows and columns in the order in which the file scans them. */
export async function gribGrid(grid: GridDefinition, request: SourceRequest): Promise<GridDescription> {
  if ('last' in grid) {
    const { rows } = grid;
    if (!rows) return loneCell(grid, request) ?? geographicGrid(grid, request);
    return reducedGrid(rows, latitudes({ ...grid, height: rows.length }), request.signal);
  }
  const { width, height, scanning, cell } = grid;
  const crs = request.options.crs ?? grid.projection;
  const [longitude, latitude] = grid.first;
  const first = grid.isFirstProjected
    ? grid.first
    : (await transformer(LON_LAT, crs))([longitude > 180 ? longitude - 360 : longitude, latitude]);
  if (!first || !cell.every((size) => size > 0 && size < Infinity))
    throw new Fault('bad-file', `Its first point or its cell size does not fit its projection (${crs}).`);
  const [dx, dy] = [
    scanning & SCANNING.westward ? -cell[0] : cell[0],
    scanning & SCANNING.northward ? cell[1] : -cell[1],
  ];
  return {
    spec: {
      kind: 'affine',
      width,
      height,
      crs,
      transform: [first[0] - dx / 2, dx, 0, first[1] - dy / 2, 0, dy],
    },
  };
}
