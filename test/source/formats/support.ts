import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { asNumbers } from '../../../lib/codec/numbers.ts';
import { Unpacker } from '../../../lib/cube/packing.ts';
import { openSource } from '../../../lib/source/open.ts';
import { timeLabel } from '../../../lib/time/axis.ts';
import { run, tempFolder } from '../../support/tools.ts';

/** Runs a script in fixtures/, which writes files to a folder and prints what its tool reads back. */
export async function makeFixtures(script: string) {
  const folder = tempFolder();
  const output = await run(
    '/usr/bin/python3',
    ['-W', 'ignore', join(import.meta.dirname, 'fixtures', script)],
    { cwd: folder },
  );
  return { at: (name: string) => join(folder, name), expected: JSON.parse(output.trim() || '{}') };
}

const scratch = tempFolder();

export function requestFor(path: string, options = {}, name = basename(path)) {
  return { path, name, options, scratch };
}

export function open(path: string, options = {}, name?: string) {
  return openSource(requestFor(path, options, name));
}

export async function openVariable(path: string, variable: string, options = {}, name?: string) {
  const source = await open(path, options, name);
  const found = source.variables.find((one) => one.name === variable);
  expect(
    found,
    `${variable} among ${source.variables.map((one) => one.name)}; ${JSON.stringify(source.skipped)}`,
  ).toBeDefined();
  return found;
}

export function timesOf({ time }) {
  return time.values.map((value) => timeLabel(time, value));
}

/** Unpacked values in the order layer, step, row, column, with null for missing. Each must come exactly once. */
export async function valuesOf(variable) {
  const { width, height } = variable.grid.spec;
  const steps = variable.time.values.length;
  const layers = variable.dimensions.reduce((count, { values }) => count * values.length, 1);
  const all = new Array(layers * steps * height * width);
  let given = 0;
  for await (const block of variable.blocks({ start: 0, end: steps })) {
    const values = new Float64Array(block.values.length);
    const unpacker = new Unpacker(variable.dataType, [0], () => variable.packingOf(block.layer, block.step));
    unpacker.unpack(asNumbers(block.values), 0, values.length, 1, values);
    const strides = block.strides ?? { step: block.rows * block.columns, row: block.columns, column: 1 };
    for (let s = 0; s < block.steps; s++) {
      for (let r = 0; r < block.rows; r++) {
        for (let c = 0; c < block.columns; c++, given++) {
          const value = values[s * strides.step + r * strides.row + c * strides.column];
          all[((block.layer * steps + block.step + s) * height + block.row + r) * width + block.column + c] =
            Number.isNaN(value) ? null : value;
        }
      }
    }
  }
  expect(given).toBe(all.length);
  return Array.from(all);
}

/** Equal to within the precision of a float32, with nulls in the same places. */
export function expectValues(actual, expected, tolerance = 2e-7) {
  expect(actual.length).toBe(expected.length);
  const near = (value, i) =>
    value !== null &&
    expected[i] !== null &&
    Math.abs(value - expected[i]) <= tolerance * Math.abs(expected[i]);
  const wrong = actual.findIndex((value, i) => value !== expected[i] && !near(value, i));
  expect(wrong, `${actual[wrong]} should be ${expected[wrong]}`).toBe(-1);
}

/** Why a file gives no variable: the error, or the reasons for skipping. */
export async function refusal(path: string, options = {}, name?: string) {
  try {
    const source = await open(path, options, name);
    for (const variable of source.variables) await valuesOf(variable);
    return source.skipped.map((one) => `${one.name}: ${one.reason}`).join('\n');
  } catch (error) {
    if (error.name !== 'Fault') throw error;
    return error.message;
  }
}
