import type { Cube, MapRequest, MapWindow } from './cube.ts';
import { spansOf } from './spans.ts';

/** One step's values in a rectangle of a grid that is `width` cells wide, from an overview where one serves. */
export async function readMapWindow(cube: Cube, width: number, request: MapRequest): Promise<MapWindow> {
  const overview = await cube.overview?.(request);
  if (overview) return overview;
  const { step, window, mask, signal } = request;
  const values = new Float64Array(window.rows * window.columns).fill(Number.NaN);
  const spans = spansOf(window, width);
  await cube.read({ spans, steps: { start: step, end: step + 1 }, mask, signal }, (piece) =>
    values.set(
      piece.values.subarray(0, piece.cells),
      piece.span * window.columns + piece.cell - spans[piece.span].start,
    ),
  );
  return { ...window, factor: 1, values };
}
