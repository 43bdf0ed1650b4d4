import type { DataType } from '../codec/numbers.ts';
import type { Cube } from '../cube/cube.ts';
import type { Packing } from '../cube/packing.ts';
import { Fault, listNames } from '../errors.ts';
import type { Grid, GridFileReader } from '../grid/grid.ts';
import type { GridSpec } from '../grid/spec.ts';
import type { Traits } from '../source/traits.ts';
import type { TimeAxis } from '../time/axis.ts';
import type { StepIntervals } from '../time/intervals.ts';
import type { Warning } from '../warnings.ts';
import type { Coordinate } from './records/record.ts';

export interface Dimension {
  name: string;
  units?: string;
  values: readonly Coordinate[];
}

/** A variable at one moment: it gives the same answers for as long as it is held. */
export interface Variable {
  name: string;
  units?: string;
  longName?: string;
  standardName?: string;
  attributes?: Record<string, Coordinate>;
  /** Changes whenever an answer could. */
  version: string;
  gridSpec: GridSpec;
  grid(): Promise<Grid>;
  readGridFile: GridFileReader;
  /** Ascending, without repeats. */
  time: TimeAxis;
  /** Absent where every step is an instant, as in all of format 1. */
  intervals?: StepIntervals;
  traits?: Traits;
  /** Doubts that ingest had about this variable. */
  warnings?: readonly Warning[];
  /** Other than time and space. */
  dimensions: readonly Dimension[];
  /** How the first step is stored. Later files may have stored theirs otherwise. */
  dataType: DataType;
  packing: Packing;
  /** Whether every step has that type and packing. */
  uniformlyPacked: boolean;
  /** The lowest and highest value of all steps and layers, where they are known without reading. */
  range?: readonly [low: number, high: number];
  /** Whether every value is a float32, and so prints with fewer digits. */
  singlePrecision: boolean;
  /** The cube at one value of each other dimension. Where no file gave that layer, every step is missing. */
  cube(layer: readonly Coordinate[]): Cube;
}

export interface Dataset {
  id: string;
  title?: string;
  variableNames: readonly string[];
  /** Takes one of `variableNames`; `resolveVariableName` gives one from what a user wrote. */
  variable(name: string): Promise<Variable>;
}

/** A variable in a group is named by its path, or by its last part where that is unique. */
export function matchVariableNames(names: readonly string[], asked: string): string[] {
  const path = asked.replace(/^\//, '');
  return names.includes(path) ? [path] : names.filter((name) => name.endsWith(`/${path}`));
}

export function resolveVariableName({ id, variableNames }: Dataset, asked: string): string {
  const matches = matchVariableNames(variableNames, asked);
  if (matches.length === 1) return matches[0];
  if (matches.length > 1)
    throw new Fault('bad-request', `"${asked}" could be any of ${listNames(matches)}. Give the whole path.`);
  throw new Fault(
    'not-found',
    `Dataset "${id}" has no variable "${asked}". It has: ${listNames(variableNames)}.`,
  );
}
