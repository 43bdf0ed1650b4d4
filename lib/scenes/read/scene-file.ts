import { mkdtemp, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { asNumbers } from '../../codec/numbers.ts';
import { type Block, overlap, type Rectangle, split } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import { withScratch } from '../../scratch.ts';
import { type ChunkedVariable, ConversionNeeded } from '../../source/chunked.ts';
import { openGeoTiffInPlace } from '../../source/geotiff/in-place.ts';
import { openSource } from '../../source/open.ts';
import type { SourceRequest, SourceVariable } from '../../source/source.ts';
import { download } from '../../store/download.ts';
import { changedMeanwhile, type ObjectInfo } from '../../store/store.ts';
import type { Warning } from '../../warnings.ts';
import type { Archive } from '../search/archive.ts';
import { type RangeReader, withRangeServer } from './range-server.ts';
import { type DescribedVariable, type Raster, type RasterBand, rastersOf } from './raster.ts';

/** Takes some cells of one band, as a block of the one step 0. */
export type BandVisitor = (band: number, block: Block) => void;

/** A scene, open in the reader that ingest would use. */
export interface SceneFile {
  format: string;
  variables: readonly DescribedVariable[];
  /** A local copy, for the formats that are read whole. */
  path?: string;
  warnings: Warning[];
  rasters(): Raster[];
  /** Visits every cell of `area` in each band, and perhaps some cells around it. */
  read(bands: readonly RasterBand[], area: Rectangle, visit: BandVisitor): Promise<void>;
}

/** TIFF 6.0, section 2: the byte order and 42, or 43 in a BigTIFF. */
const TIFF_START = /^(II[*+]\0|MM\0[*+])/;

/** ISO 15444-1, annex I: the signature box. */
const JP2_START = '\0\0\0\x0cjP  ';
const HEAD_BYTES = 64 * 1024;

/** A GeoTIFF's header is read once, however many windows are read from it. */
const openTiffs = new WeakMap<ObjectInfo, ChunkedVariable[]>();

/** The blocks of one layer that hold the steps and the area: by tile where the reader can do that. */
async function readBlocks(
  variable: SourceVariable | ChunkedVariable,
  wanted: readonly RasterBand['at'][],
  area: Rectangle,
  visit: (block: Block) => void,
  signal?: AbortSignal,
): Promise<void> {
  if ('blocks' in variable) {
    const steps = wanted.map(({ step }) => step);
    for await (const block of variable.blocks(
      { start: Math.min(...steps), end: Math.max(...steps) + 1 },
      area,
      wanted.every(({ layer }) => layer === wanted[0].layer) ? wanted[0].layer : undefined,
    ))
      if (overlap(block, area)) visit(block);
    return;
  }
  const { chunk } = variable;
  const [row, column] = [area.row - (area.row % chunk.rows), area.column - (area.column % chunk.columns)];
  const tiled = {
    row,
    column,
    rows: area.row + area.rows - row,
    columns: area.column + area.columns - column,
  };
  const tiles = [...split(tiled, chunk.columns, chunk.rows)];
  for (const layer of new Set(wanted.map((at) => at.layer))) {
    const firsts = new Set(
      wanted.filter((at) => at.layer === layer).map(({ step }) => step - (step % chunk.steps)),
    );
    const corners = [...firsts].flatMap((step) => tiles.map((tile) => ({ ...tile, step })));
    await variable.readChunks(layer, corners, visit, signal);
  }
}

function oneStep(block: Block, step: number): Block {
  const strides = block.strides ?? { step: block.rows * block.columns, row: block.columns, column: 1 };
  const values = asNumbers(block.values.subarray((step - block.step) * strides.step));
  return { ...block, step: 0, steps: 1, values, strides };
}

function sceneFile(
  file: { format: string; path?: string; variables: readonly (SourceVariable | ChunkedVariable)[] },
  signal?: AbortSignal,
  whyNone = '',
): SceneFile {
  return {
    ...file,
    // A scene's date comes from its key or its item, so doubts about the times inside it do not apply.
    warnings: file.variables.flatMap(({ warnings = [] }) =>
      warnings.filter(({ code }) => !/time|date|step/.test(code)),
    ),
    rasters() {
      const rasters = rastersOf(file.variables);
      if (rasters.length > 0) return rasters;
      throw new Fault('bad-file', `It has no evenly spaced grid with a CRS. ${whyNone}`.trim());
    },
    async read(bands, area, visit) {
      for (const variable of new Set(bands.map(({ at }) => at.variable))) {
        const own = [...bands.entries()].filter(([, { at }]) => at.variable === variable);
        const share = (block: Block): void => {
          for (const [band, { at }] of own)
            if (at.layer === block.layer && at.step >= block.step && at.step < block.step + block.steps)
              visit(band, oneStep(block, at.step));
        };
        await readBlocks(
          file.variables[variable],
          own.map(([, { at }]) => at),
          area,
          share,
          signal,
        );
      }
    },
  };
}

/**
 * Asks for a raster's bands as the steps of one variable, so that bands which share tiles are decoded once. The
 * fourth of four bands of bytes would then be no alpha band, so a file that marks it so is opened as ingest would.
 */
async function withBandsTogether<File extends { variables: DescribedVariable[] }>(
  open: (bandsAsSteps?: true) => Promise<File>,
): Promise<File> {
  const file = await open(true);
  const [first] = file.variables;
  return first?.time.values.length === 4 && first.bandAt?.(0, 3).color === 'alpha' ? open() : file;
}

/** Reads a GeoTIFF or a JPEG 2000 where it lies. Any other remote scene is fetched whole, and lasts for as long as `work`. */
export async function withSceneFile<T>(
  { store }: Archive,
  object: ObjectInfo & { sidecars?: readonly ObjectInfo[] },
  signal: AbortSignal | undefined,
  work: (file: SceneFile) => Promise<T>,
): Promise<T> {
  const known = openTiffs.get(object);
  if (known) return work(sceneFile({ format: 'GeoTIFF', variables: known }, signal));
  const { key, etag, size, sidecars = [] } = object;
  if (size === 0) throw new Fault('bad-file', 'It is empty.');
  const nameOf = (file: ObjectInfo): string => basename(withoutSecrets(file.key));
  const name = nameOf(object);
  const readRange: RangeReader = async (offset, length) => {
    const read = await store.read(key, { range: { offset, length }, ifMatch: etag, signal });
    if (!read) throw changedMeanwhile(name);
    return read.bytes;
  };
  const isTiff = async (): Promise<boolean> =>
    TIFF_START.test(Buffer.from(await readRange(0, 4)).toString('latin1'));
  return withScratch(async (scratch) => {
    const onDisk = async (file: ObjectInfo): Promise<string> => {
      const local = store.localPath?.(file.key);
      if (!local) await download(store, file, join(scratch, nameOf(file)));
      return local ?? join(scratch, nameOf(file));
    };
    const beside = new Map<string, string>();
    for (const file of sidecars) beside.set(nameOf(file), await onDisk(file));
    const request = { options: {}, sidecar: async (fileName: string) => beside.get(fileName) };
    // Going by the name saves a request. A file that is no TIFF after all is left to the other readers.
    if (/\.tiff?$/i.test(name) || (await isTiff())) {
      const tiff = await withBandsTogether((bandsAsSteps) =>
        openGeoTiffInPlace({ store, key, etag, size, name }, { ...request, bandsAsSteps }),
      ).catch(async (error) => {
        if (error instanceof ConversionNeeded || (isFault(error, 'bad-file') && !(await isTiff())))
          return undefined;
        throw error;
      });
      if (tiff) {
        if (sidecars.length === 0) openTiffs.set(object, tiff.variables);
        return work(sceneFile({ format: 'GeoTIFF', variables: tiff.variables }, signal));
      }
    }
    const open = async (path: string, remote?: SourceRequest['remote']): Promise<T> => {
      const { format, variables, skipped } = await withBandsTogether(async (bandsAsSteps) =>
        openSource({
          ...request,
          bandsAsSteps,
          path,
          remote,
          name,
          scratch: await mkdtemp(join(scratch, 'reader-')),
          signal,
        }),
      );
      return work(sceneFile({ format, path, variables }, signal, skipped[0]?.reason));
    };
    const isNear = store.localPath?.(key) !== undefined || size <= HEAD_BYTES;
    const head = isNear ? undefined : Buffer.from(await readRange(0, HEAD_BYTES));
    const start = head?.toString('latin1', 0, 12) ?? '';
    const isRanged = TIFF_START.test(start) || (start.startsWith(JP2_START) && sidecars.length === 0);
    if (!head || !isRanged) return open(await onDisk(object));
    // Only GDAL can decode it. The readers tell its format by its start, and GDAL fetches the tiles that it needs.
    await writeFile(join(scratch, 'head'), head);
    const lend: RangeReader = async (offset, length) =>
      offset + length <= head.length ? head.subarray(offset, offset + length) : readRange(offset, length);
    return withRangeServer(size, lend, (url) => {
      const gdalPath = `/vsicurl/${url}`;
      const gdalConfig = { CPL_VSIL_CURL_ALLOWED_FILENAME: gdalPath, no_proxy: '127.0.0.1' };
      return open(join(scratch, 'head'), { object: { ...object, store }, gdalPath, gdalConfig });
    });
  });
}
