import { Fault } from '../../errors.ts';
import type { AxisValues } from '../../grid/axis.ts';
import { RADIANS } from '../../grid/crs.ts';
import { type ArrayFile, type ArrayInfo, lastPart, type Slab } from '../arrays.ts';
import { arraysNamedBy, unpackedValues } from './coordinates.ts';
import { type Position, unitsOf } from './positions.ts';

const LENGTHS: [RegExp, number][] = [
  [/^(?:m|met(?:er|re)s?)$/i, 1],
  [/^(?:km|kilomet(?:er|re)s?)$/i, 1000],
  [/^(?:ft|foot|feet|international_f(?:oo|ee)t)$/i, 0.3048],
  [/^us[_ -]?(?:survey[_ ])?f(?:oo|ee)?t$/i, 1200 / 3937],
];

/** The metres in a unit such as `km` or `100 km`; nothing if it is not a length. */
export function metresIn(units: string): number | undefined {
  const [, factor, name] = /^(?:(\d[\d.]*(?:e[-+]?\d+)?)[ *]*)?(.*)$/is.exec(units) as string[];
  const metres = LENGTHS.find(([pattern]) => pattern.test(name))?.[1];
  return metres && metres * Number(factor ?? 1);
}

export function radiansIn(units: string): number | undefined {
  return /^rad(?:ians?)?$/i.test(units) ? 1 : /^(?:micro|u)rad(?:ians?)?$/i.test(units) ? 1e-6 : undefined;
}

export function degreesIn(array: ArrayInfo): number {
  return (radiansIn(unitsOf(array)) ?? RADIANS) / RADIANS;
}

/** An array's values, or a slab of them, each times `scale`. */
export async function scaledValues(
  file: ArrayFile,
  array: ArrayInfo,
  scale: number,
  slab?: Slab,
): Promise<number[]> {
  const sliced: ArrayFile = {
    ...file,
    read: (requests) => file.read(requests.map((request) => ({ ...request, slab }))),
  };
  const values = await unpackedValues(slab ? sliced : file, array);
  return scale === 1 ? values : values.map((value) => value * scale);
}

/** The `bounds` of a coordinate, if it has that coordinate's shape and then a dimension of vertices. */
export function boundsOf(file: ArrayFile, array: ArrayInfo): ArrayInfo | undefined {
  return arraysNamedBy(file, array, 'bounds').find(
    ({ shape, dataType, unreadable }) =>
      dataType &&
      dataType !== 'string' &&
      !unreadable &&
      String(shape.slice(0, -1)) === String(array.shape) &&
      shape.length > 0,
  );
}

/** An axis with its bounds, each value times `scale`. */
export async function readAxis(
  file: ArrayFile,
  array: ArrayInfo,
  scale: number,
): Promise<Pick<AxisValues, 'centers' | 'bounds'>> {
  const bounded = boundsOf(file, array);
  const [centers, bounds] = await Promise.all([
    scaledValues(file, array, scale),
    bounded?.shape.at(-1) === 2 ? scaledValues(file, bounded, scale) : undefined,
  ]);
  if (!centers.every(Number.isFinite) || new Set(centers).size < centers.length) {
    throw new Fault(
      'bad-file',
      `Its coordinate "${lastPart(array.path)}" has missing or repeated values. If another variable holds the positions, set "x" and "y" in dataset.json.`,
    );
  }
  return { centers, bounds };
}

export interface FieldPart {
  /** The variable's dimensions of rows and columns. */
  y: number;
  x: number;
  /** Only this row. */
  row?: number;
  /** At the last step of any other dimension, not the first. */
  last?: boolean;
  /** Read these bounds of the coordinate, with the vertices of each cell together. */
  bounds?: ArrayInfo;
}

/** A coordinate of two or more dimensions in degrees, row by row however the file orders it. */
export async function readField(
  file: ArrayFile,
  { array, along }: Position,
  { y, x, row, last, bounds }: FieldPart,
): Promise<number[]> {
  const vertices = bounds?.shape.at(-1) ?? 1;
  const count = array.shape.map((length, d) =>
    along[d] === x || (along[d] === y && row === undefined) ? length : 1,
  );
  const offset = array.shape.map((length, d) =>
    along[d] === y ? (row ?? 0) : along[d] !== x && last ? length - 1 : 0,
  );
  const slab = bounds ? { offset: [...offset, 0], count: [...count, vertices] } : { offset, count };
  const values = await scaledValues(file, bounds ?? array, degreesIn(array), slab);
  const [rows, columns] = [along.indexOf(y), along.indexOf(x)];
  if (rows < columns) return values;
  return values.map((_, i) => {
    const cell = Math.floor(i / vertices);
    return values[
      ((cell % count[columns]) * count[rows] + Math.floor(cell / count[columns])) * vertices + (i % vertices)
    ];
  });
}
