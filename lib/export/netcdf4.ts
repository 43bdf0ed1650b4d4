// NetCDF-4 is HDF5 with a few conventions, which the NetCDF User's Guide gives in its appendix "File Format
// Specifications". The HDF5 library, as h5wasm, writes the file.
import h5wasm, { type Dataset, type File } from 'h5wasm/node';
import { bytesPerValue, type DataType, isFloat } from '../codec/numbers.ts';
import type { SlabWriter } from './netcdf.ts';
import {
  type Attributes,
  asStored,
  type NetCdfSchema,
  type NetCdfVariable,
  shapeOf,
  typedAttribute,
} from './netcdf-header.ts';

/** The name of a dimension scale that has no values. The dimension's length follows it, ten characters wide. */
const NO_COORDINATE = 'This is a netCDF dimension but not a netCDF variable.';
const CHUNK_SIDE = 512;
const CHUNK_BYTES = 256 * 1024;
const DEFLATE = { compression: 'gzip', compression_opts: 4 } as const;

function dtypeOf(type: DataType): string {
  const size = bytesPerValue(type);
  if (isFloat(type)) return size === 4 ? '<f' : '<d';
  const letter = 'bhiq'[Math.log2(size)];
  return `<${type.startsWith('u') ? letter.toUpperCase() : letter}`;
}

function addAttributes(owner: File | Dataset, attributes: Attributes = {}, type?: DataType): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === '') continue;
    // Text of a fixed length is what NetCDF calls `char`, which more programs read than `string`.
    if (typeof value === 'string') owner.create_attribute(name, value, [], `S${Buffer.byteLength(value)}`);
    else {
      const [own, values] = typedAttribute(name, value, type);
      owner.create_attribute(name, values, [values.length], dtypeOf(own as DataType));
    }
  }
}

/** NetCDF-4 has strings, so a `char` variable loses the dimension of their length. */
function addStrings(file: File, { name, values }: NetCdfVariable, [count, length]: number[]): Dataset {
  const bytes = Buffer.from(values as Uint8Array);
  const data = Array.from({ length: count }, (_, i) =>
    bytes.toString('utf8', i * length, (i + 1) * length).replace(/\0+$/, ''),
  );
  return file.create_dataset({ name, data, shape: [count], dtype: 'S', track_order: true });
}

function addVariable(file: File, variable: NetCdfVariable, shape: number[]): Dataset {
  const { name, type, values, attributes } = variable;
  if (type === 'char') return addStrings(file, variable, shape);
  const image = shape.slice(-2).map((side) => Math.min(side, CHUNK_SIDE));
  const common = { name, dtype: dtypeOf(type), track_order: true };
  let dataset: Dataset;
  if (values) {
    const packed = shape.length === 2 && { chunks: image, ...DEFLATE };
    dataset = file.create_dataset({ ...common, data: asStored(type, values), shape, ...packed });
  } else {
    const leading = shape.slice(0, -2);
    // A small image by itself would be too little to compress, so a chunk takes several steps.
    const steps = Math.floor(CHUNK_BYTES / (image[0] * image[1] * bytesPerValue(type)));
    const chunks = leading.map((length, d) => (d === 0 ? Math.max(1, Math.min(length, steps)) : 1));
    // The library takes values with a new dataset, so this one starts empty and then grows.
    dataset = file.create_dataset({
      ...common,
      data: asStored(type, []),
      shape: [0, ...shape.slice(1)],
      maxshape: shape,
      chunks: [...chunks, ...image],
      ...DEFLATE,
    });
    dataset.resize(shape);
  }
  addAttributes(dataset, attributes, type);
  return dataset;
}

/** Like `writeNetCdf`, compressed. A variable that comes in slabs ends in rows and columns. */
export async function writeNetCdf4(
  path: string,
  schema: NetCdfSchema,
  fill: (write: SlabWriter) => Promise<void>,
): Promise<void> {
  await h5wasm.ready;
  const file = new h5wasm.File(path, 'w', { track_order: true });
  try {
    // This hidden attribute tells a NetCDF-4 file from any other HDF5.
    addAttributes(file, { _NCProperties: 'version=2,rasterdrill=1', ...schema.attributes });
    const written = schema.variables.map((variable) => ({
      ...variable,
      dimensions: variable.type === 'char' ? variable.dimensions.slice(0, -1) : variable.dimensions,
      dataset: addVariable(file, variable, shapeOf(schema, variable)),
    }));
    const byName = new Map(written.map((variable) => [variable.name, variable]));
    for (const name of new Set(written.flatMap(({ dimensions }) => dimensions))) {
      const length = schema.dimensions[name];
      const coordinate = byName.get(name)?.dataset;
      const scale = coordinate ?? file.create_dataset({ name, data: new Float32Array(length) });
      scale.make_scale(coordinate ? name : NO_COORDINATE + String(length).padStart(10));
    }
    for (const { name, dimensions, dataset } of written) {
      for (const [index, dimension] of dimensions.entries())
        if (dimension !== name) dataset.attach_scale(index, `/${dimension}`);
    }
    await fill((name, values, slab) => {
      const { dataset, type } = byName.get(name) as (typeof written)[number];
      const ranges = slab?.offset.map((first, d): [number, number] => [first, first + slab.count[d]]);
      dataset.write_slice(ranges ?? [], asStored(type as DataType, values));
    });
  } finally {
    file.close();
  }
}
