import ee from '@google/earthengine';
import { beforeAll, expect, test } from 'vitest';
import { assetName } from '../../lib/earth-engine/api/client.ts';
import { REDUCERS } from '../../lib/earth-engine/catalog/entry.ts';
import { imageExpression, NODATA, timesExpression } from '../../lib/earth-engine/image/expression.ts';
import { ALGORITHMS } from './algorithms.ts';

// The SDK asks Google for its list of algorithms, and needs nothing else to build and serialize a graph.
beforeAll(() => {
  const signatures = Object.entries(ALGORITHMS).map(([name, [returns, ...args]]) => {
    const described = args.map((arg) => {
      const [, argument, type, optional] = /(\w+):(\w+)(\?)?/.exec(arg);
      return { name: argument, type, optional: !!optional };
    });
    return [name, { returns, args: described }];
  });
  ee.data.getAlgorithms = () => Object.fromEntries(signatures);
  ee.initialize('http://127.0.0.1:9', 'http://127.0.0.1:9');
});

/** A graph as a tree, as the numbering and sharing of its nodes are free. */
function tree({ result, values }) {
  const expand = (node) => {
    if (node.valueReference) return expand(values[node.valueReference]);
    if (node.arrayValue) {
      const members = node.arrayValue.values.map(expand);
      return members.every((member) => 'constantValue' in member)
        ? { constantValue: members.map(({ constantValue }) => constantValue) }
        : members;
    }
    const { functionInvocationValue: call, functionDefinitionValue: definition } = node;
    if (definition) return { ...definition, body: expand(values[definition.body]) };
    if (!call) return node;
    return {
      [call.functionName]: Object.fromEntries(Object.entries(call.arguments).map(([k, v]) => [k, expand(v)])),
    };
  };
  return expand(values[result]);
}

const official = (object) => tree(JSON.parse(ee.Serializer.toCloudApiJSON(object)));
const geometry = (coordinates) => new ee.Geometry({ type: 'MultiPolygon', coordinates }, null, false, true);
const bounds = [
  [
    [
      [0, 0],
      [2, 0],
      [2, 2],
      [0, 2],
      [0, 0],
    ],
  ],
];
const clip = [
  [
    [
      [0, 0],
      [2, 0],
      [1, 1],
      [0, 0],
    ],
  ],
];
const span = { start: Date.UTC(2020, 5), end: Date.UTC(2020, 6) };
const bands = [{ name: 'a', scale: 0.5, offset: 3 }, { name: 'b' }];
const filtered = () =>
  ee.ImageCollection('X/Y').filterDate(span.start, span.end).filterBounds(geometry(bounds));

const recipe = (more) => ({
  id: 'X/Y',
  inputs: bands,
  bands,
  resampling: 'nearest',
  dataType: 'float32',
  ...more,
});
const absent = () => ee.Image.constant([0, 0]).rename(['a', 'b']).updateMask(ee.Image.constant(0));
const band = (image, name) => image.select([name]).toDouble();

test.each([...REDUCERS, 'count', 'std', 'p90'])(
  'the %s of a collection is the graph that the SDK makes',
  (reducer) => {
    const images = filtered().map((image) => {
      const [a, b] = ['a', 'b'].map((name) => band(image.addBands(absent()), name));
      return (reducer === 'sum' ? a.add(6) : a).addBands(b).rename(['a', 'b']);
    });
    const way = { std: () => ee.Reducer.stdDev(), p90: () => ee.Reducer.percentile([90], ['p']) }[reducer];
    const composite = way ? images.reduce(way()).rename(['a', 'b']) : images[reducer]();
    expect(tree(imageExpression(recipe({ reducer }), [span], { bounds, clip }))).toEqual(
      official(composite.clip(geometry(clip)).unmask(NODATA, false).toFloat()),
    );
  },
);

test('so is a formula over a resampled band and a band of flags, in a collection with no dates', () => {
  const images = ee
    .ImageCollection('X/Y')
    .filterBounds(geometry(bounds))
    .map((image) => {
      const a = band(image.resample('bicubic').addBands(absent()), 'a').multiply(0.5).add(3);
      const number = (value) => ee.Image.constant(value).toDouble();
      const flag = band(image.addBands(absent()), 'b').toInt64().bitwiseAnd(number(8).toInt64()).toDouble();
      const missing = ee.Image.constant(0).updateMask(0).toDouble();
      const quotient = number(1).divide(a.updateMask(a.neq(0)));
      const result = quotient.updateMask(flag.neq(0)).unmask(missing.updateMask(flag.eq(0)), false);
      return result.updateMask(result.abs().lte(-NODATA)).toDouble().rename(['f']);
    });
  const ours = recipe({
    reducer: 'max',
    resampling: 'bicubic',
    inputs: [bands[0], { name: 'b', coded: true }],
    bands: [{ name: 'f', formula: 'f=where(b & 8, 1 / a)' }],
  });
  expect(tree(imageExpression(ours, [], { bounds }))).toEqual(
    official(images.max().unmask(NODATA, false).toFloat()),
  );
});

test('so are a single image, averaged, and the list of times', () => {
  const averaged = ee.Image('X/Y').reduceResolution(ee.Reducer.mean(), true, 1024);
  expect(
    tree(imageExpression(recipe({ dataType: 'float64', resampling: 'average' }), [], { bounds })),
  ).toEqual(
    official(
      band(averaged, 'a').addBands(band(averaged, 'b')).rename(['a', 'b']).unmask(NODATA, false).toDouble(),
    ),
  );
  const hasBand = ee.Filter.or(
    ...['a', 'b'].map((name) => ee.Filter.listContains('system:band_names', name)),
  );
  expect(tree(timesExpression('X/Y', span, { bounds }, ['a', 'b']))).toEqual(
    official(filtered().filter(hasBand).aggregate_array('system:time_start')),
  );
});

test.each(['A/B', 'users/u/a', 'projects/my-project/assets/a/b', 'projects/p/a'])(
  '%s has the name that the SDK gives it',
  (id) => {
    expect(assetName(id)).toBe(ee.rpc_convert.assetIdToAssetName(id));
  },
);
