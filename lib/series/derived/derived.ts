import type { Variable } from '../../catalog/dataset.ts';
import type { Cube } from '../../cube/cube.ts';
import type { Evaluate } from '../../formula/evaluate.ts';
import type { Linear } from '../../formula/linear.ts';
import { valuesAt } from './values-at.ts';

/** A variable whose values are worked out from others' as they are read. It serves wherever a stored one does. */
export interface DerivedVariable extends Variable {
  /** The stored variables that it reads. */
  inputs?: readonly Variable[];
  /** Set where each value is a straight line of one of `base`, so that its statistics follow from that one's. */
  linear?: Linear & { base: Variable };
  /** Whether its values are differences, as `tmax - tmin` is, which take no offset when their units change. */
  difference?: boolean;
  /** Whether a formula gives an angle, whose unit and range only its author knows. */
  angle?: boolean;
}

export function inputsOf(variable: DerivedVariable): readonly Variable[] {
  return variable.inputs ?? [variable];
}

/** A variable that is like another but for the changes. `how` tells it from others made from the same. */
export function derivedFrom(
  from: DerivedVariable,
  how: string,
  changes: Partial<DerivedVariable> & Pick<Variable, 'cube'>,
): DerivedVariable {
  return {
    ...from,
    version: `${how}(${from.version})`,
    inputs: inputsOf(from),
    linear: undefined,
    // A code for "missing" no longer has the value that it was stored with.
    traits: { ...from.traits, suspectedFills: undefined },
    dataType: 'float64',
    packing: {},
    range: undefined,
    uniformlyPacked: true,
    singlePrecision: false,
    ...changes,
  };
}

/** A cube that is worked out from others, which are named so that reading it can be priced. */
export interface DerivedCube extends Cube {
  inputs: readonly Cube[];
}

/** A cube each of whose values is worked out from the same value of another. */
export function mappedCube(cube: Cube, evaluate: Evaluate): DerivedCube {
  const inPlace = (values: Float64Array): Float64Array => {
    evaluate([values], values);
    return values;
  };
  return {
    inputs: [cube],
    overviewFactors: (step) => cube.overviewFactors?.(step) ?? [],
    async overview(request) {
      const window = await cube.overview?.(request);
      return window && { ...window, values: inPlace(window.values.slice()) };
    },
    read(request, visit) {
      let buffer = new Float64Array();
      return cube.read(request, (piece) => {
        const size = piece.cells * piece.positions.length;
        if (buffer.length < size) buffer = new Float64Array(size);
        const values = buffer.subarray(0, size);
        evaluate([piece.values], values);
        visit({ ...piece, values });
      });
    },
    readAt: async (cells, steps, { signal } = {}) =>
      inPlace(await valuesAt(cube, Array.from(cells), Array.from(steps), signal)),
  };
}
