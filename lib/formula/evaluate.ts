import { type Kernel, OPERATIONS } from './operations.ts';
import type { FormulaNode } from './tree.ts';

/** Takes an array for each variable, and fills `out`. NaN is missing, and so is a result that is not finite. */
export type Evaluate = (inputs: readonly Float64Array[], out: Float64Array) => void;

/** Values are worked out this many at a time, so that what one operation gives the next stays in the cache. */
const BLOCK = 2048;

interface Instruction {
  kernel: Kernel;
  /** Registers: where the result goes, and where the operands are. */
  result: number;
  operands: number[];
}

/** Makes a tree ready to be worked out over arrays, which come in the order of `names`. */
export function compileFormula(tree: FormulaNode, names: readonly string[]): Evaluate {
  // The first registers are windows on the inputs; the rest hold constants and results along the way.
  const registers: Float64Array[] = names.map(() => new Float64Array());
  const instructions: Instruction[] = [];
  const temporaries: number[] = [];
  const constants = new Map<number, number>();
  const newRegister = (value: number): number => registers.push(new Float64Array(BLOCK).fill(value)) - 1;
  const compile = (node: FormulaNode, depth: number): number => {
    if (node.kind === 'variable') return names.indexOf(node.name);
    if (node.kind === 'number') {
      if (!constants.has(node.value)) constants.set(node.value, newRegister(node.value));
      return constants.get(node.value) as number;
    }
    const operands = node.operands.map((operand, index) => compile(operand, depth + index));
    temporaries[depth] ??= newRegister(0);
    instructions.push({ kernel: OPERATIONS[node.operation], result: temporaries[depth], operands });
    return temporaries[depth];
  };
  const last = compile(tree, 0);
  return (inputs, out) => {
    for (let from = 0; from < out.length; from += BLOCK) {
      const count = Math.min(BLOCK, out.length - from);
      for (let i = 0; i < names.length; i++) registers[i] = inputs[i].subarray(from, from + count);
      for (const { kernel, result, operands } of instructions) {
        const [a, b = a, c = a] = operands;
        kernel(registers[result], count, registers[a], registers[b], registers[c]);
      }
      copyFinite(registers[last], out, from, count);
    }
  };
}

function copyFinite(values: Float64Array, out: Float64Array, from: number, count: number): void {
  // Zero times infinity is NaN, and zero times anything finite adds nothing.
  for (let i = 0; i < count; i++) out[from + i] = values[i] + 0 * values[i];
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
