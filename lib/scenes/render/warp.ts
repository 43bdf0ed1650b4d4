// Any other change of grid. Our readers decode and mask the scene, and gdalwarp only moves the numbers.
import { open, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { ARRAY_TYPES, bytesPerValue } from '../../codec/numbers.ts';
import { copyBlock, overlap, type Rectangle } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import { type Planes, wholeOf, writePlane } from '../../export/planes.ts';
import { element, GDAL_TYPES, vrtDataset } from '../../export/vrt.ts';
import type { Point } from '../../grid/grid.ts';
import { runGdal } from '../../source/gdal.ts';
import {
  cellAt,
  isGeographic,
  type Located,
  latticeOf,
  partOf,
  positionOf,
  project,
} from '../geometry/footprint.ts';
import { boundsOf, near } from '../geometry/outline.ts';
import type { SceneFile } from '../read/scene-file.ts';
import type { NamedRaster } from '../search/band-names.ts';
import { blockOver, type Layer, unpackerOf, withoutScaling } from './layer.ts';
import { fitsFloat32 } from './output-bands.ts';

/** Every bit set is a NaN, in either float type. */
const NANS = Buffer.alloc(1024 * 1024, 0xff);
/** GDAL's words for a point that a projection cannot reach, which is no fault of the scene. */
const OUT_OF_REACH =
  /^Reprojection failed|(outside of projection domain|Invalid (latitude|coordinate)|tolerance condition error|exceeded limits)$/i;
const LATTICE_STEPS = 16;
/** In cells: Lanczos, the widest kernel, reaches three. */
const KERNEL_REACH = 4;

export function workingType({ bands }: NamedRaster): 'float32' | 'float64' {
  return bands.every(({ type }) => fitsFloat32(type)) ? 'float32' : 'float64';
}

/** Runs gdalwarp with the exact transformation, on full-resolution cells, each band with its own gaps. */
export async function runWarp(
  crs: string,
  resampling: string,
  args: readonly string[],
  signal?: AbortSignal,
): Promise<void> {
  const exact = [
    '-q',
    '-et',
    '0',
    '-ovr',
    'NONE',
    '-r',
    resampling.replace('nearest', 'near'),
    '-t_srs',
    crs,
  ];
  const gaps = ['-srcnodata', 'nan', '-dstnodata', 'nan', '-wo', 'UNIFIED_SRC_NODATA=NO'];
  // GDAL reports cells that the scene's projection cannot reach as errors, so we read its log ourselves.
  const log = `${args.at(-1)}.log`;
  await writeFile(log, '');
  // GDAL must find the header beside the target. The folder holds only what we put there.
  const config = { CPL_LOG: log, GDAL_DISABLE_READDIR_ON_OPEN: 'TRUE', RAW_CHECK_FILE_SIZE: 'NO' };
  const failure = await runGdal('gdalwarp', [...exact, ...gaps, ...args], {
    drivers: ['VRT', 'ENVI', 'MEM'],
    config,
    signal,
  }).then(
    () => undefined,
    (error) => (isFault(error, 'bad-file') ? error : Promise.reject(error)),
  );
  const errors = [...(await readFile(log, 'utf8')).matchAll(/^ERROR \d+: (.*)$/gm)].map((match) => match[1]);
  const cause = errors.find((error) => !OUT_OF_REACH.test(error)) ?? (failure && errors[0]);
  if (cause) throw new Fault('bad-file', `GDAL failed: ${cause.replaceAll(tmpdir(), '…')}`);
  if (failure) throw failure;
}

/** The raster's cells that the warp onto `target` can read. All of them, where part of the target has no place. */
export async function cellsUnder(
  raster: Located,
  target: Located,
  signal?: AbortSignal,
): Promise<Rectangle | undefined> {
  const points = await project(latticeOf(target, LATTICE_STEPS), target.crs, raster.crs, signal);
  if (points.includes(undefined)) return wholeOf(raster);
  const [middle] = positionOf(raster.transform, raster.width / 2, raster.height / 2);
  const turns = await isGeographic(raster.crs);
  const cells = (points as Point[]).map((point) => cellAt(raster, turns ? near(middle, point) : point));
  const bounds = boundsOf(cells);
  const side = LATTICE_STEPS + 1;
  const [[column, right], [row, bottom]] = [0, 1].map((axis) => {
    // A curve can bulge between the lattice's points by about as much as it bends at them.
    const bend = (i: number, by: number): number =>
      Math.abs(cells[i - by][axis] + cells[i + by][axis] - 2 * cells[i][axis]);
    const bends = cells.flatMap((_, i) => [
      i % side > 0 && i % side < side - 1 ? bend(i, 1) : 0,
      i >= side && i < cells.length - side ? bend(i, side) : 0,
    ]);
    const [low, high] = [bounds[axis], bounds[axis + 2]];
    const perOutputCell = Math.max(1, (high - low) / Math.min(target.width, target.height));
    const margin = Math.max(...bends) + KERNEL_REACH * perOutputCell;
    return [Math.floor(low - margin), Math.ceil(high + margin)];
  });
  return overlap({ row, rows: bottom - row, column, columns: right - column }, wholeOf(raster));
}

async function fillWithNaN({ path, type, width, height }: Planes, count: number): Promise<void> {
  const file = await open(path, 'w');
  try {
    let left = width * height * count * bytesPerValue(type);
    while (left > 0) left -= (await file.write(NANS, 0, Math.min(left, NANS.length))).bytesWritten;
  } finally {
    await file.close();
  }
}

/** Writes some cells of a raster as floats, with NaN for all that is missing, and a VRT through which GDAL sees them. */
async function writeSource(
  file: SceneFile,
  raster: NamedRaster,
  cells: Rectangle,
  path: string,
): Promise<void> {
  const planes = { path, type: workingType(raster), width: cells.columns, height: cells.rows };
  await fillWithNaN(planes, raster.bands.length);
  await file.read(raster.bands, cells, (band, block) => {
    const part = overlap(block, cells);
    if (!part) return;
    const { type, packing } = raster.bands[band];
    const stored = new ARRAY_TYPES[type](part.rows * part.columns);
    copyBlock(block, blockOver(part, stored));
    const values = new Float64Array(stored.length);
    unpackerOf(type, withoutScaling(packing))(stored, values);
    const within = { ...part, row: part.row - cells.row, column: part.column - cells.column };
    writePlane(planes, band, within, planes.type === 'float32' ? new Float32Array(values) : values);
  });
  const size = bytesPerValue(planes.type);
  const bands = raster.bands.map((_, band) =>
    [
      `<VRTRasterBand dataType="${GDAL_TYPES[planes.type]}" band="${band + 1}" subClass="VRTRawRasterBand">`,
      element('SourceFilename', path.slice(path.lastIndexOf('/') + 1), 'relativeToVRT="1"'),
      element('ImageOffset', band * cells.rows * cells.columns * size),
      '<NoDataValue>nan</NoDataValue><ByteOrder>LSB</ByteOrder></VRTRasterBand>',
    ].join(''),
  );
  await writeFile(`${path}.vrt`, vrtDataset(partOf(raster, cells), bands));
}

/** Warps some `cells` of a raster onto an `area` of the grid. The layers lie in files whose names start with `stem`. */
export async function warpRaster(
  file: SceneFile,
  raster: NamedRaster,
  { grid, resampling, cells, area }: { grid: Located; resampling: string; cells: Rectangle; area: Rectangle },
  stem: string,
  signal?: AbortSignal,
): Promise<Layer[]> {
  const planes = { path: `${stem}.raw`, type: workingType(raster), width: area.columns, height: area.rows };
  // We make the target ourselves: in one that GDAL makes, a part that it skips would read as 0.
  await fillWithNaN(planes, raster.bands.length);
  const [x, dx, , y, , dy] = partOf(grid, area).transform;
  const header = {
    samples: area.columns,
    lines: area.rows,
    bands: raster.bands.length,
    'data type': planes.type === 'float32' ? 4 : 5,
    interleave: 'bsq',
    'byte order': 0,
    'map info': `{Arbitrary, 1, 1, ${x}, ${y}, ${dx}, ${-dy}}`,
  };
  const lines = Object.entries(header).map(([key, value]) => `${key} = ${value}\n`);
  await writeFile(`${stem}.hdr`, `ENVI\n${lines.join('')}`);
  const source = `${stem}-source`;
  await writeSource(file, raster, cells, source);
  await runWarp(grid.crs, resampling, [`${source}.vrt`, planes.path], signal);
  await rm(source);
  return raster.bands.map(({ name, packing: { scale, offset, float32 } }, plane) => {
    return { name, area, type: planes.type, packing: { scale, offset, float32 }, numbers: { planes, plane } };
  });
}
