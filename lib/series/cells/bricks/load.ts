// Copies a brick's numbers to the kernels' memory, and works out once what all bricks of the same steps share.
import { asNumbers, bytesPerValue, type DataType } from '../../../codec/numbers.ts';
import type { KernelType, Workspace } from '../../../codec/simd/cells/workspace.ts';
import type { Brick } from '../../../cube/cube.ts';
import { type Mask, type Packing, type Rule, ruleOf } from '../../../cube/packing.ts';
import type { Members } from './stretches.ts';

/** What a brick's steps are, and how their numbers become values. */
export interface BrickSteps {
  /** Steps that are consecutive both in the brick, from `first`, and in the answer, from `position`. */
  ranges: { first: number; position: number; steps: number }[];
  /** One for each step, or one for all. */
  rules: Rule[];
  distinctRules: Rule[];
}

const AS_THEY_ARE = ruleOf('float64', {}, 'none');

const known = new WeakMap<Int32Array, BrickSteps & { packings: readonly Packing[]; mask: Mask }>();

/** 64-bit integers become the nearest doubles. */
export function kernelTypeOf(type: DataType): KernelType {
  return type === 'int64' || type === 'uint64' ? 'float64' : type;
}

/** A brick with no packings holds values, with NaN where missing. */
export function stepsOf({ positions, packings }: Brick, type: DataType, mask: Mask = 'file'): BrickSteps {
  const found = known.get(positions);
  const isSame = found && (found.packings === packings || found.packings.length + packings.length === 0);
  if (isSame && found.mask === mask) return found;
  const ranges: BrickSteps['ranges'] = [];
  for (let first = 0, steps = 1; first < positions.length; first += steps, steps = 1) {
    if (positions[first] < 0) continue;
    while (positions[first + steps] === positions[first] + steps) steps++;
    ranges.push({ first, position: positions[first], steps });
  }
  const ruleFor = new Map([...new Set(packings)].map((packing) => [packing, ruleOf(type, packing, mask)]));
  const distinctRules = packings.length > 0 ? [...ruleFor.values()] : [AS_THEY_ARE];
  const rules = ruleFor.size > 1 ? packings.map((packing) => ruleFor.get(packing) as Rule) : distinctRules;
  const steps = { ranges, rules, distinctRules, packings, mask };
  known.set(positions, steps);
  return steps;
}

export interface Loaded {
  /** Where the copy lies, and how many numbers it has. */
  at: number;
  count: number;
  /** Where the brick's first number would lie. */
  origin: number;
}

/** Copies the part of a brick that holds the members. The kernels know one missing code, so others become that. */
export function loadBrick(
  space: Workspace,
  brick: Brick,
  { lowest, highest }: Members,
  { rules, distinctRules }: BrickSteps,
  type: KernelType,
): Loaded {
  const { rows, columns, strides, positions } = brick;
  const size = bytesPerValue(type);
  const count = highest - lowest + (positions.length - 1) * strides.step + 1;
  const at = space.scratch('brick', count * size);
  const copy = space.view(type, at, count);
  copy.set(asNumbers(brick.values.subarray(lowest, lowest + count)));
  if (distinctRules.some(({ otherCodes }) => otherCodes.length > 0)) {
    for (let step = 0; step < positions.length; step++) {
      const { code, otherCodes } = rules[step] ?? rules[0];
      for (const other of otherCodes) {
        for (let row = 0; row < rows; row++) {
          let index = step * strides.step + row * strides.row - lowest;
          for (let column = 0; column < columns; column++, index += strides.column)
            if (index >= 0 && index < count && copy[index] === other) copy[index] = code;
        }
      }
    }
  }
  return { at, count, origin: at - lowest * size };
}
