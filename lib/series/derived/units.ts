import { Fault } from '../../errors.ts';
import type { Evaluate } from '../../formula/evaluate.ts';
import { composeLinear } from '../../formula/linear.ts';
import { type Conversion, conversionBetween } from '../../units/convert.ts';
import type { Warning } from '../../warnings.ts';
import { type DerivedVariable, derivedFrom, inputsOf, mappedCube } from './derived.ts';

/** How to go from `from`, which are the variable's units or follow from them, to the units that were asked for. */
export function conversionFor(
  { name, difference, inputs }: DerivedVariable,
  from: string | undefined,
  to: string,
): Conversion & { warnings: Warning[] } {
  if (!from?.trim()) {
    const cause = inputs?.some(({ units }) => units)
      ? `The units of the formula "${name}" cannot be told, as where a bare number is added to a variable or scales it.`
      : `"${name}" has no units.`;
    throw new Fault('bad-request', `${cause} Leave out units, and do the conversion in expression.`);
  }
  const conversion = conversionBetween(from, to, { difference });
  const warning = {
    code: 'mean-month',
    message: `From "${from}" to "${to}", every month is taken to have 30.44 days and every year 365.24. For true totals of a rate by the day or second, use period with reducer=integral.`,
  };
  return { ...conversion, warnings: conversion.approximate ? [warning] : [] };
}

/** The variable in other units. */
export function convertedVariable(variable: DerivedVariable, units: string): DerivedVariable {
  const { scale, offset, warnings } = conversionFor(variable, variable.units, units);
  if (scale === 1 && offset === 0) return { ...variable, units, inputs: inputsOf(variable) };
  const convert: Evaluate = ([values], out) => {
    for (let i = 0; i < out.length; i++) out[i] = values[i] * scale + offset;
  };
  const { base, ...line } = variable.linear ?? { base: variable, scale: 1, offset: 0 };
  const { timeless, mayAccumulate, direction } = variable.traits ?? {};
  if (direction) {
    throw new Fault(
      'bad-request',
      `"${variable.name}" is a direction, whose mean is taken round a circle of 360 degrees. Leave out units.`,
    );
  }
  return derivedFrom(variable, `units ${units}`, {
    units,
    traits: { timeless, mayAccumulate },
    warnings: [...(variable.warnings ?? []), ...warnings],
    linear: { base, ...composeLinear(line, { scale, offset }) },
    cube: (layer) => mappedCube(variable.cube(layer), convert),
  });
}
