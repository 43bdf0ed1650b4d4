import { Fault } from '../../errors.ts';
import { gridDifference } from '../../grid/difference.ts';
import { type NamedDimension, sharedDimensions } from '../../source/conventions/era5.ts';
import type { TimeKind, TimeValue } from '../../time/axis.ts';
import type { VariableRecord } from './record.ts';
import { fromProgressions } from './run-length.ts';
import { sameUnits } from './units.ts';

/** What two files must have in common to be one variable. A source can tell it before any value is read. */
export interface Outline extends Pick<VariableRecord, 'name' | 'units' | 'grid' | 'time'> {
  dimensions: readonly NamedDimension[];
  times(): readonly TimeValue[];
}

/** A file that is sound in itself, but does not belong to the stored variable of its name. */
export class Disagreement extends Fault {
  constructor(name: string, difference: string) {
    const advice = 'Put it in a dataset of its own, or set in dataset.json what the file gets wrong.';
    super('bad-file', `This file cannot join the stored variable "${name}": ${difference}. ${advice}`);
  }
}

export function outlineOf(record: VariableRecord): Outline {
  const dimensions = record.dimensions.map((dimension, index) => ({
    ...dimension,
    values: [...new Set(record.runs.map(({ layer }) => layer[index]))],
  }));
  return { ...record, dimensions, times: () => record.runs.flatMap(({ times }) => fromProgressions(times)) };
}

const FIRST_GREGORIAN_INSTANT = Date.UTC(1582, 9, 15);

function describeTime(time: TimeKind): string {
  if (time.kind === 'dates') return `dates in the ${time.calendar} calendar`;
  return time.kind === 'names' ? 'file names' : `plain numbers${time.units ? ` (${time.units})` : ''}`;
}

function sharedTime(stored: Outline, arriving: Outline): TimeKind | undefined {
  const [had, has] = [stored.time, arriving.time];
  if (describeTime(had) === describeTime(has)) return had;
  if (had.kind === 'numbers' && has.kind === 'numbers')
    return sameUnits(had.units, has.units) ? had : undefined;
  const gregorian = (time: TimeKind): boolean =>
    time.kind === 'dates' && (time.calendar === 'standard' || time.calendar === 'proleptic_gregorian');
  if (!gregorian(had) || !gregorian(has)) return undefined;
  // Since the reform the two calendars are one, so a side with no earlier date can take the other's.
  const modern = ({ times }: Outline): boolean =>
    times().every((time) => Number(time) >= FIRST_GREGORIAN_INSTANT);
  if (modern(arriving)) return had;
  return modern(stored) ? has : undefined;
}

/** Throws a `Disagreement` that names the difference, or gives the kind of time that serves both. */
export function checkAgreement(stored: Outline, arriving: Outline): TimeKind {
  const refuse = (difference: string): never => {
    throw new Disagreement(stored.name, difference);
  };
  const grid = gridDifference(stored.grid, arriving.grid);
  if (grid) refuse(`its grid differs: ${grid}`);
  if (!sameUnits(stored.units, arriving.units))
    refuse(`its unit is "${arriving.units ?? ''}", not "${stored.units ?? ''}"`);
  const [had, has] = [stored, arriving].map(({ dimensions }) =>
    dimensions
      .map(({ name }) => name)
      .sort()
      .join(', '),
  );
  if (!sharedDimensions(stored.dimensions, arriving.dimensions))
    refuse(`its other dimensions are (${has}), not (${had})`);
  for (const { name, units } of stored.dimensions) {
    const other = arriving.dimensions.find((dimension) => dimension.name === name);
    if (other && !sameUnits(units, other.units))
      refuse(`its ${name} is in "${other.units ?? ''}", not "${units ?? ''}"`);
  }
  return (
    sharedTime(stored, arriving) ??
    refuse(`its steps are ${describeTime(arriving.time)}, not ${describeTime(stored.time)}`)
  );
}
