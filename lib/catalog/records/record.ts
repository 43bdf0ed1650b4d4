import { randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { packingSchema } from '../../cube/packing.ts';
import { keysOf, runSchemaWith } from '../../cube/run.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import { gridSpecSchema } from '../../grid/spec.ts';
import { traitsSchema } from '../../source/traits.ts';
import { timeKindSchema } from '../../time/axis.ts';
import { STEP_METHODS } from '../../time/intervals.ts';
import { warningSchema } from '../../warnings.ts';
import { progressionsSchema, repeatsSchema } from './run-length.ts';

const coordinate = z.union([z.number(), z.string()]);
export type Coordinate = z.infer<typeof coordinate>;

/** One version of one source file. */
const originSchema = z.object({
  key: z.string(),
  /** An ETag or the like. Ingesting the same key and version again replaces what it gave before. */
  version: z.string(),
  /** Milliseconds since 1970. The latest wins an overlap, and then the later key. */
  modified: z.number(),
});
export type Origin = z.infer<typeof originSchema>;

const runSchema = runSchemaWith({
  /** A value for each of the variable's other dimensions. */
  layer: z.array(coordinate),
  // The rest have an entry for each band.
  times: progressionsSchema,
  packings: repeatsSchema(packingSchema),
  /** Indices into the record's `origins`; -1 for a band that was withdrawn. */
  origins: repeatsSchema(z.number().int()),
  /** Absent where every band is an instant. */
  intervals: z
    .object({
      starts: progressionsSchema,
      ends: progressionsSchema,
      methods: repeatsSchema(z.enum(STEP_METHODS)),
    })
    .optional(),
});
export type Run = z.infer<typeof runSchema>;

/** All that is known of one variable. Like the segments that it names, it never changes once written. */
const recordSchema = z.object({
  name: z.string(),
  units: z.string().optional(),
  longName: z.string().optional(),
  standardName: z.string().optional(),
  /** Source attributes that an export hands on, such as `mesh` and `location`. */
  attributes: z.record(z.string(), coordinate).optional(),
  grid: gridSpecSchema,
  /** Keys of the grid's binary files, by name. */
  gridFiles: z.record(z.string(), z.string()),
  time: timeKindSchema,
  dimensions: z.array(z.object({ name: z.string(), units: z.string().optional() })),
  /** What a file said of the variable is kept with its origin, and so leaves when its steps do. */
  origins: z.array(
    originSchema.extend({
      traits: traitsSchema.optional(),
      warnings: z.array(warningSchema).optional(),
      /** Doubts about the file as a whole, which the dataset's description shows and answers do not repeat. */
      fileWarnings: z.array(warningSchema).optional(),
    }),
  ),
  runs: z.array(runSchema),
  /** Marks a variable that was first stored in format 1, so that later files are named and dated as its were. */
  firstFormat: z.literal(1).optional(),
});
export type VariableRecord = z.infer<typeof recordSchema>;

/** Format 1 kept nothing of what its files meant, so its origins have no traits, not even empty ones. */
export function hasStepsOfFormat1({ origins }: VariableRecord): boolean {
  return origins.some(({ traits }) => !traits);
}

export async function writeRecord({ store, prefix }: CubeFolder, record: VariableRecord): Promise<string> {
  const key = `variables/${randomUUID()}.json.gz`;
  await store.write(prefix + key, gzipSync(JSON.stringify(record)), { contentType: 'application/gzip' });
  return key;
}

export async function readRecord({ store, prefix }: CubeFolder, key: string): Promise<VariableRecord> {
  const read = await store.read(prefix + key);
  if (!read) throw new Fault('damaged', `The stored dataset is damaged: ${key} is missing.`);
  try {
    // A process reads few records, so compiling a parser for them would only slow its start.
    const record = recordSchema.parse(JSON.parse(gunzipSync(read.bytes).toString()), { jitless: true });
    return hasStepsOfFormat1(record) ? { ...record, firstFormat: 1 } : record;
  } catch (cause) {
    throw new Fault('damaged', `The stored dataset is damaged: ${key} cannot be read.`, { cause });
  }
}

/** Every object that a record needs, relative to the manifest's folder. */
export function objectsOf(record: VariableRecord): string[] {
  return [...new Set([...Object.values(record.gridFiles), ...record.runs.flatMap(keysOf)])];
}
