import type { DataType } from '../../codec/numbers.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from '../arrays.ts';
import { withByteFile } from '../binary/byte-file.ts';
import { fixedTexts } from '../binary/cursor.ts';
import { readPlainSlab, wholeSlab } from '../binary/slabs.ts';
import { attributeTables, NETCDF_FILL, numbersIn } from '../binary/values.ts';
import { type NetcdfVariable, readNetcdfHeader, valueBytes } from './header.ts';

function describe({ name, type, dimensions, shape, attributes }: NetcdfVariable): ArrayInfo {
  const rank = type === 'char' ? -1 : shape.length;
  return {
    path: `/${name}`,
    ...(type === 'char' ? { dataType: 'string' } : { dataType: type, defaultFill: NETCDF_FILL[type] }),
    dimensions: dimensions.slice(0, rank).map((dimension) => `/${dimension}`),
    shape: shape.slice(0, rank),
    ...attributeTables(attributes),
  };
}

export async function openNetcdf3(path: string): Promise<ArrayFile> {
  const { attributes, variables } = await withByteFile(path, readNetcdfHeader);
  const byPath = new Map(variables.map((variable) => [`/${variable.name}`, variable]));
  const variableOf = (array: ArrayInfo): NetcdfVariable => byPath.get(array.path) as NetcdfVariable;
  const bytesOf = (variable: NetcdfVariable, slab: Slab = wholeSlab(variable.shape)): Promise<Uint8Array> =>
    withByteFile(path, (file) => readPlainSlab(file, variable, slab, valueBytes(variable.type)));
  return {
    format: 'NetCDF-3',
    attributes: attributeTables(attributes).attributes,
    arrays: [...byPath.values()].map(describe),
    read: (requests) =>
      Promise.all(
        requests.map(async ({ array, slab }) =>
          numbersIn(await bytesOf(variableOf(array), slab), array.dataType as DataType, true),
        ),
      ),
    readText: async (array) =>
      fixedTexts(await bytesOf(variableOf(array)), variableOf(array).shape.at(-1) ?? 1, sizeOf(array.shape)),
  };
}
