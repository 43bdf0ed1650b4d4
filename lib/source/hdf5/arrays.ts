import type { StoredArray } from '../../codec/numbers.ts';
import { cached } from '../../concurrency.ts';
import { isFault } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from '../arrays.ts';
import { damaged, withByteFile } from '../binary/byte-file.ts';
import { Cursor, fixedTexts } from '../binary/cursor.ts';
import { wholeSlab } from '../binary/slabs.ts';
import { attributeTables } from '../binary/values.ts';
import { gdalSlabReader } from '../hdf/gdal-slabs.ts';
import type { SourceRequest } from '../source.ts';
import { numbersOfType, parseTexts } from './attributes.ts';
import { readContents } from './contents.ts';
import { type DescribedDataset, describeContents, isNetcdf } from './describe.ts';
import { Hdf5File } from './file.ts';
import { doubtAboutGdal, needsGdal, readStored } from './storage.ts';

/** Opens an HDF5 or NetCDF-4 file. Nothing that it names outside itself is opened. */
export async function openHdf5(request: SourceRequest): Promise<ArrayFile> {
  const withFile = <T>(work: (file: Hdf5File) => T | Promise<T>): Promise<T> =>
    withByteFile(request.path, (bytes) => work(new Hdf5File(bytes)));
  const [contents, size] = await withFile((file) => [readContents(file), file.bytes.size] as const);
  const described = describeContents(contents, size);
  const byPath = new Map(described.map((one) => [one.array.path, one]));
  const find = ({ path }: ArrayInfo): Required<DescribedDataset> =>
    byPath.get(path) as Required<DescribedDataset>;
  const readThroughGdal = gdalSlabReader(request, 'HDF5');

  const read = async (array: ArrayInfo, slab: Slab = wholeSlab(array.shape)): Promise<StoredArray> => {
    const { dataset } = find(array);
    const { type } = dataset;
    if (type.kind !== 'number') throw damaged(`"${array.path}" is used as numbers, and holds none`);
    if (needsGdal(dataset)) return readThroughGdal({ path: dataset.path, dataType: type.dataType, slab });
    return withFile(async (file) => numbersOfType(await readStored(file, dataset, slab), type));
  };

  // Whether GDAL has a filter's plugin, or knows an unusual type, shows only by trying it: once for each.
  const verdicts = new Map<string, Promise<boolean>>();
  for (const { array, dataset } of described) {
    const reason = dataset && !array.unreadable && !array.shape.includes(0) && doubtAboutGdal(dataset);
    if (!reason) continue;
    const oneValue = { offset: array.shape.map(() => 0), count: array.shape.map(() => 1) };
    const isReadable = await cached(verdicts, reason, () =>
      read(array, oneValue).then(
        () => true,
        (error) => (isFault(error) ? false : Promise.reject(error)),
      ),
    );
    if (!isReadable) array.unreadable = reason;
  }

  return {
    format: isNetcdf(contents) ? 'NetCDF-4' : 'HDF5',
    attributes: attributeTables(contents.attributes).attributes,
    groups: new Map([...contents.groups].map(([path, own]) => [path, attributeTables(own).attributes])),
    arrays: [...byPath.values()].map(({ array }) => array),
    read: (requests) => Promise.all(requests.map(({ array, slab }) => read(array, slab))),
    readText: (array) =>
      withFile(async (file) => {
        const { dataset, storedShape } = find(array);
        const bytes = Buffer.from(await readStored(file, dataset, wholeSlab(storedShape)));
        const count = sizeOf(array.shape);
        if (storedShape.length > array.shape.length)
          return fixedTexts(bytes, storedShape.at(-1) as number, count);
        return parseTexts(file, new Cursor(bytes, 'little'), dataset.type, count);
      }),
  };
}
