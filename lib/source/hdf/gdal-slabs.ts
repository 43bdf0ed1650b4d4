import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type DataType, type StoredArray, viewAs } from '../../codec/numbers.ts';
import { Fault } from '../../errors.ts';
import type { Slab } from '../arrays.ts';
import { damaged, withByteFile } from '../binary/byte-file.ts';
import { runGdal } from '../gdal.ts';
import type { SourceRequest } from '../source.ts';

const GDAL_TYPES: Record<DataType, string> = {
  // GDAL has Int8 only since 3.7. Before, it reads the same bits as Byte; either fits in Int16 and wraps back.
  int8: 'Int16',
  uint8: 'Byte',
  int16: 'Int16',
  uint16: 'UInt16',
  int32: 'Int32',
  uint32: 'UInt32',
  int64: 'Int64',
  uint64: 'UInt64',
  float32: 'Float32',
  float64: 'Float64',
};

/** Numbers that every type holds, and that seldom fill a slab. */
const MARKERS = [113, 79];

type Driver = 'HDF4' | 'HDF5';

interface Wanted {
  /** As GDAL's multidimensional API has it. */
  path: string;
  dataType: DataType;
  slab: Slab;
}

function escapeXml(text: string): string {
  return text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function vrtArray(source: string, { path, dataType, slab }: Wanted, i: number, marker: number): string {
  const dimensions = slab.count.map((size, d) => `<Dimension name="d${i}_${d}" size="${size}"/>`);
  const references = slab.count.map((_, d) => `<DimensionRef ref="d${i}_${d}"/>`);
  const window = slab.count.length ? `<SourceSlab offset="${slab.offset}" count="${slab.count}"/>` : '';
  const from = `<SourceFilename>${escapeXml(source)}</SourceFilename><SourceArray>${escapeXml(path)}</SourceArray>`;
  return `${dimensions.join('')}<Array name="a${i}"><DataType>${GDAL_TYPES[dataType]}</DataType>${references.join('')}<NoDataValue>${marker}</NoDataValue><Source>${from}${window}</Source></Array>`;
}

async function valuesIn(folder: string, { dataType, slab }: Wanted): Promise<StoredArray | undefined> {
  try {
    const bytes = await readFile(join(folder, slab.count.map(() => 0).join('.') || '0'));
    return dataType === 'int8'
      ? new Int8Array(viewAs('int16', bytes) as Int16Array)
      : viewAs(dataType, bytes);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return undefined;
  }
}

/** A VRT names the slabs, and one run copies each into a single uncompressed Zarr chunk: raw numbers. */
async function copyBatch(
  { path, name, scratch, signal }: SourceRequest,
  driver: Driver,
  batch: readonly Wanted[],
  marker: number,
): Promise<(StoredArray | undefined)[]> {
  // The VRT driver is needed for our own list, and would claim an upload that had such text in its user block.
  if ((await withByteFile(path, (file) => file.peek(0, 2048))).includes('<VRTDataset'))
    throw new Fault(
      'bad-file',
      'The file begins with a VRT, which could name other files, and so is not given to GDAL.',
    );
  const folder = join(scratch, randomUUID());
  const [source, list, output] = ['source.h5', 'slabs.vrt', 'slabs.zarr'].map((file) => join(folder, file));
  const chunking = batch.flatMap(({ slab }, i) =>
    slab.count.length ? ['-co', `ARRAY:IF(NAME=a${i}):BLOCKSIZE=${slab.count}`] : [],
  );
  await mkdir(folder);
  try {
    // Alone in a folder, the file has no sidecars. GDAL looks past a user block only under this extension.
    await symlink(resolve(path), source);
    await writeFile(
      list,
      `<VRTDataset><Group name="/">${batch.map((wanted, i) => vrtArray(source, wanted, i, marker)).join('')}</Group></VRTDataset>`,
    );
    await runGdal('gdalmdimtranslate', ['-q', '-of', 'Zarr', ...chunking, list, output], {
      drivers: [driver, 'VRT', 'Zarr', 'MEM'],
      config: { GDAL_SWATH_SIZE: String(2 ** 30) },
      names: { [source]: name },
      timeoutSeconds: 300,
      signal,
    });
    return await Promise.all(batch.map((wanted, i) => valuesIn(join(output, `a${i}`), wanted)));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/**
 * GDAL leaves out a chunk that it failed to read, and says nothing. It also leaves out one that holds only
 * the no-data marker, but no slab holds only each of two markers.
 */
async function readBatch(
  request: SourceRequest,
  driver: Driver,
  batch: readonly Wanted[],
): Promise<StoredArray[]> {
  const first = await copyBatch(request, driver, batch, MARKERS[0]);
  const absent = batch.filter((_, i) => !first[i]);
  const second = absent.length > 0 ? await copyBatch(request, driver, absent, MARKERS[1]) : [];
  return batch.map((wanted, i) => {
    const values = first[i] ?? second[absent.indexOf(wanted)];
    if (!values) throw damaged(`the values of "${wanted.path}" cannot be decoded`);
    return values;
  });
}

/** Reads through the HDF library. Slabs that are asked for together share one start of GDAL. */
export function gdalSlabReader(
  request: SourceRequest,
  driver: Driver,
): (wanted: Wanted) => Promise<StoredArray> {
  let waiting: { batch: Wanted[]; values: Promise<StoredArray[]> } | undefined;
  return async (wanted) => {
    if (!waiting) {
      const batch: Wanted[] = [];
      const values = nextTurn().then(() => {
        waiting = undefined;
        return readBatch(request, driver, batch);
      });
      waiting = { batch, values };
    }
    const place = waiting.batch.push(wanted) - 1;
    return (await waiting.values)[place];
  };
}
