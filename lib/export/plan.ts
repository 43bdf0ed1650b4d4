import { createHash } from 'node:crypto';
import type { Variable } from '../catalog/dataset.ts';
import { bytesPerValue, isFloat } from '../codec/numbers.ts';
import { inOwnType } from '../cube/packing.ts';
import { Fault } from '../errors.ts';
import type { Services } from '../services.ts';
import { isRegular } from './cut.ts';
import { placementOf } from './cut-space.ts';
import { type Encoding, isScaled, losslessEncoding, type Scaling } from './encoding.ts';
import { type Batch, type Images, openImageVariable, planImages } from './images.ts';
import { netCdfName } from './netcdf.ts';
import type { ExportSettings } from './request.ts';
import type { Placement } from './vrt.ts';

/** The images, and how they go into files. */
export interface ExportPlan extends Images {
  settings: ExportSettings;
  /** What the files' names start with. */
  stem: string;
  /** The user's name for the one file. */
  fileName?: string;
  /** For COGs. */
  placement?: Placement;
  encoding: Encoding & Scaling;
  stepsPerChunk: number;
  batches: Batch[];
  /** Changes if the dataset does in a way that would make batches disagree. */
  signature: string;
}

export interface ExportLimits {
  /** Of output, on disk at once. */
  batchBytes?: number;
  /** Of source values, in memory at once. */
  windowBytes?: number;
}

const BATCH_BYTES = 512 * 1024 ** 2;
/** A formula with no name goes by its text, which may be longer than a file's name can be. */
const LONGEST_STEM = 200;
const CHUNK_BYTES = 1024 ** 2;
/** GDAL takes a moment for each, and a part of a job has minutes. */
const MOST_COGS_IN_A_BATCH = 256;

/** The dataset's own type and packing where they hold the results exactly, and floats otherwise. */
function encodingOf({ variable, reduction }: Images): Encoding & Scaling {
  const { dataType, packing, uniformlyPacked, singlePrecision } = variable;
  // Values come unpacked, and only small integers can be told again from them for certain.
  const recoverable =
    !isScaled(packing) || (bytesPerValue(dataType) <= 2 && packing.scale !== 0 && resolves(variable));
  if ((reduction && reduction.gives !== 'picked') || !uniformlyPacked || isFloat(dataType) || !recoverable)
    return { type: singlePrecision ? 'float32' : 'float64' };
  const setAside = packing.missing?.map(Number).find((code) => inOwnType(dataType, code) === code);
  return { ...losslessEncoding(dataType, setAside), scale: packing.scale, offset: packing.offset };
}

/** Whether neighbouring stored numbers unpack to different values. */
function resolves({ packing: { scale = 1, offset = 0 }, singlePrecision }: Variable): boolean {
  return Math.abs(offset / scale) < (singlePrecision ? 2 ** 21 : 2 ** 48);
}

export async function planExport(
  { catalog }: Services,
  settings: ExportSettings,
  { signal, fileName, batchBytes = BATCH_BYTES }: ExportLimits & { signal?: AbortSignal; fileName?: string },
): Promise<ExportPlan> {
  const variable = await openImageVariable(catalog, settings);
  const kind: string = variable.gridSpec.kind;
  if (!isRegular(variable.gridSpec) && kind !== 'curvilinear') {
    const way = kind === 'mesh' ? 'Use "rasterdrill mesh export".' : 'Ask for its series instead.';
    throw new Fault('unsupported', `"${variable.name}" does not lie on a grid of rows and columns. ${way}`);
  }
  const images = await planImages(variable, settings, signal);
  const { cut, layers, groups } = images;
  const total = groups.length;
  if (fileName && settings.format === 'cog' && total > 1) {
    throw new Fault(
      'bad-request',
      `A COG holds one step, and there are ${total}. Choose one with start and end, reduce them with period=all, or name a .nc file.`,
    );
  }
  const placement = settings.format === 'cog' ? placementOf(variable, cut) : undefined;
  const encoding = encodingOf(images);
  const imageBytes = cut.rows * cut.columns * bytesPerValue(encoding.type);
  // A batch reads all the steps of its periods, so it holds fewer where periods are long.
  const depth = images.steps.length / total;
  const fit = Math.max(1, Math.floor(batchBytes / (imageBytes * layers.length * depth)));
  const stepsPerChunk =
    settings.format === 'zarr' ? Math.min(total, fit, Math.ceil(CHUNK_BYTES / imageBytes)) : 1;
  const size = placement ? Math.min(fit, MOST_COGS_IN_A_BATCH) : fit - (fit % stepsPerChunk);
  const batches = Array.from({ length: Math.ceil(total / size) }, (_, index) => ({
    first: index * size,
    count: Math.min(size, total - index * size),
  }));
  const shape = [images.time, groups.map(({ to }) => to), layers, encoding, variable.gridSpec];
  return {
    ...images,
    settings,
    stem: netCdfName(`${settings.dataset}_${variable.name}`).slice(0, LONGEST_STEM),
    fileName,
    placement,
    encoding,
    stepsPerChunk,
    batches,
    signature: createHash('sha256').update(JSON.stringify(shape)).digest('hex').slice(0, 24),
  };
}
