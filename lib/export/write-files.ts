import { writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { NumberArray } from '../codec/numbers.ts';
import { mapLimited } from '../concurrency.ts';
import { split } from '../cube/block.ts';
import { zoneOf } from '../series/periods/step-plan.ts';
import { timeLabel } from '../time/axis.ts';
import { cfSchema } from './cf-schema.ts';
import { type Destination, writeCog } from './cog.ts';
import { dateLabel } from './composite.ts';
import { spaceOf } from './cut-space.ts';
import { encode } from './encoding.ts';
import { type Batch, type ReadOptions, readImages } from './images.ts';
import { type NetCdfSchema, netCdfName, type Slab, writeNetCdf } from './netcdf.ts';
import type { ExportPlan } from './plan.ts';
import { type Planes, readPlane, wholeOf, writePlane } from './planes.ts';
import type { ExportSettings } from './request.ts';
import { writeZarrChunks, writeZarrMetadata, type ZarrArray } from './zarr.ts';

const SLAB_CELLS = 4 * 1024 * 1024;
/** The side of a chunk of NetCDF-4, which is packed again each time that a part of it is written. */
const STRIP_ROWS = 512;
const COGS_AT_ONCE = Math.min(4, availableParallelism());
/** CF's names for reducers (appendix E), and for the methods that steps have of their own. */
const CELL_METHODS: Record<string, string | undefined> = {
  mean: 'mean',
  'weighted-mean': 'mean',
  median: 'median',
  mode: 'mode',
  min: 'minimum',
  max: 'maximum',
  sum: 'sum',
  integral: 'sum',
  'running-total': 'sum',
  std: 'standard_deviation',
};

export function planesOf({ cut, encoding }: ExportPlan, path: string): Planes {
  return { path, type: encoding.type, width: cut.columns, height: cut.rows };
}

/** Makes a batch's images in a file at `path`, ordered by step and then layer. */
export async function readBatch(
  plan: ExportPlan,
  batch: Batch,
  path: string,
  options: ReadOptions,
): Promise<Planes> {
  const { scale = 1, offset = 0 } = plan.encoding;
  const planes = planesOf(plan, path);
  await writeFile(path, '');
  for await (const { step, layer, window, values } of readImages(plan, batch, options)) {
    for (let i = 0; i < values.length; i++) values[i] = (values[i] - offset) / scale;
    writePlane(planes, step * plan.layers.length + layer, window, encode(values, plan.encoding));
  }
  return planes;
}

export function isNetCdf({ format }: ExportSettings): boolean {
  return format === 'netcdf' || format === 'netcdf4';
}

function cogName({ stem, fileName, time, settings }: ExportPlan, step: number): string {
  if (fileName) return fileName;
  const value = time.values[step];
  if (time.kind === 'dates')
    return `${stem}_${dateLabel(time.calendar, value as number, settings.period, zoneOf(time, settings))}.tif`;
  // Two names may differ only in what a file name cannot hold, so the step's number goes with it.
  return `${netCdfName(time.kind === 'names' ? `${stem}_${step + 1}_${value}` : `${stem}_${value}`)}.tif`;
}

/** What the user gets: COGs, or one file or folder. */
export function outputNames(plan: ExportPlan): string[] {
  const { format } = plan.settings;
  if (format === 'cog') return plan.groups.map((_, step) => cogName(plan, step));
  return [plan.fileName ?? `${plan.stem}.${format === 'zarr' ? 'zarr' : 'nc'}`];
}

function arrayName({ variable, settings }: ExportPlan): string {
  // A slash parts a group from its variable, except in a formula.
  return netCdfName(settings.expression ? variable.name.slice(0, 200) : variable.name.replace(/^.*\//, ''));
}

async function schemaOf(plan: ExportPlan, signal?: AbortSignal): Promise<NetCdfSchema> {
  const { variable, time, timeBounds, dimensions, encoding, reduction } = plan;
  const methods = new Set(Array.from(plan.steps, (step) => variable.intervals?.methods[step]));
  const method = CELL_METHODS[reduction?.name ?? (methods.size === 1 ? String([...methods][0]) : '')];
  return cfSchema({
    ...encoding,
    name: arrayName(plan),
    float32: variable.singlePrecision,
    attributes: {
      units: plan.units,
      long_name: variable.longName,
      standard_name: plan.units === variable.units ? variable.standardName : undefined,
      cell_methods: method ? `time: ${method}` : undefined,
    },
    time,
    timeBounds,
    dimensions,
    space: await spaceOf(variable, plan.cut, signal),
  });
}

function zarrOf(plan: ExportPlan, { store, prefix }: Destination): [string, Destination, ZarrArray] {
  const folder = `${outputNames(plan)[0]}/`;
  const { stepsPerChunk, dimensions, encoding } = plan;
  const layers = dimensions.map(({ values }) => values.length);
  return [
    folder,
    { store, prefix: prefix + folder },
    { name: arrayName(plan), stepsPerChunk, layers, nodata: encoding.nodata },
  ];
}

/** Writes a batch as COGs or as Zarr chunks, and gives their names. */
export async function writeBatch(
  plan: ExportPlan,
  batch: Batch,
  planes: Planes,
  to: Destination,
  signal?: AbortSignal,
): Promise<string[]> {
  const { placement, variable, dimensions, layers, encoding, time } = plan;
  if (!placement) {
    const [folder, inside, array] = zarrOf(plan, to);
    return (await writeZarrChunks(inside, array, planes, batch)).map((key) => folder + key);
  }
  const bands = layers.map((layer) => ({
    name: [variable.name, ...layer.map((value, index) => `${dimensions[index].name}=${value}`)].join(' '),
    units: plan.units,
    scale: encoding.scale,
    offset: encoding.offset,
  }));
  return mapLimited(Array(batch.count).keys(), COGS_AT_ONCE, async (index) => {
    const step = batch.first + index;
    const metadata = {
      time: String(timeLabel(time, time.values[step])),
      calendar: time.kind === 'dates' ? time.calendar : undefined,
    };
    const checkCrs =
      placement.crs !== undefined && !placement.crs.startsWith('EPSG:') && index < COGS_AT_ONCE;
    const image = {
      planes,
      firstPlane: index * layers.length,
      placement,
      bands,
      nodata: encoding.nodata,
      metadata,
      checkCrs,
    };
    await writeCog(to, cogName(plan, step), image, signal);
    return cogName(plan, step);
  });
}

export async function finishZarr(plan: ExportPlan, to: Destination, signal?: AbortSignal): Promise<string[]> {
  const [folder, inside, array] = zarrOf(plan, to);
  return (await writeZarrMetadata(inside, await schemaOf(plan, signal), array)).map((key) => folder + key);
}

/** A batch in boxes that fit in memory: several whole steps where they are small, or else strips of one image. */
function* slabsOf(plan: ExportPlan, batch: Batch, planes: Planes): Generator<[NumberArray, Slab]> {
  const { width, height } = planes;
  const lengths = plan.dimensions.map(({ values }) => values.length);
  const layers = plan.layers.length;
  const stepsAtOnce = Math.floor(SLAB_CELLS / (layers * height * width));
  for (let step = 0; step < batch.count; step += Math.max(1, stepsAtOnce)) {
    if (stepsAtOnce > 0) {
      const steps = Math.min(stepsAtOnce, batch.count - step);
      // The planes follow each other in their file, as the rows of one tall image would.
      const rows = { row: step * layers * height, rows: steps * layers * height, column: 0, columns: width };
      const offset = [batch.first + step, ...lengths.map(() => 0), 0, 0];
      yield [readPlane(planes, 0, rows), { offset, count: [steps, ...lengths, height, width] }];
      continue;
    }
    const rows = STRIP_ROWS * Math.ceil(SLAB_CELLS / width / STRIP_ROWS);
    for (let layer = 0; layer < layers; layer++) {
      const indices = lengths.map(
        (length, d) => Math.floor(layer / lengths.slice(d + 1).reduce((a, b) => a * b, 1)) % length,
      );
      for (const strip of split(wholeOf(planes), width, rows)) {
        const offset = [batch.first + step, ...indices, strip.row, 0];
        const count = [1, ...indices.map(() => 1), strip.rows, width];
        yield [readPlane(planes, step * layers + layer, strip), { offset, count }];
      }
    }
  }
}

/** Writes the one NetCDF file, asking for each batch in turn, and gives its name. */
export async function writeNetCdfExport(
  plan: ExportPlan,
  planesFor: (batch: number) => Promise<Planes>,
  { store, prefix }: Destination,
  scratch: string,
  signal?: AbortSignal,
): Promise<string> {
  const path = join(scratch, 'export.nc');
  const writeFormat =
    plan.settings.format === 'netcdf4' ? (await import('./netcdf4.ts')).writeNetCdf4 : writeNetCdf;
  await writeFormat(path, await schemaOf(plan, signal), async (write) => {
    for (const [index, batch] of plan.batches.entries()) {
      signal?.throwIfAborted();
      for (const [values, slab] of slabsOf(plan, batch, await planesFor(index)))
        write(arrayName(plan), values, slab);
    }
  });
  const [name] = outputNames(plan);
  await store.write(prefix + name, { file: path }, { contentType: 'application/x-netcdf' });
  return name;
}
