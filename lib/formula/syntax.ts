import jsep from 'jsep';
import { COMPARISONS } from './operations.ts';

// Sets jsep up for Python's precedence in place of JavaScript's. Its settings are global to the process.

/** What jsep gives under these settings. */
export type Syntax =
  | { type: 'Literal'; value: number }
  | { type: 'Name'; name: string; at: number }
  | { type: 'Call'; name: string; at: number; arguments: Syntax[] }
  | { type: 'Brackets'; inner: Syntax }
  | { type: 'UnaryExpression'; operator: '-' | '+'; argument: Syntax }
  | { type: 'BinaryExpression'; operator: string; left: Syntax; right: Syntax }
  /** Stands to the left of `!`. That binds more loosely than a comparison, which in jsep only a binary operator can. */
  | { type: 'BeforeNot'; at: number }
  | { type: 'Compound' };

const LOOSEST_FIRST = [['||'], ['&&'], ['!'], COMPARISONS, ['&'], ['>>'], ['+', '-'], ['*', '/']];
const NAME = /[\p{L}_][\p{L}\p{N}_]*|`[^`]+`/uy;

function expression(scope: jsep.HookScope): Syntax {
  return (scope.gobbleExpression() || scope.throwError('A value is missing')) as unknown as Syntax;
}

/** The values between a bracket and the one that closes it. */
function bracketed(scope: jsep.HookScope): Syntax[] {
  const items: Syntax[] = [];
  do {
    scope.index++;
    items.push(expression(scope));
  } while (scope.char === ',');
  if (scope.char !== ')') scope.throwError('A ) is missing');
  scope.index++;
  return items;
}

/** The next number, name, call or pair of brackets. Signs are left to jsep. */
function token(scope: jsep.HookScope): Syntax | undefined {
  const { char, index: at } = scope;
  if (/[\d.]/.test(char)) return scope.gobbleNumericLiteral() as unknown as Syntax;
  if (char === '!') return { type: 'BeforeNot', at };
  if (char === '(') {
    const [inner, ...more] = bracketed(scope);
    return more.length === 0 ? { type: 'Brackets', inner } : scope.throwError('Only a function takes commas');
  }
  NAME.lastIndex = at;
  const [written] = NAME.exec(scope.expr) ?? [];
  if (written === undefined) {
    if (char === '`') scope.throwError('A name in backticks is empty or not closed');
    return char === '-' || char === '+' ? undefined : scope.throwError('A value is missing');
  }
  scope.index += written.length;
  scope.gobbleSpaces();
  if (char === '`') return { type: 'Name', name: written.slice(1, -1), at };
  if (scope.char !== '(') return { type: 'Name', name: written, at };
  return { type: 'Call', name: written, at, arguments: bracketed(scope) };
}

jsep.removeAllBinaryOps();
jsep.removeAllUnaryOps();
for (const sign of ['-', '+']) jsep.addUnaryOp(sign);
for (const [level, operators] of LOOSEST_FIRST.entries())
  for (const operator of operators) jsep.addBinaryOp(operator, level + 1, operator === '!');

jsep.hooks.add('gobble-token', function (env) {
  env.node = token(this) as jsep.Expression | undefined;
});

// `**` binds more tightly than a sign to its left, so it is taken together with the value before it.
jsep.hooks.add('after-token', function (env) {
  this.gobbleSpaces();
  if (!env.node || !this.expr.startsWith('**', this.index)) return;
  this.index += 2;
  env.node = { type: 'BinaryExpression', operator: '**', left: env.node, right: this.gobbleToken() };
});

// jsep would take `a b` for two formulas, and `a ? b : c` for a choice. The `true` puts this before that.
jsep.hooks.add(
  'after-expression',
  function () {
    if (!['', ',', ')'].includes(this.char)) this.throwError('An operator is missing or unknown');
  },
  true,
);

/** Throws an error with jsep's `index` and `description`. */
export function syntaxOf(text: string): Syntax {
  return jsep(text) as unknown as Syntax;
}
