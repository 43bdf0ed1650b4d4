import { PLANE_CELLS, PLANE_STRIDE, reservePlanes, VECTOR_OPERATIONS } from '../codec/simd/planes.ts';
import { type Kernel, OPERATIONS } from './operations.ts';
import type { FormulaNode } from './tree.ts';

/** Takes an array for each variable, and fills `out`. NaN is missing, and so is a result that is not finite. */
export type Evaluate = (inputs: readonly Float64Array[], out: Float64Array) => void;

interface Instruction {
  kernel: Kernel;
  /** Its number among the operations that have a vector loop, or -1. */
  vector: number;
  /** Registers: where the result goes, and where the operands are. */
  result: number;
  operands: number[];
}

/**
 * Makes a tree ready to be worked out over arrays, which come in the order of `names`. Values are worked out a plane
 * at a time, so that what one operation gives the next stays in the cache.
 */
export function compileFormula(tree: FormulaNode, names: readonly string[]): Evaluate {
  // The first registers take the inputs; the rest hold constants and results along the way.
  let registerCount = names.length;
  const instructions: Instruction[] = [];
  const temporaries: number[] = [];
  const constants = new Map<number, number>();
  const compile = (node: FormulaNode, depth: number): number => {
    if (node.kind === 'variable') return names.indexOf(node.name);
    if (node.kind === 'number') {
      if (!constants.has(node.value)) constants.set(node.value, registerCount++);
      return constants.get(node.value) as number;
    }
    const [a, b = a, c = a] = node.operands.map((operand, index) => compile(operand, depth + index));
    temporaries[depth] ??= registerCount++;
    const [kernel, vector] = [OPERATIONS[node.operation], VECTOR_OPERATIONS.indexOf(node.operation)];
    instructions.push({ kernel, vector, result: temporaries[depth], operands: [a, b, c] });
    return temporaries[depth];
  };
  const last = compile(tree, 0);
  const finite = registerCount++;
  return (inputs, out) => {
    const { kernels, planes } = reservePlanes(registerCount);
    for (const [value, register] of constants) planes[register].fill(value, 0, out.length);
    for (let from = 0; from < out.length; from += PLANE_CELLS) {
      const count = Math.min(PLANE_CELLS, out.length - from);
      for (let i = 0; i < names.length; i++) planes[i].set(inputs[i].subarray(from, from + count));
      for (const { kernel, vector, result, operands } of instructions) {
        const [a, b, c] = operands;
        if (vector < 0) kernel(planes[result], count, planes[a], planes[b], planes[c]);
        else
          kernels.operate(
            vector,
            result * PLANE_STRIDE,
            count,
            a * PLANE_STRIDE,
            b * PLANE_STRIDE,
            c * PLANE_STRIDE,
          );
      }
      kernels.keepFinite(finite * PLANE_STRIDE, count, last * PLANE_STRIDE);
      out.set(planes[finite].subarray(0, count), from);
    }
  };
}

/** The value of a tree that has no variables. */
export function constantOf(tree: FormulaNode): number | undefined {
  if (tree.kind !== 'operation') return tree.kind === 'number' ? tree.value : undefined;
  const operands = tree.operands.map(constantOf);
  if (operands.includes(undefined)) return undefined;
  const [a, b = a, c = a] = operands.map((value) => Float64Array.of(value as number));
  OPERATIONS[tree.operation](a, 1, a, b, c);
  return a[0];
}
