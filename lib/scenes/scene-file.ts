import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { Fault } from '../errors.ts';
import { withScratch } from '../scratch.ts';
import { checkFile } from '../source/check-file.ts';
import type { GdalOptions } from '../source/gdal.ts';
import { download } from '../store/download.ts';
import { changedMeanwhile, type ObjectInfo } from '../store/store.ts';
import { type RangeReader, withRangeServer } from './range-server.ts';
import type { Archive } from './search/archive.ts';

/** A scene as GDAL may open it: under a name of ours, with only its own format's drivers. */
export interface SceneFile {
  path: string;
  gdal: GdalOptions & { drivers: readonly string[] };
  scratch: string;
}

const HEAD_BYTES = 64 * 1024;
const GDAL_METADATA_TAG = 42112;
const LARGEST_METADATA = 16 * 1024 * 1024;

/** Formats that name other files (VRT, ENVI and their like) are not here. */
const FORMATS = [
  { starts: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'], extension: 'tif', drivers: ['GTiff'], ranged: true },
  { starts: ['\0\0\0\x0cjP  '], extension: 'jp2', drivers: ['JP2OpenJPEG', 'GTiff'], ranged: true },
  { starts: ['CDF\x01', 'CDF\x02', '\x89HDF'], extension: 'nc', drivers: ['netCDF', 'HDF5', 'HDF5Image'] },
  { starts: ['\x0e\x03\x13\x01'], extension: 'hdf', drivers: ['HDF4', 'HDF4Image'] },
  { starts: ['GRIB'], extension: 'grb', drivers: ['GRIB', 'JP2OpenJPEG', 'PNG'] },
];

export function namesAnotherFile(): Fault {
  return new Fault('bad-file', 'It names another file, and a scene must stand alone.');
}

/** GDAL opens whatever file a TIFF's metadata names as its overviews, so this looks before GDAL does. */
async function refuseOverviewLink(read: RangeReader): Promise<void> {
  const head = await read(0, 16);
  const [little, big] = [head[0] === 0x49, head[2] === 43 || head[3] === 43];
  const number = (bytes: Uint8Array, at: number, size: number): number => {
    if (at + size > bytes.length) throw new Fault('bad-file', 'It is cut short.');
    const part = Array.from(bytes.subarray(at, at + size));
    return (little ? part.reverse() : part).reduce((value, byte) => value * 256 + byte, 0);
  };
  const [word, countSize] = big ? [8, 8] : [4, 2];
  const entrySize = 4 + 2 * word;
  const directory = number(head, word, word);
  const count = Math.min(number(await read(directory, countSize), 0, countSize), 65_535);
  const entries = await read(directory + countSize, count * entrySize);
  for (let at = 0; at < count * entrySize; at += entrySize) {
    if (number(entries, at, 2) !== GDAL_METADATA_TAG) continue;
    const length = number(entries, at + 4, word);
    if (length <= word) continue;
    if (length > LARGEST_METADATA) throw new Fault('bad-file', 'Its metadata is absurdly long.');
    const xml = Buffer.from(await read(number(entries, at + 4 + word, word), length)).toString('latin1');
    const spelt = xml.replace(/&#(x?)(\w+);/gi, (_, hex, code) =>
      String.fromCharCode(Number.parseInt(code, hex ? 16 : 10)),
    );
    if (/OVERVIEW_FILE/i.test(spelt)) throw namesAnotherFile();
  }
}

export async function withSceneFile<T>(
  { store, base }: Archive,
  object: ObjectInfo,
  signal: AbortSignal | undefined,
  work: (file: SceneFile) => Promise<T>,
): Promise<T> {
  const { key, size, etag } = object;
  const fetchRange: RangeReader = async (offset, length) => {
    if (offset >= size || length === 0) return new Uint8Array();
    const got = await store.read(key, { range: { offset, length }, ifMatch: etag, signal });
    if (!got) throw changedMeanwhile(key);
    return got.bytes;
  };
  const head = await fetchRange(0, HEAD_BYTES);
  const read: RangeReader = async (offset, length) =>
    Math.min(size, offset + length) <= head.length
      ? head.subarray(offset, offset + length)
      : fetchRange(offset, length);
  const text = Buffer.from(head.subarray(0, 1024)).toString('latin1');
  const format = FORMATS.find(({ starts }) => starts.some((start) => text.startsWith(start)));
  if (size === 0) throw new Fault('bad-file', 'It is empty.');
  if (text.includes('<VRTDataset')) throw namesAnotherFile();
  if (!format) throw new Fault('bad-file', 'It is not a GeoTIFF, JPEG 2000, NetCDF, HDF or GRIB file.');
  if (format.extension === 'tif') await refuseOverviewLink(read);

  return withScratch(async (scratch) => {
    const open = (path: string, config = {}): Promise<T> => {
      const settings = { GRIB_NORMALIZE_UNITS: 'NO', ...config };
      return work({
        path,
        scratch,
        gdal: {
          drivers: [...format.drivers, 'MEM'],
          config: settings,
          names: { [path]: base + key },
          signal,
        },
      });
    };
    const local = store.localPath?.(key);
    if (!local && format.ranged) {
      return withRangeServer(size, read, (url) =>
        open(`/vsicurl/${url}`, { CPL_VSIL_CURL_ALLOWED_FILENAME: `/vsicurl/${url}`, no_proxy: '127.0.0.1' }),
      );
    }
    // GDAL reads meaning into quotes, colons and XML in a name, so the scene goes by a plain one.
    const path = join(scratch, `scene.${format.extension}`);
    await (local ? symlink(local, path) : download(store, object, path));
    if (!format.ranged) await checkFile({ path, name: base + key });
    return open(path);
  });
}
