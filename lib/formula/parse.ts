import { didYouMean, Fault } from '../errors.ts';
import { COMPARISONS, FUNCTIONS, type Operation } from './operations.ts';
import { type Syntax, syntaxOf } from './syntax.ts';
import { type Formula, type FormulaNode, formulaFault } from './tree.ts';

const LONGEST_FORMULA = 2000;
const DEEPEST = 100;
/** `a < b < c` uses `b` twice, so a short text can make a large tree. */
const MOST_NODES = 2000;

const NAMED = /^\s*(?:`([^`]+)`|([\p{L}_][\p{L}\p{N}_]*))\s*=(?!=)/u;

/** What to write for something that other languages have. */
const HINTS: [RegExp, string][] = [
  [/^\^/, 'A power is **.'],
  [/^(\||or\b)/, '"Or" is ||.'],
  [/^and\b/, '"And" is &&.'],
  [/^~/, '"Not" is !.'],
  [/^=/, 'A test of equality is ==.'],
  [/^(\?|if\b)/, 'A choice is where(test, value, otherwise).'],
  [/^["'.:[]/, 'A name with other characters than letters, digits and _ goes in backticks.'],
  [/^[\p{L}\d(]/u, 'In a URL, write + as %2B.'],
];

function operation(name: Operation, ...operands: FormulaNode[]): FormulaNode {
  return { kind: 'operation', operation: name, operands };
}

function isComparison(node: Syntax): node is Extract<Syntax, { type: 'BinaryExpression' }> {
  return node.type === 'BinaryExpression' && COMPARISONS.includes(node.operator as Operation);
}

function callOf(
  { name, at }: { name: string; at: number },
  operands: FormulaNode[],
  text: string,
): FormulaNode {
  if (!Object.hasOwn(FUNCTIONS, name)) {
    const known = `There are: ${Object.keys(FUNCTIONS).join(', ')}.${didYouMean(name, Object.keys(FUNCTIONS))}`;
    throw formulaFault(text, at, `There is no function "${name}",`, known);
  }
  const called = name as keyof typeof FUNCTIONS;
  const [fewest, most] = FUNCTIONS[called];
  if (operands.length < fewest || operands.length > most) {
    const wanted = most === fewest ? fewest : `${fewest} or ${most === Infinity ? 'more' : most}`;
    const advice =
      most === Infinity ? `For the ${name} over cells use stats, and over time use reducer.` : '';
    const problem = `${name} takes ${wanted} value${most > 1 ? 's' : ''}, and has ${operands.length},`;
    throw formulaFault(text, at, problem, advice);
  }
  if (most === Infinity) return operands.reduce((left, right) => operation(called, left, right));
  if (called === 'where' && operands.length === 2) operands.push({ kind: 'number', value: Number.NaN });
  return operation(called, ...operands);
}

function treeOf(syntax: Syntax, text: string): FormulaNode {
  let nodes = 0;
  const convert = (node: Syntax, depth: number): FormulaNode => {
    if (depth > DEEPEST || ++nodes > MOST_NODES) {
      const limits = `${DEEPEST} operations deep, with ${MOST_NODES} parts`;
      throw new Fault('too-large', `A formula may be up to ${limits}. Write it more simply.`);
    }
    const child = (inner: Syntax): FormulaNode => convert(inner, depth + 1);
    switch (node.type) {
      case 'Literal':
        return { kind: 'number', value: node.value };
      case 'Name':
        return { kind: 'variable', name: node.name, at: node.at };
      case 'Call':
        return callOf(node, node.arguments.map(child), text);
      case 'Brackets':
        return child(node.inner);
      case 'UnaryExpression':
        return node.operator === '-' ? operation('negate', child(node.argument)) : child(node.argument);
      case 'BinaryExpression': {
        const { operator, left, right } = node;
        if (operator === '!' && left.type === 'BeforeNot') return operation('!', child(right));
        if (operator === '!') {
          child(left);
          throw formulaFault(text, text.search(/!(?!=)/), 'A ! follows a value', '"Not equal" is !=.');
        }
        if (!isComparison(node) || !isComparison(left))
          return operation(operator as Operation, child(left), child(right));
        // As in Python, `a < b < c` is `a < b && b < c`.
        return operation(
          '&&',
          child(left),
          operation(operator as Operation, child(left.right), child(right)),
        );
      }
      case 'BeforeNot':
        throw formulaFault(text, node.at, 'This ! and what it applies to need brackets,');
      default:
        throw formulaFault(
          text,
          Math.max(0, text.lastIndexOf(',')),
          'Expected one formula',
          'Repeat expression for more.',
        );
    }
  };
  return convert(syntax, 0);
}

function variablesIn(node: FormulaNode): Formula['variables'] {
  if (node.kind === 'operation') return node.operands.flatMap(variablesIn);
  return node.kind === 'variable' ? [{ name: node.name, at: node.at }] : [];
}

/** Reads `formula` or `name=formula`. Nothing in it is ever run as code. */
export function parseFormula(text: string): Formula {
  if (text.length > LONGEST_FORMULA)
    throw new Fault(
      'too-large',
      `A formula may have ${LONGEST_FORMULA} characters, and this has ${text.length}.`,
    );
  const [naming = '', quoted, plain] = NAMED.exec(text) ?? [];
  let syntax: Syntax;
  try {
    // Blanks take the name's place, so that places are counted from the start of what the user wrote.
    syntax = syntaxOf(' '.repeat(naming.length) + text.slice(naming.length));
  } catch (error) {
    const { index, description } = error as { index?: number; description?: string };
    if (index === undefined || description === undefined) throw error;
    const hint = /^Variable names/.test(description)
      ? 'A name that begins with a digit goes in backticks.'
      : HINTS.find(([pattern]) => pattern.test(text.slice(index)))?.[1];
    throw formulaFault(text, index, description, hint);
  }
  const tree = treeOf(syntax, text);
  const used = variablesIn(tree);
  const variables = used.filter(({ name }, i) => used.findIndex((other) => other.name === name) === i);
  const name = quoted ?? plain ?? (tree.kind === 'variable' ? tree.name : text.trim());
  return { name, text, tree, variables };
}
