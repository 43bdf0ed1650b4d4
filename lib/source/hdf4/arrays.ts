// Scientific data sets, as the SD interface keeps them ("Sets and Groups"): a Vgroup of class CDF0.0 lists one of
// class Var0.0 for each array.
import { bytesPerValue, type DataType } from '../../codec/numbers.ts';
import { Fault } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from '../arrays.ts';
import { type ByteFile, withByteFile } from '../binary/byte-file.ts';
import { Cursor, fixedTexts } from '../binary/cursor.ts';
import { sizeObjection, wholeSlab } from '../binary/slabs.ts';
import { attributeTables, NETCDF_FILL, numbersIn } from '../binary/values.ts';
import { gdalSlabReader } from '../hdf/gdal-slabs.ts';
import type { SourceRequest } from '../source.ts';
import {
  type Element,
  type Elements,
  elementOf,
  isExternal,
  plainBytes,
  readElements,
  TAG,
} from './elements.ts';
import { type Storage, storageOf } from './storage.ts';
import { type Group, NUMBER_TYPES, readAttributes, readGroups } from './tables.ts';

const LITTLE_ENDIAN_CLASS = 4;

interface DataSet {
  array: ArrayInfo;
  storage: Storage;
  /** With the last dimension of a char array. */
  shape: number[];
  bigEndian: boolean;
  gdalPath: string;
}

interface Folder {
  own: string;
  inGdal: string;
}

/** HDF-EOS keeps a grid's fields in a group within one that bears the grid's name. */
function eosFolders(groups: Map<number, Group>): Map<number, Folder> {
  const folders = new Map<number, Folder>();
  for (const { name, kind, members } of groups.values()) {
    if (kind !== 'GRID' && kind !== 'SWATH') continue;
    for (const fields of members.flatMap(({ tag, ref }) => (tag === TAG.group && groups.get(ref)) || [])) {
      const folder = {
        own: `/${name}`,
        inGdal: `/${kind === 'GRID' ? 'eos_grids' : 'swaths'}/${name}/${fields.name}`,
      };
      for (const { tag, ref } of fields.members) if (tag === TAG.dataGroup) folders.set(ref, folder);
    }
  }
  return folders;
}

function readDataSet(
  file: ByteFile,
  elements: Elements,
  groups: Map<number, Group>,
  group: Group,
  folders: Map<number, Folder>,
): DataSet {
  const refOf = (wanted: number): number => group.members.find(({ tag }) => tag === wanted)?.ref ?? -1;
  const member = (tag: number): Element | undefined =>
    refOf(tag) < 0 ? undefined : elementOf(elements, tag, refOf(tag));
  const [, code, , byteClass] = plainBytes(file, elements, member(TAG.numberType));
  const type = NUMBER_TYPES[code];
  const valueBytes = !type || type === 'char' ? 1 : bytesPerValue(type);
  const description = new Cursor(plainBytes(file, elements, member(TAG.dimensions)), 'big');
  const shape = description.list(description.uint(2), () => description.uint(4));
  const dimensions = group.members.flatMap(({ tag, ref }) => (tag === TAG.group && groups.get(ref)) || []);
  const storage = storageOf(file, elements, member(TAG.values), shape, valueBytes);
  if (dimensions[0]?.kind === 'UDim0.0' && storage.byteLength)
    shape[0] = Math.floor(storage.byteLength / valueBytes / sizeOf(shape.slice(1)));
  const rank = type === 'char' ? -1 : shape.length;
  const folder = folders.get(refOf(TAG.dataGroup)) ?? { own: '', inGdal: '/scientific_datasets' };
  const array: ArrayInfo = {
    path: `${folder.own}/${group.name.replaceAll('/', '_')}`,
    dataType: type === 'char' ? 'string' : type,
    // The library invents a name for each dimension that was given none, and HDF-EOS adds `:grid` to its own.
    dimensions: shape.slice(0, rank).map((_, d) => {
      const [name, grid] = (dimensions[d]?.name ?? 'fakeDim').split(':');
      return /^fakeDim\d*$/.test(name) ? '' : `${grid ? `/${grid}` : ''}/${name}`;
    }),
    shape: shape.slice(0, rank),
    chunks: storage.chunks?.slice(0, rank),
    defaultFill: type && /^(float|int[13])/.test(type) ? NETCDF_FILL[type as DataType] : undefined,
    unreadable: storage.unreadable ?? sizeObjection(shape, storage.chunks, valueBytes, file.size),
    ...attributeTables(readAttributes(file, elements, group)),
  };
  return {
    array,
    storage,
    shape,
    gdalPath: `${folder.inGdal}/${group.name}`,
    bigEndian: byteClass !== LITTLE_ENDIAN_CLASS,
  };
}

/** Opens the scientific data sets of an HDF4 file. Nothing that it names outside itself is opened. */
export function openHdf4(request: SourceRequest): Promise<ArrayFile> {
  const { path } = request;
  const readThroughGdal = gdalSlabReader(request, 'HDF4');
  return withByteFile(path, (file) => {
    const elements = readElements(file);
    const groups = readGroups(file, elements);
    const root = [...groups.values()].find(({ kind }) => kind === 'CDF0.0');
    if (!root) throw new Fault('bad-file', 'The file is HDF4, but holds no scientific data sets.');
    const folders = eosFolders(groups);
    const refersOutside = [...elements.values()].some((element) => isExternal(file, element));
    const dataSets = new Map<string, DataSet>();
    for (const { tag, ref } of root.members) {
      const group = tag === TAG.group ? groups.get(ref) : undefined;
      if (group?.kind !== 'Var0.0') continue;
      const dataSet = readDataSet(file, elements, groups, group, folders);
      // HDF4 lets several data sets have one name.
      for (let n = 2, first = dataSet.array.path; dataSets.has(dataSet.array.path); n++)
        dataSet.array.path = `${first}_${n}`;
      const isTwin = [...dataSets.values()].some(({ gdalPath }) => gdalPath === dataSet.gdalPath);
      if (dataSet.storage.needsGdal && (refersOutside || isTwin))
        dataSet.array.unreadable ??= `Only GDAL can decode it, and ${isTwin ? 'could not tell it from another of its name' : 'is not given a file that refers to others'}. Rewrite it with "hrepack -t '*:GZIP 1'".`;
      dataSets.set(dataSet.array.path, dataSet);
    }
    const find = (array: ArrayInfo): DataSet => dataSets.get(array.path) as DataSet;
    const bytesOf = ({ storage, shape }: DataSet, slab: Slab = wholeSlab(shape)): Promise<Uint8Array> =>
      withByteFile(path, (opened) => storage.read(opened, shape, slab));
    return {
      format: 'HDF4',
      attributes: attributeTables(readAttributes(file, elements, root)).attributes,
      arrays: [...dataSets.values()].map(({ array }) => array),
      read: (requests) =>
        Promise.all(
          requests.map(async ({ array, slab = wholeSlab(array.shape) }) => {
            const [dataSet, dataType] = [find(array), array.dataType as DataType];
            if (dataSet.storage.needsGdal) return readThroughGdal({ path: dataSet.gdalPath, dataType, slab });
            return numbersIn(await bytesOf(dataSet, slab), dataType, dataSet.bigEndian);
          }),
        ),
      readText: async (array) =>
        fixedTexts(await bytesOf(find(array)), find(array).shape.at(-1) ?? 1, sizeOf(array.shape)),
    };
  });
}
