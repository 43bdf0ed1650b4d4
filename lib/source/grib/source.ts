import { cached } from '../../concurrency.ts';
import type { Block } from '../../cube/block.ts';
import { Fault, isFault } from '../../errors.ts';
import type { GridDescription } from '../../grid/spec.ts';
import type { Warning } from '../../warnings.ts';
import { damaged, withByteFile } from '../binary/byte-file.ts';
import { foldedBlocks } from '../cf/fold.ts';
import { GdalMissing } from '../gdal.ts';
import { chooseVariables, fillValuesFor, unitsFor } from '../options.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';
import type { Field } from './field.ts';
import { type GridDefinition, SCANNING, UnknownGrid } from './grid/definition.ts';
import { gribGrid, gridDefinition } from './grid/place.ts';
import { intervalsOf, mayAccumulate } from './intervals.ts';
import { type Part, partsOf } from './layers.ts';
import { mrmsProduct } from './mrms.ts';
import { fieldsByVariable, type NamedField, statisticName } from './names.ts';
import { type Image, type ImageDecoder, imageDecoder, isImage } from './packing/images.ts';
import { fieldValues, isKnownPacking, reverseEverySecond } from './packing/values.ts';
import { scanFields } from './scan.ts';
import { gridThroughGdal, valuesThroughGdal } from './through-gdal.ts';

/** Where the fields of a variable lie. With no `definition`, GDAL places and decodes them. */
interface Placement {
  grid: GridDescription;
  definition?: GridDefinition;
}

type Decoding = SourceRequest & { decodeImage: ImageDecoder };

async function blockOf(
  field: Field,
  { grid, definition }: Placement,
  decoding: Decoding,
  following: () => Image[],
): Promise<Omit<Block, 'layer' | 'step'>> {
  const { width, height } = definition ?? grid.spec;
  const place = { steps: 1, row: 0, rows: height, column: 0, columns: width };
  if (!definition) return { ...place, values: await valuesThroughGdal(field, decoding) };
  const byColumn = definition.scanning & SCANNING.byColumn;
  const reduced = 'last' in definition ? definition.rows?.map(({ count }) => count) : undefined;
  const lines = reduced ?? new Array<number>(byColumn ? width : height).fill(byColumn ? height : width);
  const { encoding } = field;
  const image = isImage(encoding) ? await decoding.decodeImage(encoding, following) : undefined;
  const values = await withByteFile(decoding.path, (file) => fieldValues(file, encoding, lines, image));
  if (definition.scanning & SCANNING.alternating) reverseEverySecond(values, lines);
  return {
    ...place,
    values,
    strides: { step: values.length, row: byColumn ? 1 : width, column: byColumn ? height : 1 },
  };
}

function imagesAmong(fields: readonly Field[], { width, height }: GridDefinition): Image[] {
  return fields.flatMap(({ encoding }) => (isImage(encoding) ? { encoding, width, height } : []));
}

function unitsOf(
  name: string,
  field: NamedField,
  { options, formerVariables }: SourceRequest,
): string | undefined {
  const stated = /(^|\/)probability/.test(field.product ?? '') ? '%' : field.parameter.units;
  // Format 1 stored MRMS with no unit, and a file with one could not join that.
  return (
    unitsFor(options, name) ?? stated ?? (formerVariables?.has(name) ? undefined : mrmsProduct(field)?.units)
  );
}

function variableOf(
  name: string,
  { dimensions, layers }: Part,
  placement: Placement,
  decoding: Decoding,
  laterImages: () => Image[],
): SourceVariable {
  const { grid, definition } = placement;
  const [first] = layers[0];
  const missing = fillValuesFor(decoding.options, name) ?? mrmsProduct(first)?.missing;
  const packing = missing ? { missing } : {};
  const cellDegrees = grid.spec.kind === 'affine' ? Math.abs(grid.spec.transform[1]) : undefined;
  return {
    name,
    units: unitsOf(name, first, decoding),
    longName: first.parameter.longName,
    attributes: { GRIB_typeOfLevel: first.on.name, GRIB_stepType: statisticName(layers[0].at(-1) as Field) },
    dataType: 'float32',
    grid,
    time: { kind: 'dates', calendar: 'standard', values: layers[0].map(({ validTime }) => validTime) },
    intervals: intervalsOf(layers[0]),
    traits: mayAccumulate(layers[0], cellDegrees) ? { mayAccumulate: true } : undefined,
    dimensions,
    packingOf: () => packing,
    bandAt: (layer, step) => ({ index: layers[layer][step].position as number }),
    async *blocks({ start, end }, area, only) {
      const wanted = layers.flatMap((fields, layer) =>
        layer === (only ?? layer)
          ? fields.slice(start, end).map((field, i) => ({ field, layer, step: start + i }))
          : [],
      );
      // A conversion goes on to the file's other variables, and a question does not.
      const isWhole = only === undefined && area === undefined && end === layers[0].length;
      for (const [i, { field, layer, step }] of wanted.entries()) {
        const following = (): Image[] => [
          ...imagesAmong(
            wanted.slice(i).map((one) => one.field),
            definition as GridDefinition,
          ),
          ...(isWhole ? laterImages() : []),
        ];
        const block = { layer, step, ...(await blockOf(field, placement, decoding, following)) };
        yield* block.columns === grid.spec.width
          ? [block]
          : foldedBlocks(block, block.columns, grid.spec.width);
      }
    },
  };
}

async function placementOf(
  fields: readonly Field[],
  request: SourceRequest,
  grids: Map<string, Promise<GridDescription>>,
): Promise<Placement> {
  const objection = fields.find((field) => field.objection)?.objection;
  if (objection) throw new Fault('bad-file', objection);
  const throughGdal = async (field: Field, reason: string): Promise<Placement> => ({
    grid: await cached(grids, reason + field.gridSection.bytes.toString('hex'), () =>
      gridThroughGdal(field, request, reason),
    ),
  });
  let definition: GridDefinition;
  try {
    definition = gridDefinition(fields[0]);
  } catch (error) {
    if (error instanceof UnknownGrid) return throughGdal(fields[0], error.message);
    throw error instanceof RangeError ? damaged("a message's grid section is too short") : error;
  }
  const unknown = fields.find(({ encoding }) => !isKnownPacking(encoding));
  if (unknown)
    return throughGdal(unknown, `Its packing (template 5.${unknown.encoding.template}) is not supported.`);
  return {
    definition,
    grid: await cached(grids, JSON.stringify(definition), () => gribGrid(definition, request)),
  };
}

/** A variable has one interval for each time, whatever its layers. */
function haveOtherIntervals(parts: readonly SourceVariable[]): boolean {
  const starts = new Map<unknown, number>();
  return parts.some(({ time, intervals }) =>
    intervals?.starts.some((start, step) => {
      const known = starts.get(time.values[step]) ?? start;
      starts.set(time.values[step], known);
      return known !== start;
    }),
  );
}

function warningsOf(
  name: string,
  parts: readonly SourceVariable[],
  { definition }: Placement,
  { options }: SourceRequest,
): Warning[] {
  const warnings: Warning[] = [];
  if (haveOtherIntervals(parts))
    warnings.push({
      code: 'periods-differ',
      message: `"${name}" has values over different periods that end at the same time, and one period is kept for each time. Sums, increments and time bounds may be wrong. Take one forecast or one length of period with "messages" in dataset.json.`,
    });
  if (definition && 'projection' in definition && definition.isEarthAssumed && !options.crs)
    warnings.push({
      code: 'assumed-earth',
      message: `The file does not give the Earth's size for the projection of "${name}", so cells may lie a little off. It is taken as "${definition.projection}". Set "crs" in dataset.json to confirm or correct that.`,
    });
  return warnings;
}

function chosenMessages(fields: Field[], { options: { messages } }: SourceRequest): Field[] {
  if (!messages) return fields;
  const beyond = messages.find((position) => position > fields.length);
  if (beyond === undefined)
    return [...new Set(messages)].sort((a, b) => a - b).map((position) => fields[position - 1]);
  throw new Fault(
    'bad-file',
    `The file has no message ${beyond}, which "messages" asks for. It has ${fields.length}.`,
  );
}

/** Opens a file of GRIB 1 or GRIB 2 messages, or both. Steps are valid times; values and units are as stored. */
export async function openGrib(request: SourceRequest): Promise<Source> {
  const { fields: all, remnants } = await withByteFile(request.path, scanFields);
  const editions = [...new Set(all.map(({ edition }) => edition))].sort();
  const source: Source = { format: `GRIB ${editions.join(' and ')}`, variables: [], skipped: [] };
  if (remnants.length > 0) {
    const message = `"${request.name}" has stray bytes from byte ${remnants[0]} that end as a GRIB message does. They are passed over. If a step or a variable is missing, download the file again.`;
    source.warnings = [{ code: 'stray-bytes', message }];
  }
  const groups = fieldsByVariable(chosenMessages(all, request));
  const wanted = chooseVariables(
    request.options,
    groups.map(([name]) => name),
  );
  const grids = new Map<string, Promise<GridDescription>>();
  const images: Image[] = [];
  const decoding = { ...request, decodeImage: imageDecoder(request) };
  let gdalMissing: GdalMissing | undefined;
  for (const [name, fields] of groups.filter((group) => wanted.has(group[0]))) {
    try {
      const placement = await placementOf(fields, request, grids);
      const parts = partsOf(fields).map((part) => {
        const own = placement.definition ? imagesAmong(part.layers.flat(), placement.definition) : [];
        for (const image of own) images.push(image);
        const next = images.length;
        return variableOf(name, part, placement, decoding, () => images.slice(next));
      });
      const warnings = warningsOf(name, parts, placement, request);
      for (const part of parts) source.variables.push(warnings.length > 0 ? { ...part, warnings } : part);
    } catch (error) {
      if (error instanceof GdalMissing) gdalMissing = error;
      else if (!isFault(error, 'bad-file', 'bad-request')) throw error;
      source.skipped.push({ name, reason: error.message });
    }
  }
  if (gdalMissing && source.variables.length === 0) throw gdalMissing;
  return source;
}
