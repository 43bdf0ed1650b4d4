import { randomUUID } from 'node:crypto';
import { realpath, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { bytesPerValue } from '../../codec/numbers.ts';
import { type Block, split } from '../../cube/block.ts';
import { FolderStore } from '../../store/folder.ts';
import type { StepRange } from '../../time/axis.ts';
import type { ChunkCorner } from '../chunked.ts';
import { type GdalOptions, runGdal } from '../gdal.ts';
import type { Source, SourceRequest } from '../source.ts';
import { canStream, hasChecksums, tileRowBytes } from './decode.ts';
import { describeTiff } from './describe.ts';
import { badTiff, openTiff, type Tiff } from './tiff.ts';
import { checkComplete } from './tile-table.ts';
import { readTiles, streamTile } from './tiles.ts';

const SLAB_BYTES = 48 * 1024 * 1024;
const LARGEST_ROW_BYTES = 512 * 1024 * 1024;

type Slab = Omit<Block, 'values' | 'layer'>;

async function openFile(path: string, name: string): Promise<Tiff> {
  const store = new FolderStore(dirname(path));
  const info = await store.stat(basename(path));
  if (!info) throw badTiff({ name }, 'it is not a file');
  return openTiff({ ...info, store, name });
}

/** Whole tiles, so that each is decoded once: first across, then down, then through the bands. */
function* slabsOf(tiff: Tiff, { start, end }: StepRange, slabBytes: number): Generator<Slab> {
  const interleaved = tiff.tileBands > 1;
  const pixelBytes =
    bytesPerValue(tiff.dataType) * (interleaved ? (hasChecksums(tiff) ? tiff.tileBands : end - start) : 1);
  const fitting = (whole: number, unit: number, bytesEach: number): number =>
    Math.min(whole, unit * Math.max(1, Math.floor(slabBytes / (unit * bytesEach))));
  const columns = fitting(tiff.width, tiff.tileWidth, tiff.tileHeight * pixelBytes);
  const rows = fitting(tiff.height, tiff.tileHeight, columns * pixelBytes);
  const steps = interleaved ? end - start : fitting(end - start, 1, columns * rows * pixelBytes);
  for (let step = start; step < end; step += steps) {
    for (const area of split({ row: 0, rows: tiff.height, column: 0, columns: tiff.width }, columns, rows))
      yield { ...area, step, steps: Math.min(steps, end - step) };
  }
}

function gdalOptions({ path, name, signal }: SourceRequest): GdalOptions {
  return { drivers: ['GTiff', 'VRT'], names: { [path]: name }, signal };
}

/** GDAL rewrites a slab as an uncompressed TIFF, the one plain format in which it can write every type. */
async function decodeSlab(tiff: Tiff, slab: Slab, request: SourceRequest): Promise<Block[]> {
  const path = join(request.scratch, `${randomUUID()}.tif`);
  const bits = 8 * bytesPerValue(tiff.dataType);
  const creation = [
    'PROFILE=BASELINE',
    'INTERLEAVE=BAND',
    'PHOTOMETRIC=MINISBLACK',
    `BLOCKYSIZE=${slab.rows}`,
    ...(tiff.bits === bits ? [] : [`NBITS=${bits}`]),
  ];
  const bands = Array.from({ length: slab.steps < tiff.bands ? slab.steps : 0 }, (_, i) => [
    '-b',
    String(slab.step + i + 1),
  ]);
  const args = [
    ...['-q', '-if', 'GTiff', '-oo', 'GEOREF_SOURCES=NONE', '-of', 'GTiff', '-mask', 'none'],
    ...creation.flatMap((option) => ['-co', option]),
    ...['-srcwin', ...[slab.column, slab.row, slab.columns, slab.rows].map(String)],
    ...bands.flat(),
  ];
  try {
    await runGdal('gdal_translate', [...args, request.path, path], gdalOptions(request));
    // Before version 3.7 GDAL has no signed bytes, and passes them on as unsigned ones.
    const plain = { ...(await openFile(path, request.name)), dataType: tiff.dataType };
    if (plain.bits !== bits || plain.bands !== slab.steps)
      throw badTiff(request, 'GDAL reads it as another type');
    const blocks: Block[] = [];
    await readTiles(plain, [...cornersOf(plain, wholeOf(plain, { start: 0, end: plain.bands }))], (block) => {
      blocks.push({ ...block, step: slab.step + block.step, row: slab.row + block.row, column: slab.column });
    });
    return blocks;
  } finally {
    await rm(path, { force: true });
  }
}

function wholeOf(tiff: Tiff, { start, end }: StepRange): Slab {
  return { step: start, steps: end - start, row: 0, rows: tiff.height, column: 0, columns: tiff.width };
}

function* cornersOf(tiff: Tiff, slab: Slab): Generator<ChunkCorner> {
  for (
    let step = slab.step - (slab.step % tiff.tileBands);
    step < slab.step + slab.steps;
    step += tiff.tileBands
  ) {
    for (let row = slab.row; row < slab.row + slab.rows; row += tiff.tileHeight) {
      for (let column = slab.column; column < slab.column + slab.columns; column += tiff.tileWidth)
        yield { step, row, column };
    }
  }
}

/** A tile may hold more bands than are wanted. */
function within(block: Block, slab: Slab): Block {
  const step = Math.max(block.step, slab.step);
  const steps = Math.min(block.step + block.steps, slab.step + slab.steps) - step;
  return { ...block, step, steps, values: block.values.subarray(step - block.step) };
}

async function inflateSlab(tiff: Tiff, slab: Slab, { signal }: SourceRequest): Promise<Block[]> {
  const blocks: Block[] = [];
  await readTiles(tiff, [...cornersOf(tiff, slab)], (block) => blocks.push(within(block, slab)), signal);
  return blocks;
}

/** GDAL holds a tile whole, and twice. 512 × 512 pixels of 2000 bands are a gigabyte, so such tiles are streamed. */
async function* streamedBlocks(tiff: Tiff, steps: StepRange, signal?: AbortSignal): AsyncIterable<Block> {
  const whole = wholeOf(tiff, steps);
  for (const corner of cornersOf(tiff, whole))
    for await (const block of streamTile(tiff, corner, signal)) yield within(block, whole);
}

async function* decodedBlocks(
  tiff: Tiff,
  slabs: Iterable<Slab>,
  request: SourceRequest,
): AsyncIterable<Block> {
  const decode = hasChecksums(tiff) ? inflateSlab : decodeSlab;
  let ahead: Promise<Block[]> | undefined;
  try {
    for (const slab of slabs) {
      const ready = await ahead;
      // The next slab is decoded while this one is used; its failure is met when it is awaited.
      ahead = decode(tiff, slab, request);
      ahead.catch(() => undefined);
      yield* ready ?? [];
    }
    yield* (await ahead) ?? [];
  } finally {
    await ahead?.catch(() => undefined);
  }
}

/** A GeoTIFF as one variable, with a step for each band. */
export async function openGeoTiff(asked: SourceRequest, slabBytes: number = SLAB_BYTES): Promise<Source> {
  const request = { ...asked, path: await realpath(asked.path) };
  const tiff = await openFile(request.path, request.name);
  if (tileRowBytes(tiff) > LARGEST_ROW_BYTES)
    throw badTiff(request, `its rows of ${tiff.tileWidth} cells are absurdly long`);
  await checkComplete(tiff);
  const described = await describeTiff(tiff, request, async () => {
    const args = ['-json', '-nomd', '-noct', '-wkt_format', 'WKT1', '-if', 'GTiff', request.path];
    const listing = await runGdal('gdalinfo', args, gdalOptions(request));
    const wkt: string | undefined = /"coordinateSystem":\s*\{\s*"wkt":\s*("(?:[^"\\]|\\.)*")/.exec(
      listing,
    )?.[1];
    const crs = wkt && (JSON.parse(wkt) as string).replace(/\n\s*/g, '');
    return crs && !/^(LOCAL_CS|ENGCRS)/.test(crs) ? crs : undefined;
  });
  const streamed = tileRowBytes(tiff) * tiff.tileHeight > slabBytes && canStream(tiff);
  const blocks = (steps: StepRange): AsyncIterable<Block> =>
    streamed
      ? streamedBlocks(tiff, steps, request.signal)
      : decodedBlocks(tiff, slabsOf(tiff, steps, slabBytes), request);
  return { format: 'GeoTIFF', variables: [{ ...described, blocks }], skipped: [] };
}
