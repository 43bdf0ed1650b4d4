import ee from '@google/earthengine';
import { beforeAll, expect, test } from 'vitest';
import { assetName } from '../../lib/earth-engine/api/client.ts';
import { REDUCERS } from '../../lib/earth-engine/catalog/entry.ts';
import { imageExpression, NODATA, timesExpression } from '../../lib/earth-engine/image/expression.ts';
import { ALGORITHMS } from './evaluate.ts';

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
    if (node.arrayValue)
      return { constantValue: node.arrayValue.values.map((each) => expand(each).constantValue) };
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

test.each(REDUCERS)('the %s of a collection is the graph that the SDK makes', (reducer) => {
  const images = filtered().map((image) => {
    const doubles = image.select(['a', 'b']).toDouble();
    return reducer === 'sum' ? doubles.add(ee.Image.constant([6, 0])) : doubles;
  });
  const ours = imageExpression({ id: 'X/Y', reducer, bands, dataType: 'float32' }, span, { bounds, clip });
  expect(tree(ours)).toEqual(
    official(images[reducer]().clip(geometry(clip)).unmask(NODATA, false).toFloat()),
  );
});

test('so are a single image, and the list of times', () => {
  expect(tree(imageExpression({ id: 'X/Z', bands, dataType: 'float64' }, span, { bounds }))).toEqual(
    official(ee.Image('X/Z').select(['a', 'b']).toDouble().unmask(NODATA, false).toDouble()),
  );
  expect(tree(timesExpression('X/Y', span, { bounds }))).toEqual(
    official(filtered().aggregate_array('system:time_start')),
  );
});

test.each(['A/B', 'users/u/a', 'projects/my-project/assets/a/b', 'projects/p/a'])(
  '%s has the name that the SDK gives it',
  (id) => {
    expect(assetName(id)).toBe(ee.rpc_convert.assetIdToAssetName(id));
  },
);
