import { closeSync, openSync, readSync } from 'node:fs';
import { ARRAY_TYPES, bytesOf, bytesPerValue, type NumberArray } from '../codec/numbers.ts';
import type { Rectangle } from '../cube/block.ts';
import type { PixelType } from './encoding.ts';
import { writeAll } from './netcdf.ts';

/** A scratch file of equal images, one after another. Pixels wait here so that they need not fit in memory. */
export interface Planes {
  path: string;
  type: PixelType;
  width: number;
  height: number;
}

export function wholeOf({ width, height }: { width: number; height: number }): Rectangle {
  return { row: 0, rows: height, column: 0, columns: width };
}

/** Where a rectangle lies in the file, and in an array that holds it alone, in bytes. */
function* runsOf(planes: Planes, plane: number, area: Rectangle): Generator<[number, number, number]> {
  const size = bytesPerValue(planes.type);
  const [runs, length] =
    area.columns === planes.width ? [1, area.rows * area.columns * size] : [area.rows, area.columns * size];
  for (let run = 0; run < runs; run++) {
    const cell = (plane * planes.height + area.row + run) * planes.width + area.column;
    yield [cell * size, run * length, length];
  }
}

/** The file must exist. */
export function writePlane(planes: Planes, plane: number, area: Rectangle, values: NumberArray): void {
  const file = openSync(planes.path, 'r+');
  try {
    for (const [position, at, length] of runsOf(planes, plane, area))
      writeAll(file, bytesOf(values).subarray(at, at + length), position);
  } finally {
    closeSync(file);
  }
}

export function readPlane(planes: Planes, plane: number, area: Rectangle): NumberArray {
  const values = new ARRAY_TYPES[planes.type](area.rows * area.columns);
  const bytes = bytesOf(values);
  const file = openSync(planes.path, 'r');
  try {
    for (const [position, at, length] of runsOf(planes, plane, area)) {
      if (readSync(file, bytes, at, length, position) !== length)
        throw new Error('A scratch file was cut short. Is the disk full?');
    }
  } finally {
    closeSync(file);
  }
  return values;
}
