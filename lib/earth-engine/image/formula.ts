// A formula as Earth Engine's own operations, so that it masks and indexes each image before any is downloaded.
import type { Operation } from '../../formula/operations.ts';
import type { FormulaNode } from '../../formula/tree.ts';
import { constantImage, filledFrom, type Graph, type GraphNode, maskedBy, pixelwise } from './graph.ts';

const LARGEST_FLOAT32 = 3.4028234663852886e38;

type Translation = (graph: Graph, a: GraphNode, b: GraphNode, c: GraphNode) => GraphNode;

const plain =
  (name: string): Translation =>
  (_, a, b) =>
    pixelwise(name, a, b);

/** Tests give bytes, and arithmetic on integers would overflow or round. */
const asDouble = (image: GraphNode): GraphNode => pixelwise('toDouble', image);

const test =
  (name: string): Translation =>
  (_, a, b) =>
    asDouble(pixelwise(name, a, b));

const onBits =
  (name: string): Translation =>
  (_, a, b) =>
    asDouble(pixelwise(name, pixelwise('toInt64', a), pixelwise('toInt64', b)));

/** Masks NaN, and whatever is too large for the result's type. */
function finite(graph: Graph, image: GraphNode): GraphNode {
  const value = graph.shared(image);
  return maskedBy(value, pixelwise('lte', pixelwise('abs', value), LARGEST_FLOAT32));
}

/** Masks the operand first where the function has no value for it. */
const within =
  (name: string, comparedWithZero: string): Translation =>
  (graph, a) => {
    const value = graph.shared(a);
    return pixelwise(name, maskedBy(value, pixelwise(comparedWithZero, value, 0)));
  };

const TRANSLATIONS: Record<Operation, Translation> = {
  '+': plain('add'),
  '-': plain('subtract'),
  '*': plain('multiply'),
  // Earth Engine gives 0 for a division by 0, which would pass for an NDVI.
  '/': (graph, a, b) => {
    const divisor = graph.shared(b);
    return pixelwise('divide', a, maskedBy(divisor, pixelwise('neq', divisor, 0)));
  },
  '**': (graph, a, b) => finite(graph, pixelwise('pow', a, b)),
  negate: (_, a) => pixelwise('multiply', a, -1),
  '<': test('lt'),
  '<=': test('lte'),
  '>': test('gt'),
  '>=': test('gte'),
  '==': test('eq'),
  '!=': test('neq'),
  '&&': test('and'),
  '||': test('or'),
  '!': (_, a) => asDouble(pixelwise('not', a)),
  '&': onBits('bitwiseAnd'),
  '>>': onBits('rightShift'),
  // Earth Engine's own `where` keeps the other branch where the test is masked, and a mask of the branch not taken.
  where: (graph, a, b, c) => {
    const choice = graph.shared(a);
    return filledFrom(maskedBy(b, pixelwise('neq', choice, 0)), maskedBy(c, pixelwise('eq', choice, 0)));
  },
  min: plain('min'),
  max: plain('max'),
  abs: (_, a) => pixelwise('abs', a),
  sqrt: within('sqrt', 'gte'),
  exp: (_, a) => pixelwise('exp', a),
  log: within('log', 'gt'),
  hypot: plain('hypot'),
  // Earth Engine takes x first.
  atan2: (_, y, x) => pixelwise('atan2', x, y),
};

/** An image of one band of doubles. `bandOf` gives a band's values, scaled. */
export function formulaImage(
  graph: Graph,
  tree: FormulaNode,
  bandOf: (name: string) => GraphNode,
): GraphNode {
  const translate = (node: FormulaNode): GraphNode => {
    if (node.kind === 'variable') return bandOf(node.name);
    if (node.kind === 'number')
      return asDouble(
        Number.isFinite(node.value)
          ? constantImage(node.value)
          : maskedBy(constantImage(0), constantImage(0)),
      );
    const [a, b, c] = node.operands.map(translate);
    return TRANSLATIONS[node.operation](graph, a, b, c);
  };
  return asDouble(finite(graph, translate(tree)));
}
