import type { Position } from 'geojson';
import type { TimeSpan } from '../../time/iso.ts';
import type { Band, Reducer } from '../catalog/entry.ts';

/** Earth Engine sends masked pixels as 0, so they are given this value first. Both float types hold it. */
export const NODATA = -3.4028234663852886e38;

export type Polygons = Position[][][];

/** What to make of one asset, for any period. */
export interface Recipe {
  id: string;
  /** Absent for a single image. */
  reducer?: Reducer;
  bands: Band[];
  dataType: 'float32' | 'float64';
}

export interface Place {
  /** Images that do not meet these are left out. */
  bounds: Polygons;
  /** Pixels outside these are masked. */
  clip?: Polygons;
}

type Node = Record<string, unknown>;

const constant = (value: unknown): Node => ({ constantValue: value });
const call = (functionName: string, args: Record<string, Node>): Node => ({
  functionInvocationValue: { functionName, arguments: args },
});
const constantImage = (value: number | number[]): Node => call('Image.constant', { value: constant(value) });

/** Edges are straight in longitude and latitude, as in GeoJSON. Earth Engine's default is great circles. */
function geometry(polygons: Polygons): Node {
  return call('GeometryConstructors.MultiPolygon', {
    coordinates: constant(polygons),
    geodesic: constant(false),
    evenOdd: constant(true),
  });
}

function filtered(id: string, { start, end }: TimeSpan, { bounds }: Place): Node {
  const inTime = call('Collection.filter', {
    collection: call('ImageCollection.load', { id: constant(id) }),
    filter: call('Filter.dateRangeContains', {
      leftValue: call('DateRange', { start: constant(start), end: constant(end) }),
      rightField: constant('system:time_start'),
    }),
  });
  return call('Collection.filter', {
    collection: inTime,
    filter: call('Filter.intersects', {
      leftField: constant('.all'),
      rightValue: call('Feature', { geometry: geometry(bounds) }),
    }),
  });
}

/** The times of exactly those images that `imageExpression` would combine. */
export function timesExpression(id: string, span: TimeSpan, place: Place): object {
  const times = call('AggregateFeatureCollection.array', {
    collection: filtered(id, span, place),
    property: constant('system:time_start'),
  });
  return { result: '0', values: { 0: times } };
}

/** One image, as doubles, so that a sum cannot overflow and images of different types combine. */
function prepared(image: Node, { bands, reducer }: Recipe): Node {
  const selected = call('Image.select', {
    input: image,
    bandSelectors: constant(bands.map(({ name }) => name)),
  });
  const doubles = call('Image.toDouble', { value: selected });
  if (reducer !== 'sum' || !bands.some(({ offset }) => offset)) return doubles;
  // A sum holds the offset once for each image, and their number differs from pixel to pixel.
  const shifts = bands.map(({ scale = 1, offset = 0 }) => offset / scale);
  return call('Image.add', { image1: doubles, image2: constantImage(shifts) });
}

/** The bands as they come out of `imageExpression`. */
export function resultingBands({ bands, reducer }: Recipe): Band[] {
  return reducer === 'sum' ? bands.map((band) => ({ ...band, offset: undefined })) : bands;
}

export function imageExpression(recipe: Recipe, span: TimeSpan, place: Place): object {
  const { id, reducer, dataType } = recipe;
  const values: Record<string, Node> = {};
  let image: Node;
  if (reducer) {
    const argument = '_MAPPING_VAR_0_0';
    values[1] = prepared({ argumentReference: argument }, recipe);
    const collection = call('Collection.map', {
      collection: filtered(id, span, place),
      baseAlgorithm: { functionDefinitionValue: { argumentNames: [argument], body: '1' } },
    });
    image = call(reducer === 'mosaic' ? 'ImageCollection.mosaic' : `reduce.${reducer}`, { collection });
  } else image = prepared(call('Image.load', { id: constant(id) }), recipe);
  if (place.clip) image = call('Image.clip', { input: image, geometry: geometry(place.clip) });
  // By default, pixels outside the footprint would stay masked.
  const filled = call('Image.unmask', {
    input: image,
    value: constantImage(NODATA),
    sameFootprint: constant(false),
  });
  values[0] = call(dataType === 'float32' ? 'Image.toFloat' : 'Image.toDouble', { value: filled });
  return { result: '0', values };
}
