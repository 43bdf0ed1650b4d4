import { equivalentUnits } from '../units/convert.ts';
import { multiply, ONE, parseProduct, productText } from '../units/product.ts';
import { constantOf } from './evaluate.ts';
import { COMPARISONS } from './operations.ts';
import type { FormulaNode } from './tree.ts';

/** What a formula's result measures. */
export interface Quantity {
  units: string;
  /** The sum of its variables' coefficients: 1 for a value or a mean, 0 for a difference, 2 for a sum of two. */
  weight: number;
  /** Whether a number multiplies it, as in `tp * 1000`, which may be the user's own change of units. */
  scaled?: boolean;
}

const PLAIN: Quantity = { units: '1', weight: 1 };

/** Kept only where the number made a mean, as in `(tmin + tmax) / 2`, or changed a sign. */
function settled(quantity: Quantity | undefined): Quantity | undefined {
  if (!quantity?.scaled) return quantity;
  return Math.abs(quantity.weight - 1) < 1e-9 ? { units: quantity.units, weight: 1 } : undefined;
}

function raised(factors: [Quantity | undefined, number][]): Quantity | undefined {
  let product = ONE;
  for (const [quantity, power] of factors) {
    const parsed = quantity && parseProduct(quantity.units);
    if (!parsed) return undefined;
    product = multiply(product, parsed, power);
  }
  return [...product.powers.values()].every(Number.isInteger)
    ? { units: productText(product), weight: 1 }
    : undefined;
}

function scaledBy(quantity: Quantity | undefined, factor: number): Quantity | undefined {
  const scaled = quantity?.scaled || Math.abs(factor) !== 1;
  return quantity && { ...quantity, weight: quantity.weight * factor, scaled };
}

/** One of several values, of which a bare number is taken to be in the others' units. */
function either(quantities: (Quantity | undefined)[]): Quantity | undefined {
  const [first] = quantities;
  const alike = quantities.every((one) => one && first && equivalentUnits(one.units, first.units));
  return alike ? first : undefined;
}

function quantityOf(node: FormulaNode, unitsOf: (name: string) => string | undefined): Quantity | undefined {
  if (node.kind !== 'operation') {
    const units = node.kind === 'variable' ? unitsOf(node.name) : undefined;
    return units ? { units, weight: 1 } : undefined;
  }
  const { operation, operands } = node;
  if ([...COMPARISONS, '&&', '||', '!'].includes(operation)) return PLAIN;
  const quantities = operands.map((operand) => quantityOf(operand, unitsOf));
  const constants = operands.map(constantOf);
  const [[a, b], [left, right]] = [quantities, constants];
  const choices = (from: number): (Quantity | undefined)[] =>
    quantities.flatMap((one, index) =>
      index >= from && constants[index] === undefined ? [settled(one)] : [],
    );
  switch (operation) {
    case 'negate':
      return scaledBy(a, -1);
    case '+':
    case '-':
      // `t - 273.15` has no units that can be told: it may be degC, or kelvins above a threshold.
      if (!a || !b || !equivalentUnits(a.units, b.units)) return undefined;
      return {
        units: a.units,
        weight: operation === '+' ? a.weight + b.weight : a.weight - b.weight,
        scaled: a.scaled || b.scaled,
      };
    case '*':
      if (left !== undefined || right !== undefined) return scaledBy(a ?? b, (left ?? right) as number);
      // A test that multiplies a value only masks it.
      if (a === PLAIN || b === PLAIN) return a === PLAIN ? b : a;
      return raised([
        [settled(a), 1],
        [settled(b), 1],
      ]);
    case '/':
      if (right !== undefined) return scaledBy(a, 1 / right);
      return raised([
        [left === 1 ? PLAIN : settled(a), 1],
        [settled(b), -1],
      ]);
    case '**':
      return right === undefined ? undefined : raised([[settled(a), right]]);
    case 'sqrt':
      return raised([[settled(a), 0.5]]);
    case 'where':
      return either(choices(1));
    case 'min':
    case 'max':
    case 'abs':
    case 'hypot':
      return either(choices(0));
    case 'atan2':
      return { units: 'rad', weight: 1 };
    default:
      return undefined;
  }
}

/** The units of a formula's result, where they follow from its variables' beyond doubt. */
export function formulaUnits(
  tree: FormulaNode,
  unitsOf: (name: string) => string | undefined,
): Quantity | undefined {
  return settled(quantityOf(tree, unitsOf));
}
