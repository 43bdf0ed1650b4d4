// Evaluates Earth Engine expression graphs, by Google's descriptions of its algorithms, on images that are
// formulas of longitude and latitude.
import { ALGORITHMS } from './algorithms.ts';

export class Refusal extends Error {
  status: number;
  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const total = (values) => values.reduce((a, b) => a + b, 0);
const COMBINE = {
  'reduce.sum': total,
  'reduce.mean': (values) => total(values) / values.length,
  'reduce.min': (values) => Math.min(...values),
  'reduce.max': (values) => Math.max(...values),
  'reduce.median': (values) => {
    const sorted = values.toSorted((a, b) => a - b);
    return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
  },
  'reduce.mode': (values) => {
    const count = (value) => values.filter((other) => other === value).length;
    return values.toSorted((a, b) => count(b) - count(a) || a - b)[0];
  },
  'reduce.count': (values) => values.length,
  'ImageCollection.mosaic': (values) => values.at(-1),
};

const UNARY = {
  toDouble: (a) => a,
  toFloat: Math.fround,
  toInt64: Math.trunc,
  not: (a) => +!a,
  abs: Math.abs,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
};
const TESTS = {
  lt: (a, b) => a < b,
  lte: (a, b) => a <= b,
  gt: (a, b) => a > b,
  gte: (a, b) => a >= b,
  eq: (a, b) => a === b,
  neq: (a, b) => a !== b,
  and: (a, b) => a !== 0 && b !== 0,
  or: (a, b) => a !== 0 || b !== 0,
};
const BINARY = {
  ...TESTS,
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  // "Returning 0 for division by 0."
  divide: (a, b) => (b === 0 ? 0 : a / b),
  pow: (a, b) => a ** b,
  min: Math.min,
  max: Math.max,
  hypot: Math.hypot,
  // "The angle formed by the 2D vector [x, y]."
  atan2: (x, y) => Math.atan2(y, x),
  bitwiseAnd: (a, b) => Number(BigInt(a) & BigInt(b)),
  rightShift: (a, b) => Number(BigInt(a) >> BigInt(b)),
};

function inside(polygons, x, y) {
  let odd = false;
  for (const ring of polygons.flat()) {
    for (let i = 1; i < ring.length; i++) {
      const [[ax, ay], [bx, by]] = [ring[i - 1], ring[i]];
      if (ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay)) odd = !odd;
    }
  }
  return odd;
}

/** By bounding boxes, which is exact for rectangles. */
export function meets([west, south, east, north] = [-180, -90, 180, 90], polygons) {
  return polygons.some(([ring]) => {
    const [xs, ys] = [0, 1].map((axis) => ring.map((point) => point[axis]));
    return (
      Math.min(...xs) < east && Math.max(...xs) > west && Math.min(...ys) < north && Math.max(...ys) > south
    );
  });
}

/** A band gives `undefined` where it is masked. With a `grid`, each of its pixels has the value at its centre. */
function loaded({ time, box = [-180, -90, 180, 90], bands, precision = 'FLOAT', grid: stated }) {
  // The API leaves out a term that is 0.
  const grid = stated && { translateX: 0, translateY: 0, ...stated };
  const covers = (x, y) => x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3];
  const centre = (at, origin, size) => origin + (Math.floor((at - origin) / size + 1e-9) + 0.5) * size;
  const list = Object.entries(bands).map(([name, at]: [string, (x, y) => number]) => ({
    name,
    grid,
    type: precision,
    at(x, y) {
      if (!covers(x, y)) return undefined;
      return grid
        ? at(centre(x, grid.translateX, grid.scaleX), centre(y, grid.translateY, grid.scaleY))
        : at(x, y);
    },
  }));
  return { time: Date.parse(time), box, covers, bands: list };
}

function ownGrid({ grid }, algorithm) {
  if (grid) return grid;
  throw new Refusal(400, `${algorithm}: The input does not have a valid default projection.`);
}

function bilinear(band, x, y) {
  const { translateX, translateY, scaleX, scaleY } = ownGrid(band, 'Image.resample');
  const [u, v] = [(x - translateX) / scaleX - 0.5, (y - translateY) / scaleY - 0.5];
  const terms = [0, 1].flatMap((i) =>
    [0, 1].map((j) => {
      const [column, row] = [Math.floor(u) + i, Math.floor(v) + j];
      const value = band.at(translateX + (column + 0.5) * scaleX, translateY + (row + 0.5) * scaleY);
      return value * (1 - Math.abs(u - column)) * (1 - Math.abs(v - row));
    }),
  );
  return Number.isNaN(total(terms)) ? undefined : total(terms);
}

/** For output pixels that are a whole number of the band's own. `size` is their side. */
function pixelsUnder(band, x, y, size) {
  const count = Math.round(size / ownGrid(band, 'Image.reduceResolution').scaleX);
  const offsets = Array.from({ length: count }, (_, i) => ((i + 0.5) / count - 0.5) * size);
  return offsets.flatMap((dx) => offsets.flatMap((dy) => band.at(x + dx, y + dy) ?? []));
}

const withBands = (image, change) => ({
  ...image,
  bands: image.bands.map((band, i) => ({ ...band, ...change(band, i) })),
});
const bandOf = (image, i) => image.bands[image.bands.length === 1 ? 0 : i];

function functionsOver(assets) {
  const find = (id, isCollection) => {
    if (!assets[id]) throw new Refusal(400, `Asset '${id}' not found.`);
    if (Array.isArray(assets[id]) !== isCollection)
      throw new Refusal(400, `Asset '${id}' is of another type.`);
    return assets[id];
  };
  const combined =
    (combine) =>
    ({ collection }) => {
      const names = new Set(collection.map(({ bands }) => bands.map(({ name, type }) => name + type).join()));
      if (names.size > 1) throw new Refusal(400, 'Expected a homogeneous image collection.');
      return withBands({ covers: () => true, bands: collection[0]?.bands ?? [] }, (_, i) => ({
        grid: undefined,
        at(...pixel) {
          const values = collection.map(({ bands }) => bands[i].at(...pixel)).filter((v) => v !== undefined);
          return values.length > 0 ? combine(values) : undefined;
        },
      }));
    };
  const unary = ([name, apply]) => [
    `Image.${name}`,
    ({ value }) =>
      withBands(value, ({ at, type }) => ({
        type: { toDouble: 'DOUBLE', toFloat: 'FLOAT', toInt64: 'INT', not: 'INT' }[name] ?? type,
        at(...pixel) {
          const a = at(...pixel);
          return a === undefined ? undefined : apply(a);
        },
      })),
  ];
  const binary = ([name, apply]) => [
    `Image.${name}`,
    ({ image1, image2 }) =>
      withBands(image1, ({ at, type }, i) => {
        const other = bandOf(image2, i);
        const areIntegers = type === 'INT' && other.type === 'INT';
        if (/bitwise|Shift/.test(name) && !areIntegers)
          throw new Refusal(400, `Image.${name}: Bitwise operands must be integer only.`);
        return {
          type: name in TESTS || areIntegers ? 'INT' : 'DOUBLE',
          at(...pixel) {
            const [a, b] = [at(...pixel), other.at(...pixel)];
            return a === undefined || b === undefined
              ? undefined
              : (areIntegers ? Math.trunc : Number)(Number(apply(a, b)));
          },
        };
      }),
  ];
  return {
    ...Object.fromEntries(Object.entries(COMBINE).map(([name, combine]) => [name, combined(combine)])),
    ...Object.fromEntries([...Object.entries(UNARY).map(unary), ...Object.entries(BINARY).map(binary)]),
    'Reducer.mean': () => ({ name: 'mean', combine: COMBINE['reduce.mean'] }),
    'Reducer.mode': () => ({ name: 'mode', combine: COMBINE['reduce.mode'] }),
    'Reducer.stdDev': () => ({
      name: 'stdDev',
      combine: (values) =>
        Math.sqrt(total(values.map((v) => (v - total(values) / values.length) ** 2)) / values.length),
    }),
    // Google does not say how it ranks a few values, so tests ask only for percentiles that fall on one.
    'Reducer.percentile': ({ percentiles: [percent], outputNames }) => ({
      name: outputNames?.[0] ?? `p${percent}`,
      combine: (values) =>
        values.toSorted((a, b) => a - b)[Math.round((percent / 100) * (values.length - 1))],
    }),
    'ImageCollection.reduce': ({ collection, reducer }) =>
      withBands(combined(reducer.combine)({ collection }), ({ name }) => ({
        name: `${name}_${reducer.name}`,
      })),
    'Image.load': ({ id }) => loaded(find(id, false)),
    'ImageCollection.load': ({ id }) => find(id, true).map(loaded),
    'Image.constant': ({ value }) => ({
      covers: () => true,
      bands: [value].flat().map((each, i) => ({
        name: i ? `constant_${i}` : 'constant',
        type: Number.isInteger(each) ? 'INT' : 'DOUBLE',
        at: () => each,
      })),
    }),
    'Image.select': ({ input, bandSelectors }) => ({
      ...input,
      bands: bandSelectors.flatMap((pattern) => {
        const found = input.bands.filter(({ name }) => new RegExp(`^(?:${pattern})$`).test(name));
        if (found.length === 0)
          throw new Refusal(400, `Image.select: Pattern '${pattern}' did not match any bands.`);
        return found;
      }),
    }),
    'Image.rename': ({ input, names }) => {
      if (names.length !== input.bands.length || names.some((name) => !/^[A-Za-z][\w.-]*$/.test(name)))
        throw new Refusal(400, `Image.rename: Invalid band names: ${names}.`);
      return withBands(input, (_, i) => ({ name: names[i] }));
    },
    // "The new band will be renamed with a numerical suffix (foo to foo_1 unless foo_1 exists, then foo_2…)."
    'Image.addBands': ({ dstImg, srcImg }) => {
      const bands = [...dstImg.bands];
      for (const band of srcImg.bands) {
        let name = band.name;
        for (let n = 1; bands.some((other) => other.name === name); n++) name = `${band.name}_${n}`;
        bands.push({ ...band, name });
      }
      return { ...dstImg, bands };
    },
    'Image.resample': ({ image, mode }) => {
      if (mode !== 'bilinear') throw new Refusal(400, 'This server interpolates only bilinearly.');
      return withBands(image, (band) => ({ type: 'DOUBLE', at: (x, y) => bilinear(band, x, y) }));
    },
    'Image.reduceResolution': ({ image, reducer }) =>
      withBands(image, (band) => ({
        type: 'DOUBLE',
        at(x, y, size) {
          const values = pixelsUnder(band, x, y, size);
          return values.length > 0 ? reducer.combine(values) : undefined;
        },
      })),
    'Image.updateMask': ({ image, mask }) =>
      withBands(image, ({ at }, i) => ({
        at: (...pixel) => (bandOf(mask, i).at(...pixel) ? at(...pixel) : undefined),
      })),
    'Image.clip': ({ input, geometry }) => {
      const covers = (x, y) => input.covers(x, y) && inside(geometry, x, y);
      return withBands({ ...input, covers }, ({ at }) => ({
        at: (x, y, size) => (covers(x, y) ? at(x, y, size) : undefined),
      }));
    },
    'Image.unmask': ({ input, value, sameFootprint = true }) =>
      withBands(input, ({ at }, i) => ({
        at: (x, y, size) =>
          at(x, y, size) ??
          (sameFootprint && !input.covers(x, y) ? undefined : bandOf(value, i).at(x, y, size)),
      })),
    'Filter.or':
      ({ filters }) =>
      (image) =>
        filters.some((filter) => filter(image)),
    'Filter.listContains':
      ({ leftField, rightValue }) =>
      ({ bands }) =>
        leftField === 'system:band_names' && bands.some(({ name }) => name === rightValue),
    'Collection.filter': ({ collection, filter }) => collection.filter(filter),
    'Collection.map': ({ collection, baseAlgorithm }) => collection.map((image) => baseAlgorithm(image)),
    'AggregateFeatureCollection.array': ({ collection, property }) =>
      property === 'system:time_start' ? collection.map(({ time }) => time) : [],
    DateRange: ({ start, end }) => [start, end].map((date) => new Date(date).getTime()),
    'Filter.dateRangeContains':
      ({ leftValue: [start, end], rightField }) =>
      ({ time }) =>
        rightField === 'system:time_start' && time >= start && time < end,
    'Filter.intersects':
      ({ leftField, rightValue }) =>
      ({ box }) =>
        leftField === '.all' && meets(box, rightValue),
    Feature: ({ geometry }) => geometry,
    'GeometryConstructors.MultiPolygon': ({ coordinates, geodesic }) => {
      if (geodesic !== false) throw new Refusal(400, 'This server has only straight edges.');
      return coordinates;
    },
  };
}

export function evaluate({ result, values }, assets) {
  const functions = functionsOver(assets);
  const valueFor = (node, scope) => {
    if (!node || Object.keys(node).length !== 1)
      throw new Refusal(400, 'A ValueNode must have exactly one field.');
    if ('constantValue' in node) return node.constantValue;
    if (node.valueReference) return valueFor(values[node.valueReference], scope);
    if (node.arrayValue) return node.arrayValue.values.map((member) => valueFor(member, scope));
    if (node.argumentReference) return scope[node.argumentReference];
    if (node.functionDefinitionValue) {
      const { argumentNames, body } = node.functionDefinitionValue;
      return (argument) => valueFor(values[body], { ...scope, [argumentNames[0]]: argument });
    }
    const { functionName, arguments: given } = node.functionInvocationValue;
    if (!ALGORITHMS[functionName]) throw new Refusal(400, `Unknown algorithm '${functionName}'.`);
    const declared = ALGORITHMS[functionName].slice(1);
    const unknown = Object.keys(given).find((name) => !declared.some((each) => each.startsWith(`${name}:`)));
    const missing = declared.find((each) => !each.endsWith('?') && !(each.split(':')[0] in given));
    if (unknown || missing) throw new Refusal(400, `${functionName}: bad argument '${unknown ?? missing}'.`);
    return functions[functionName](
      Object.fromEntries(Object.entries(given).map(([k, v]) => [k, valueFor(v, scope)])),
    );
  };
  return valueFor(values[result], {});
}
