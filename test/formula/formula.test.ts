import { describe, expect, test } from 'vitest';
import { compileFormula } from '../../lib/formula/evaluate.ts';
import { linearOf } from '../../lib/formula/linear.ts';
import { parseFormula } from '../../lib/formula/parse.ts';
import { formulaUnits } from '../../lib/formula/units.ts';
import { expectClose } from '../series/support.ts';
import { python } from '../support/tools.ts';

function worked(text, columns) {
  const { tree, variables } = parseFormula(text);
  const names = variables.map(({ name }) => name);
  const out = new Float64Array(Object.values(columns)[0].length);
  const inputs = names.map((name) => Float64Array.from(columns[name], (value) => value ?? Number.NaN));
  compileFormula(tree, names)(inputs, out);
  return Array.from(out, (value) => (Number.isNaN(value) ? null : value));
}

// Python's own parser reads random text with few brackets, and so decides the precedence.
const random = await python(`
import ast, json, random, numpy as np
random.seed(1)
columns = dict(a=[3, -2, 0, 7, None, 1.5, 2**31 + 5], b=[2, 5, 0, None, 1, -0.5, 2**31 + 4], c=[1, 0, 4, 2, 3, None, 2])
data = {name: np.array(values, float) for name, values in columns.items()}
def atom(depth):
    kind = random.random()
    if depth <= 0 or kind < 0.55: return random.choice(['a', 'b', 'c', 'a', 'b', 'c', '2', '1', '0', '.5', '1e1'])
    if kind < 0.7: return random.choice('-+-') + atom(depth - 1)
    if kind < 0.8: return f'({text(depth - 1)})'
    name, count = random.choice([('where', 2), ('where', 3), ('min', 2), ('max', 3), ('abs', 1), ('sqrt', 1), ('exp', 1), ('log', 1), ('hypot', 2), ('atan2', 2)])
    return f"{name}({', '.join(text(depth - 1) for _ in range(count))})"
def text(depth):
    out = random.choice(['', '', '', 'not ']) + atom(depth)
    for _ in range(random.randint(0, 3)):
        op = random.choice('+ - * / ** + - * < <= > >= == != and or & >>'.split())
        out += f" {op} {'not ' if op in ('and', 'or') and random.random() < 0.4 else ''}{atom(depth)}"
    return out
def strict(f): return lambda *xs: np.where(np.any([np.isnan(x) for x in xs], axis=0), np.nan, f(*xs)).astype(float)
def whole(f): return lambda x, y: np.array([f(int(p), int(q)) if abs(p) < 2**53 and abs(q) < 2**53 and p % 1 == 0 and q % 1 == 0 else np.nan for p, q in zip(x, y)], float)
def power(x, y): return np.where((abs(x) == 1) & np.isinf(y), np.nan, np.power(x, y))
ops = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: power, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Not: np.logical_not, ast.And: np.logical_and, ast.Or: np.logical_or, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
    ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.BitAnd: whole(lambda p, q: p & q), ast.RShift: whole(lambda p, q: p >> q if q >= 0 else np.nan)}
calls = dict(min=lambda *xs: np.min(xs, axis=0), max=lambda *xs: np.max(xs, axis=0), abs=np.abs, sqrt=np.sqrt, exp=np.exp, log=np.log, hypot=np.hypot, atan2=np.arctan2)
def value(node):
    apply = lambda op, *nodes: strict(ops[type(op)])(*map(value, nodes))
    if isinstance(node, ast.Constant): return np.full(7, float(node.value))
    if isinstance(node, ast.Name): return data[node.id]
    if isinstance(node, ast.UnaryOp): return apply(node.op, node.operand)
    if isinstance(node, ast.BinOp): return apply(node.op, node.left, node.right)
    if isinstance(node, ast.BoolOp): return strict(lambda *xs: ops[type(node.op)].reduce(xs))(*map(value, node.values))
    if isinstance(node, ast.Compare):
        sides = [node.left, *node.comparators]
        return strict(lambda *xs: np.all(xs, axis=0))(*[apply(op, sides[i], sides[i + 1]) for i, op in enumerate(node.ops)])
    args = [value(arg) for arg in node.args]
    if node.func.id != 'where': return strict(calls[node.func.id])(*args)
    return np.where(np.isnan(args[0]), np.nan, np.where(args[0] != 0, args[1], args[2] if len(args) > 2 else np.nan))
texts = [text(2) for _ in range(600)]
print(json.dumps(dict(columns=columns, cases=[[t.replace('not ', '!').replace(' and ', ' && ').replace(' or ', ' || '),
    [x if np.isfinite(x) else None for x in value(ast.parse(t, mode='eval').body)]] for t in texts])))
`);

test('random formulas give what Python and numpy give', () => {
  expect(random.cases).toHaveLength(600);
  for (const [text, expected] of random.cases) {
    const rounded = (values) => values.map((value) => value && Number(value.toPrecision(8)));
    expect(JSON.stringify(rounded(worked(text, random.columns))), text).toBe(
      JSON.stringify(rounded(expected)),
    );
  }
});

test('arrays longer than a block are worked out whole', () => {
  const a = Array.from({ length: 5000 }, (_, i) => i);
  expectClose(
    worked('(a + 1) * (a - 1)', { a }),
    a.map((i) => i * i - 1),
  );
});

test('hypot holds where a square would not', () => {
  const lengths = worked('hypot(a, b) / b', { a: [3e200, 3e-200, 3, null], b: [4e200, 4e-200, 4, 1] });
  expectClose(lengths, [1.25, 1.25, 1.25, null]);
});

test('a name is given with =, and odd names go in backticks', () => {
  expect(parseFormula('speed = hypot(u, v)').name).toBe('speed');
  expect(parseFormula('a==1').name).toBe('a==1');
  expect(parseFormula('`hot days`=`2t` > `g/t.max`')).toMatchObject({
    name: 'hot days',
    variables: [
      { name: '2t', at: 11 },
      { name: 'g/t.max', at: 18 },
    ],
  });
  expect(
    worked('this + constructor + température', { this: [1], constructor: [2], température: [4] }),
  ).toEqual([7]);
});

test.each([
  ['a +', /value is missing at character 4 .*a \+▸/],
  ['a ^ 2', /a ▸\^ 2.*\*\*/],
  ['a b', /a ▸b.*%2B/],
  ['x=(a', /\) is missing at character 5/],
  ['a.b', /backticks/],
  ['2t + 1', /backticks/],
  ['a ? 1 : 0', /where\(/],
  ['sin(a)', /no function "sin".*hypot/],
  ['toString(a)', /no function "toString"/],
  ['max(a)', /2 or more.*reducer/],
  ['where(a)', /2 or 3/],
  ['a, b', /one formula/],
  ['', /one formula/],
  ['a + !b', /brackets/],
  ['a ! b', /!=/],
  ['a[0]', /operator/],
  ['"a"', /value is missing/],
  ['a; process.exit()', /operator/],
  [`${'('.repeat(900)}a${')'.repeat(900)}`, /100 operations deep/],
  [`${'-'.repeat(1990)}a`, /100 operations deep/],
  [`${'(1<'.repeat(30)}a${'<2)'.repeat(30)}`, /2000 parts/],
  ['a+'.repeat(1001), /2000 characters/],
])('the formula %# is refused with its cause', (text, message) => {
  expect(() => parseFormula(text)).toThrow(message);
});

test.each([
  ['(t - 273.15) * 9 / 5 + 32', { scale: 1.8, offset: -459.67 }],
  ['-t + 2**3', { scale: -1, offset: 8 }],
  ['t * t', undefined],
  ['1 / t', undefined],
  ['t / 0', undefined],
  ['t - t', undefined],
  ['abs(t)', undefined],
])('%s is the line %j', (text, line) => {
  const found = linearOf(parseFormula(text).tree);
  if (line) expectClose([found.scale, found.offset], [line.scale, line.offset]);
  else expect(found).toBeUndefined();
});

describe('units of a formula', () => {
  const units = { u: 'm s-1', v: 'm/s', tmax: 'K', tmin: 'K', rain: 'mm', snow: 'kg m-2' };
  test.each([
    ['hypot(u, v)', 'm s-1', 1],
    ['sqrt(u**2 + v**2)', 'm s-1', 1],
    ['u * v', 'm2 s-2', 1],
    ['(tmax + tmin) / 2', 'K', 1],
    ['tmax - tmin', 'K', 0],
    ['rain + snow', 'mm', 2],
    ['where(qa == 0, tmax, 0)', 'K', 1],
    ['rain * (tmax > 273)', 'mm', 1],
    ['tmax > 300', '1', 1],
    ['tmax - 273.15', undefined, undefined],
    ['rain * 1000', undefined, undefined],
    ['rain + u', undefined, undefined],
  ])('%s is in %s', (text, expected, weight) => {
    const quantity = formulaUnits(parseFormula(text).tree, (name) => units[name]);
    expect([quantity?.units, quantity?.weight]).toEqual([expected, weight]);
  });
});
