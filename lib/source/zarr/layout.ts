// Array metadata: "Arrays" in the Zarr version 2 specification, and "Array metadata" and the sharding codec in version 3.
import * as z from 'zod';
import { Fault } from '../../errors.ts';
import { type Element, parseNamedType, parseNumpyType } from './elements.ts';
import { ARRAY_FILTERS, filterNamed } from './filters.ts';
import type { ArrayNode, Json } from './hierarchy.ts';
import { GDAL_CODECS } from './through-gdal.ts';

const sizes = z.array(z.number().int().min(0)).max(32);
const chunkSizes = z.array(z.number().int().positive()).max(32);
const named = z.union([
  z.string().transform((name) => ({ name, configuration: {} as Json })),
  z.object({ name: z.string(), configuration: z.record(z.string(), z.unknown()).default({}) }),
]);
export type Step = z.infer<typeof named>;
const numcodec = z
  .looseObject({ id: z.string() })
  .transform(({ id, ...configuration }): Step => ({ name: id, configuration }));
const separator = z.enum(['.', '/']).nullish();

const version2Schema = z.object({
  shape: sizes,
  chunks: chunkSizes,
  dtype: z.unknown(),
  order: z.enum(['C', 'F']).default('C'),
  filters: z.array(numcodec).nullish(),
  compressor: numcodec.nullish(),
  dimension_separator: separator,
});

const version3Schema = z.object({
  shape: sizes,
  data_type: named,
  chunk_grid: z.object({ name: z.literal('regular'), configuration: z.object({ chunk_shape: chunkSizes }) }),
  chunk_key_encoding: named.pipe(
    z.object({ name: z.enum(['default', 'v2']), configuration: z.object({ separator }) }),
  ),
  codecs: z.array(named),
  storage_transformers: z.array(z.never()).optional(),
});

const shardingSchema = z.object({
  chunk_shape: chunkSizes,
  codecs: z.array(named),
  index_codecs: z.array(named),
  index_location: z.enum(['start', 'end']).default('end'),
});

/** How a chunk became bytes: its axes reordered, its elements laid out, then each filter in turn. */
export interface Encoding {
  element: Element;
  order?: number[];
  filters: Step[];
}

/** An array of either version, in one form. */
export interface Layout extends Encoding {
  shape: number[];
  /** What is decoded at once: a shard's inner chunk. */
  chunks: number[];
  keys: { name: 'default' | 'v2'; separator: '.' | '/' };
  shards?: { shape: number[]; index: Encoding; location: 'start' | 'end' };
}

function unsupported(what: string): Fault {
  return new Fault(
    'bad-file',
    `It uses ${what}, which cannot be read. Write the store again with zarr's defaults.`,
  );
}

function validated<T>(schema: z.ZodType<T>, value: unknown): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new Fault(
    'bad-file',
    `Its metadata is wrong or unsupported at "${parsed.error.issues[0].path.join('.')}".`,
  );
}

function knownFilters(steps: readonly Step[]): Step[] {
  // GDAL must be told a chunk's size, which holds only after filters that keep it.
  const keepsSize = ({ name, configuration: { astype, dtype } }: Step): boolean =>
    ['shuffle', 'bitround'].includes(name) || (name === 'delta' && (astype ?? dtype) === dtype);
  const unknown = steps.find(
    ({ name }, i) =>
      !filterNamed(name) && !(GDAL_CODECS.includes(name) && steps.slice(0, i).every(keepsSize)),
  );
  if (unknown) throw unsupported(`the codec "${unknown.name}"`);
  return [...steps];
}

function layoutOfVersion2(metadata: Json): Layout {
  const { shape, chunks, dtype, order, filters, compressor, dimension_separator } = validated(
    version2Schema,
    metadata,
  );
  const element = parseNumpyType(dtype);
  if (!element) throw unsupported(`the type ${JSON.stringify(dtype)}`);
  const steps = [...(filters ?? []), ...(compressor ? [compressor] : [])];
  if (element.kind === 'O' && steps.shift()?.name !== 'vlen-utf8') throw unsupported('Python objects');
  return {
    shape,
    chunks,
    element,
    order: order === 'F' ? [...shape.keys()].reverse() : undefined,
    filters: knownFilters(steps),
    keys: { name: 'v2', separator: dimension_separator ?? '.' },
  };
}

function encodingOf(codecs: readonly Step[], element: Element, rank: number): Encoding {
  const steps = codecs.map((step) => ({ ...step, name: step.name.replace(/^numcodecs\./, '') }));
  let order = [...Array(rank).keys()];
  while (steps[0]?.name === 'transpose') {
    const given = steps.shift()?.configuration.order;
    const axes =
      given === 'F'
        ? [...order.keys()].reverse()
        : given === 'C'
          ? [...order.keys()]
          : validated(sizes, given);
    if (axes.length !== rank || !order.every((axis) => axes.includes(axis)))
      throw unsupported(`the axis order ${axes}`);
    const before = order;
    order = axes.map((axis) => before[axis]);
  }
  const serializer = steps.findIndex(({ name }) => !ARRAY_FILTERS.includes(name));
  const { name = 'none', configuration = {} } = steps[serializer] ?? {};
  if (name !== (element.kind === 'O' ? 'vlen-utf8' : 'bytes'))
    throw unsupported(`the codec "${name}" at that place`);
  const bigEndian = configuration.endian === 'big';
  if (bigEndian && serializer > 0) throw unsupported('filters on big-endian numbers');
  return { element: { ...element, bigEndian }, order, filters: knownFilters(steps.toSpliced(serializer, 1)) };
}

function layoutOfVersion3(metadata: Json): Layout {
  const { shape, data_type, chunk_grid, chunk_key_encoding, codecs } = validated(version3Schema, metadata);
  const element = parseNamedType(data_type.name, data_type.configuration);
  if (!element) throw unsupported(`the type "${data_type.name}"`);
  const { name, configuration } = chunk_key_encoding;
  const keys = { name, separator: configuration.separator ?? (name === 'v2' ? '.' : '/') };
  const outer = chunk_grid.configuration.chunk_shape;
  if (codecs.length !== 1 || codecs[0].name !== 'sharding_indexed')
    return { shape, chunks: outer, keys, ...encodingOf(codecs, element, shape.length) };
  const sharding = validated(shardingSchema, codecs[0].configuration);
  const index = encodingOf(
    sharding.index_codecs,
    { kind: 'u', bytes: 8, bigEndian: false },
    shape.length + 1,
  );
  if (index.filters.some((filter) => filter.name !== 'crc32c')) throw unsupported('a compressed shard index');
  if (outer.length !== shape.length || outer.some((size, d) => size % sharding.chunk_shape[d] !== 0))
    throw unsupported('shards that its chunks do not divide');
  const shards = { shape: outer, index, location: sharding.index_location };
  return {
    shape,
    chunks: sharding.chunk_shape,
    keys,
    shards,
    ...encodingOf(sharding.codecs, element, shape.length),
  };
}

/** Throws a `bad-file` fault for an array that cannot be read. */
export function layoutOf({ metadata }: ArrayNode, version: 2 | 3): Layout {
  const layout = version === 2 ? layoutOfVersion2(metadata) : layoutOfVersion3(metadata);
  if (layout.chunks.length !== layout.shape.length)
    throw new Fault('bad-file', 'Its chunks and its shape differ in their dimensions.');
  return layout;
}
