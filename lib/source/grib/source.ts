import type { NumberArray } from '../../codec/numbers.ts';
import { cached } from '../../concurrency.ts';
import type { Block } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { damaged, withByteFile } from '../binary/byte-file.ts';
import { foldedBlocks } from '../cf/fold.ts';
import { chooseVariables, fillValuesFor, unitsFor } from '../options.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';
import type { Encoding, Field } from './field.ts';
import { gribGrid } from './grid.ts';
import { type GridDefinition, gridDefinition, SCANNING } from './grid-definition.ts';
import { type Image, imageDecoder, isImage } from './images.ts';
import { type Part, partsOf } from './layers.ts';
import { fieldsByVariable, statisticName } from './names.ts';
import { scanFields } from './scan.ts';
import { fieldValues } from './values.ts';

type Decoding = SourceRequest & { decodeImage(encoding: Encoding): Promise<NumberArray> };

async function blockOf(
  { encoding }: Field,
  grid: GridDefinition,
  { path, decodeImage }: Decoding,
): Promise<Omit<Block, 'layer' | 'step'>> {
  const { width, height, scanning } = grid;
  const image = isImage(encoding) ? await decodeImage(encoding) : undefined;
  const values = await withByteFile(path, (file) => fieldValues(file, encoding, width * height, image));
  const byColumn = scanning & SCANNING.byColumn;
  const line = byColumn ? height : width;
  if (scanning & SCANNING.alternating)
    for (let at = line; at < values.length; at += 2 * line) values.subarray(at, at + line).reverse();
  const strides = { step: values.length, row: byColumn ? 1 : width, column: byColumn ? height : 1 };
  return { steps: 1, row: 0, rows: height, column: 0, columns: width, values, strides };
}

function variableOf(
  name: string,
  { dimensions, layers }: Part,
  definition: GridDefinition,
  grid: GridDescription,
  decoding: Decoding,
): SourceVariable {
  const [first] = layers[0];
  const missing = fillValuesFor(decoding.options, name);
  const packing = missing ? { missing } : {};
  return {
    name,
    units:
      unitsFor(decoding.options, name) ??
      (first.product?.startsWith('probability') ? '%' : first.parameter.units),
    longName: first.parameter.longName,
    attributes: { GRIB_typeOfLevel: first.on.name, GRIB_stepType: statisticName(layers[0].at(-1) as Field) },
    dataType: 'float32',
    grid,
    time: { kind: 'dates', calendar: 'standard', values: layers[0].map(({ validTime }) => validTime) },
    dimensions,
    packingOf: () => packing,
    async *blocks({ start, end }) {
      for (const [layer, fields] of layers.entries()) {
        for (let step = start; step < end; step++) {
          const block = { layer, step, ...(await blockOf(fields[step], definition, decoding)) };
          yield* definition.width === grid.spec.width
            ? [block]
            : foldedBlocks(block, definition.width, grid.spec.width);
        }
      }
    },
  };
}

/** Opens a file of GRIB 1 or GRIB 2 messages, or both. Steps are valid times; values and units are as stored. */
export async function openGrib(request: SourceRequest): Promise<Source> {
  const all = await withByteFile(request.path, scanFields);
  const editions = [...new Set(all.map(({ edition }) => edition))].sort();
  const source: Source = { format: `GRIB ${editions.join(' and ')}`, variables: [], skipped: [] };
  const groups = fieldsByVariable(all);
  const wanted = chooseVariables(
    request.options,
    groups.map(([name]) => name),
  );
  const grids = new Map<string, Promise<GridDescription>>();
  const images: Image[] = [];
  const decoding = { ...request, decodeImage: imageDecoder(request, images) };
  for (const [name, fields] of groups.filter((group) => wanted.has(group[0]))) {
    try {
      const objection = fields.find((field) => field.objection)?.objection;
      if (objection) throw new Fault('bad-file', objection);
      const definition = gridDefinition(fields[0]);
      const grid = await cached(grids, JSON.stringify(definition), () => gribGrid(definition, request));
      for (const part of partsOf(fields)) {
        source.variables.push(variableOf(name, part, definition, grid, decoding));
        for (const { encoding } of part.layers.flat())
          if (isImage(encoding))
            images.push({ encoding, width: definition.width, height: definition.height });
      }
    } catch (error) {
      const fault = error instanceof RangeError ? damaged("a message's grid section is too short") : error;
      if (!isFault(fault, 'bad-file', 'bad-request')) throw error;
      source.skipped.push({ name, reason: fault.message });
    }
  }
  return source;
}
