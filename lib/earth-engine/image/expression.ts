// What Earth Engine is asked to compute: filter, then each image's bands and formulas, then the reducer and the clip.
import { parseFormula } from '../../formula/parse.ts';
import type { Polygons } from '../../scenes/geometry/region.ts';
import type { TimeSpan } from '../../time/iso.ts';
import { quantileNamed } from '../../time/reducers/reducers.ts';
import type { Band } from '../catalog/entry.ts';
import { formulaImage } from './formula.ts';
import {
  anyOf,
  call,
  constant,
  constantImage,
  filledFrom,
  Graph,
  type GraphNode,
  maskedBy,
  pixelwise,
  renamed,
} from './graph.ts';
import { imageBandNames, type Recipe } from './recipe.ts';

/** Earth Engine sends masked pixels as 0, so they are given this value first. Both float types hold it. */
export const NODATA = -3.4028234663852886e38;

/** Beyond this many pixels for one of the output, Earth Engine starts from a coarser level of its pyramid. */
const MOST_PIXELS_REDUCED = 1024;

export interface Place {
  /** Images that do not meet these are left out. */
  bounds: Polygons;
  /** Pixels outside these are masked. */
  clip?: Polygons;
}

/** Edges are straight in longitude and latitude, as in GeoJSON. Earth Engine's default is great circles. */
function geometry(polygons: Polygons): GraphNode {
  return call('GeometryConstructors.MultiPolygon', {
    coordinates: constant(polygons),
    geodesic: constant(false),
    evenOdd: constant(true),
  });
}

function filtered(collection: GraphNode, filter: GraphNode): GraphNode {
  return call('Collection.filter', { collection, filter });
}

/** With no spans there is no filter by date, which would drop every image that has none. */
function imagesIn(id: string, spans: readonly TimeSpan[], { bounds }: Place): GraphNode {
  const all = call('ImageCollection.load', { id: constant(id) });
  const dates = spans.map(({ start, end }) =>
    call('Filter.dateRangeContains', {
      leftValue: call('DateRange', { start: constant(start), end: constant(end) }),
      rightField: constant('system:time_start'),
    }),
  );
  const place = call('Filter.intersects', {
    leftField: constant('.all'),
    rightValue: call('Feature', { geometry: geometry(bounds) }),
  });
  return filtered(dates.length > 0 ? filtered(all, anyOf(dates)) : all, place);
}

/** The times of the images that `imageExpression` would combine. Given `bands`, of those that have any of them. */
export function timesExpression(
  id: string,
  span: TimeSpan,
  place: Place,
  bands: readonly string[] = [],
): object {
  const images = imagesIn(id, [span], place);
  const hasBand = bands.map((name) =>
    call('Filter.listContains', { leftField: constant('system:band_names'), rightValue: constant(name) }),
  );
  const collection = hasBand.length > 0 ? filtered(images, anyOf(hasBand)) : images;
  return new Graph().expression(
    call('AggregateFeatureCollection.array', { collection, property: constant('system:time_start') }),
  );
}

function resampled(image: GraphNode, method: Recipe['resampling']): GraphNode {
  if (method === 'bilinear' || method === 'bicubic')
    return call('Image.resample', { image, mode: constant(method) });
  const reducer = call(method === 'average' ? 'Reducer.mean' : 'Reducer.mode');
  return call('Image.reduceResolution', {
    image,
    reducer,
    bestEffort: constant(true),
    maxPixels: constant(MOST_PIXELS_REDUCED),
  });
}

/** A function that gives a band of an image as doubles, so that a sum cannot overflow and images of all types combine. */
function bandReader(
  graph: Graph,
  image: GraphNode,
  { inputs, reducer, resampling }: Recipe,
): (band: Band) => GraphNode {
  // An image of a collection may lack a band, and selecting that would fail. A masked band of each name is added:
  // where the image has its own, Earth Engine gives the new one another name.
  const names = inputs.map(({ name }) => name);
  const absent =
    reducer && graph.shared(maskedBy(renamed(constantImage(names.map(() => 0)), names), constantImage(0)));
  const complete = (dstImg: GraphNode): GraphNode =>
    graph.shared(absent ? call('Image.addBands', { dstImg, srcImg: absent }) : dstImg);
  const plain = complete(image);
  const smooth = resampling === 'nearest' ? plain : complete(resampled(image, resampling));
  return ({ name, coded }) => {
    const input = coded && resampling !== 'mode' ? plain : smooth;
    return pixelwise('toDouble', call('Image.select', { input, bandSelectors: constant([name]) }));
  };
}

/** Joins bands by halves, which keeps the graph shallow for an asset of 150. */
function joined(bands: readonly GraphNode[]): GraphNode {
  const half = bands.length >> 1;
  return half === 0
    ? bands[0]
    : call('Image.addBands', { dstImg: joined(bands.slice(0, half)), srcImg: joined(bands.slice(half)) });
}

/** One image with the recipe's bands: a formula's result, or a band's stored numbers. */
function prepared(graph: Graph, image: GraphNode, recipe: Recipe): GraphNode {
  const stored = bandReader(graph, image, recipe);
  const inputNamed = (name: string): Band => recipe.inputs.find((band) => band.name === name) as Band;
  const scaled = (name: string): GraphNode => {
    const { scale, offset } = inputNamed(name);
    const product = scale ? pixelwise('multiply', stored(inputNamed(name)), scale) : stored(inputNamed(name));
    return offset ? pixelwise('add', product, offset) : product;
  };
  const bands = recipe.bands.map(({ name, formula }) => {
    if (formula !== undefined) return formulaImage(graph, parseFormula(formula).tree, scaled);
    const { scale = 1, offset } = inputNamed(name);
    // A sum holds the offset once for each image, and their number differs from pixel to pixel.
    return recipe.reducer === 'sum' && offset
      ? pixelwise('add', stored(inputNamed(name)), offset / scale)
      : stored(inputNamed(name));
  });
  return renamed(joined(bands), imageBandNames(recipe));
}

function reduced(collection: GraphNode, reducer: string, names: readonly string[]): GraphNode {
  const quantile = quantileNamed(reducer);
  if (quantile === undefined && reducer !== 'std')
    return call(reducer === 'mosaic' ? 'ImageCollection.mosaic' : `reduce.${reducer}`, { collection });
  const percentiles = constant([Number((100 * (quantile ?? 0)).toPrecision(12))]);
  const way =
    reducer === 'std'
      ? call('Reducer.stdDev')
      : call('Reducer.percentile', { percentiles, outputNames: constant(['p']) });
  // These add the reducer's name to each band's.
  return renamed(call('ImageCollection.reduce', { collection, reducer: way }), names);
}

export function imageExpression(recipe: Recipe, spans: readonly TimeSpan[], place: Place): object {
  const { id, reducer, dataType } = recipe;
  const graph = new Graph();
  const whole = reducer
    ? reduced(
        graph.mapped(imagesIn(id, spans, place), (image) => prepared(graph, image, recipe)),
        reducer,
        imageBandNames(recipe),
      )
    : prepared(graph, call('Image.load', { id: constant(id) }), recipe);
  const clipped = place.clip ? call('Image.clip', { input: whole, geometry: geometry(place.clip) }) : whole;
  return graph.expression(
    pixelwise(dataType === 'float32' ? 'toFloat' : 'toDouble', filledFrom(clipped, constantImage(NODATA))),
  );
}
