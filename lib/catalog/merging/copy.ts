import { ARRAY_TYPES, bytesPerValue, type StoredArray } from '../../codec/numbers.ts';
import { type Block, type Rectangle, split } from '../../cube/block.ts';
import type { RunFiles } from '../../cube/run.ts';
import { RunReader } from '../../cube/run-reader.ts';
import { type CubeFolder, writeCube } from '../../cube/writer.ts';
import { cellAreasOf } from '../records/cell-areas.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { fromRepeats } from '../records/run-length.ts';
import { gridFileReader } from '../records/stored-variable.ts';
import type { MergePlan } from './plan.ts';

const PIECE_BYTES = 16 * 1024 * 1024;
const AHEAD_BYTES = 48 * 1024 * 1024;
const AHEAD_PIECES = 16;

/** Whole tiles of one run, with all its bands. */
interface Piece {
  run: Run;
  area: Rectangle;
  bytes: number;
}

function piecesOf(run: Run): Piece[] {
  const { width, height, tileWidth, tileHeight, steps, dataType } = run.layout;
  const cellBytes = steps * bytesPerValue(dataType);
  const tiles = Math.max(1, Math.floor(PIECE_BYTES / (tileWidth * tileHeight * cellBytes)));
  const across = Math.min(tiles, Math.ceil(width / tileWidth));
  const whole = { row: 0, rows: height, column: 0, columns: width };
  return [...split(whole, across * tileWidth, Math.floor(tiles / across) * tileHeight)].map((area) => ({
    run,
    area,
    bytes: area.rows * area.columns * cellBytes,
  }));
}

/** Pixel-interleaved, as the run stores them. */
async function readPiece(
  folder: CubeFolder,
  { run, area }: Piece,
  signal?: AbortSignal,
): Promise<StoredArray> {
  const { width, steps, dataType } = run.layout;
  const values = new ARRAY_TYPES[dataType](area.rows * area.columns * steps);
  const spans = Array.from({ length: area.rows }, (_, row) => ({
    start: (area.row + row) * width + area.column,
    length: area.columns,
  }));
  await new RunReader(folder, run).read(
    spans,
    ({ span, cell, cells, pixel }, stored) => {
      // Both arrays have one type.
      const numbers = stored.subarray(pixel * steps, (pixel + cells) * steps) as Uint8Array;
      (values as Uint8Array).set(numbers, (span * area.columns + cell - spans[span].start) * steps);
    },
    signal,
  );
  return values;
}

/** Each run is read once, in its own order, a few pieces ahead of the writer. */
async function* blocksOf(folder: CubeFolder, plan: MergePlan, signal?: AbortSignal): AsyncIterable<Block> {
  const stretches = new Map(
    plan.runs.map((run) => [run, [] as { band: number; step: number; steps: number }[]]),
  );
  plan.bands.forEach(({ run, band }, step) => {
    const last = stretches.get(run)?.at(-1);
    if (last && last.band + last.steps === band && last.step + last.steps === step) last.steps++;
    else stretches.get(run)?.push({ band, step, steps: 1 });
  });
  const pieces = plan.runs.flatMap(piecesOf);
  const ahead: Promise<StoredArray>[] = [];
  let [started, bytesAhead] = [0, 0];
  try {
    for (const { run, area, bytes } of pieces) {
      while (started < pieces.length && ahead.length < AHEAD_PIECES && bytesAhead < AHEAD_BYTES) {
        bytesAhead += pieces[started].bytes;
        const reading = readPiece(folder, pieces[started++], signal);
        // Its failure is met when its turn comes.
        reading.catch(() => undefined);
        ahead.push(reading);
      }
      const values = await (ahead.shift() as Promise<StoredArray>);
      bytesAhead -= bytes;
      const strides = { step: 1, column: run.layout.steps, row: area.columns * run.layout.steps };
      for (const { band, step, steps } of stretches.get(run) ?? [])
        yield { ...area, layer: 0, step, steps, strides, values: values.subarray(band) };
    }
  } finally {
    await Promise.allSettled(ahead);
  }
}

/** Writes the plan's bands as one run. Stored numbers are copied, never repacked. */
export async function copyBands(
  folder: CubeFolder,
  record: VariableRecord,
  plan: MergePlan,
  signal?: AbortSignal,
): Promise<RunFiles> {
  const packings = new Map(plan.runs.map((run) => [run, fromRepeats(run.packings)]));
  const [{ layer, firstStep, ...files }] = await writeCube(
    folder,
    {
      dataType: plan.runs[0].layout.dataType,
      grid: record.grid,
      layers: 1,
      steps: { start: 0, end: plan.bands.length },
      packingOf: (_, step) => packings.get(plan.bands[step].run)?.[plan.bands[step].band] ?? {},
      cellAreas: await cellAreasOf(record.grid, gridFileReader(folder, record)),
      blocks: blocksOf(folder, plan, signal),
    },
    { signal, stepsPerRun: plan.bands.length },
  );
  return files;
}
