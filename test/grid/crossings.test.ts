import { expect, test } from 'vitest';
import { surelyCrossMoreThan } from '../../lib/grid/shape/crossings.ts';
import { shapeOf } from '../../lib/grid/shape/shape.ts';

/** A thin parallelogram from one point to another. */
function bar([x0, y0], [x1, y1]) {
  const ring = [
    [x0, y0],
    [x1, y1],
    [x1 + 0.1, y1],
    [x0 + 0.1, y0],
    [x0, y0],
  ];
  return { type: 'Polygon', coordinates: [ring] };
}

test('each crossing of two polygons is counted once', () => {
  // Every rising bar crosses every falling one, and two bars cross four times.
  const rising = Array.from({ length: 20 }, (_, i) => bar([i, 0], [i + 100, 100]));
  const falling = Array.from({ length: 30 }, (_, i) => bar([i + 0.37, 100], [i + 100.37, 0]));
  const { areas } = shapeOf([...rising, ...falling]);
  expect([2399, 2400].map((most) => surelyCrossMoreThan(areas, most))).toEqual([true, false]);
  expect(surelyCrossMoreThan(shapeOf([...rising, ...rising]).areas, 0)).toBe(false);
});
