import { constantOf } from './evaluate.ts';
import type { FormulaNode } from './tree.ts';

/** `scale × x + offset`. */
export interface Linear {
  scale: number;
  offset: number;
}

function linearPart(node: FormulaNode): Linear | undefined {
  const constant = constantOf(node);
  if (constant !== undefined) return { scale: 0, offset: constant };
  if (node.kind !== 'operation') return { scale: 1, offset: 0 };
  const [a, b] = node.operands.map(linearPart);
  if (a && node.operation === 'negate') return { scale: -a.scale, offset: -a.offset };
  if (!a || !b) return undefined;
  switch (node.operation) {
    case '+':
      return { scale: a.scale + b.scale, offset: a.offset + b.offset };
    case '-':
      return { scale: a.scale - b.scale, offset: a.offset - b.offset };
    case '*':
      if (a.scale !== 0 && b.scale !== 0) return undefined;
      return { scale: a.scale * b.offset + b.scale * a.offset, offset: a.offset * b.offset };
    case '/':
      return b.scale === 0 ? { scale: a.scale / b.offset, offset: a.offset / b.offset } : undefined;
    default:
      return undefined;
  }
}

/** For a formula in one variable: its scale and offset, if it is a straight line that is not level. */
export function linearOf(tree: FormulaNode): Linear | undefined {
  const line = linearPart(tree);
  return line && line.scale !== 0 && Number.isFinite(line.scale + line.offset) ? line : undefined;
}

/** `second` applied to what `first` gives. */
export function composeLinear(first: Linear, second: Linear): Linear {
  return { scale: first.scale * second.scale, offset: first.offset * second.scale + second.offset };
}
