import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { split, viewOf } from '../../lib/cube/block.ts';
import { PartFile } from '../../lib/cube/files/part-file.ts';
import { Rechunker, WaitingRoom } from '../../lib/cube/files/rechunker.ts';
import { tempFolder } from '../support/tools.ts';

test.each([300, 300_000, 1_300_000])('parts of %i bytes come out in the order asked for', (length) => {
  const parts = [1, 2, 3, 4, 5].map((fill) => Buffer.alloc(length + fill, fill));
  const file = new PartFile(join(tempFolder(), 'file'));
  const places = parts.map((part) => file.add(part));
  const order = [3, 0, 1, 4, 2];
  const path = file.assemble(
    Buffer.from('head'),
    order.map((index) => places[index]),
  );
  expect(
    readFileSync(path).equals(Buffer.concat([Buffer.from('head'), ...order.map((index) => parts[index])])),
  ).toBe(true);
});

test.each([
  ['a step at a time', 1, 9],
  ['a series at a time', 11, 2],
])(
  'windows that find no room in memory come whole from the disk, from a source that is %s',
  async (_, depth, side) => {
    const [area, steps] = [{ row: 0, rows: 7, column: 0, columns: 9 }, 11];
    const valueAt = (step, row, column) => step * 10_000 + row * 100 + column;
    const values = Int32Array.from({ length: 63 * steps }, (_, i) =>
      valueAt(i % steps, Math.floor(i / steps / 9), Math.floor(i / steps) % 9),
    );
    const whole = {
      ...area,
      layer: 0,
      step: 0,
      steps,
      values,
      strides: { step: 1, column: steps, row: 9 * steps },
    };
    const room = new WaitingRoom(join(tempFolder(), 'spill'));
    room.residentBytes = 2 ** 40;
    let [seen, wrong] = [0, 0];
    const size = { columns: 4, rows: 3, steps: 5 };
    const rechunker = new Rechunker({ dataType: 'int32', area, steps, size }, room, async (window) => {
      for (let step = window.step; step < window.step + window.steps; step++) {
        for (const cell of split(window, 1, 1)) {
          seen++;
          wrong += Number(
            viewOf(window, { ...cell, step }).values[0] !== valueAt(step, cell.row, cell.column),
          );
        }
      }
    });
    for (let step = 0; step < steps; step += depth) {
      for (const part of split(area, side, side))
        await rechunker.add(viewOf(whole, { ...part, layer: 0, step, steps: depth }));
    }
    room.close();
    expect([seen, wrong, rechunker.isComplete]).toEqual([63 * steps, 0, true]);
  },
);
