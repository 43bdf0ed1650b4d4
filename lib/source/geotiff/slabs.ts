import { type Block, overlap, type Rectangle, split } from '../../cube/block.ts';
import type { StepRange } from '../../time/axis.ts';
import type { Slab } from './tiles.ts';

export const SLAB_BYTES = 48 * 1024 * 1024;

/** How a raster is cut up in its file. */
export interface Tiling {
  width: number;
  height: number;
  tileWidth: number;
  tileHeight: number;
  /** All of them where pixels are interleaved, or 1. */
  tileBands: number;
}

/** The whole tiles that an area touches: by default, all. */
export function tilesOver({ width, height, tileWidth, tileHeight }: Tiling, area?: Rectangle): Rectangle {
  const whole = { row: 0, rows: height, column: 0, columns: width };
  if (!area) return whole;
  const [row, column] = [area.row - (area.row % tileHeight), area.column - (area.column % tileWidth)];
  const rows = Math.ceil((area.row + area.rows) / tileHeight) * tileHeight - row;
  const columns = Math.ceil((area.column + area.columns) / tileWidth) * tileWidth - column;
  return overlap(whole, { row, rows, column, columns }) ?? { ...whole, rows: 0 };
}

/**
 * Whole tiles, so that each is decoded once: first across, then down, then through the bands. `cellBytes` is what
 * a cell of one tile takes once it is decoded.
 */
export function* slabsOf(
  tiling: Tiling,
  { start, end }: StepRange,
  area: Rectangle | undefined,
  cellBytes: number,
  slabBytes: number,
): Generator<Slab> {
  const whole = tilesOver(tiling, area);
  if (whole.rows === 0) return;
  const fitting = (all: number, unit: number, bytesEach: number): number =>
    Math.min(all, unit * Math.max(1, Math.floor(slabBytes / (unit * bytesEach))));
  const columns = fitting(whole.columns, tiling.tileWidth, tiling.tileHeight * cellBytes);
  const rows = fitting(whole.rows, tiling.tileHeight, columns * cellBytes);
  const steps = tiling.tileBands > 1 ? end - start : fitting(end - start, 1, columns * rows * cellBytes);
  for (let step = start; step < end; step += steps) {
    for (const part of split(whole, columns, rows))
      yield { ...part, step, steps: Math.min(steps, end - step) };
  }
}

/** The blocks of each slab in turn. The next slab is decoded while this one is used. */
export async function* decodedAhead(
  slabs: Iterable<Slab>,
  decode: (slab: Slab) => Promise<Block[]>,
): AsyncIterable<Block> {
  let ahead: Promise<Block[]> | undefined;
  try {
    for (const slab of slabs) {
      const ready = await ahead;
      ahead = decode(slab);
      // Its failure is met when it is awaited.
      ahead.catch(() => undefined);
      yield* ready ?? [];
    }
    yield* (await ahead) ?? [];
  } finally {
    await ahead?.catch(() => undefined);
  }
}
