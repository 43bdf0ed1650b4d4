import * as z from 'zod';
import { Fault, listNames } from '../errors.ts';

/** `cf` is stored × scale + offset, `hdf4` is (stored − offset) × scale, and `divide` is (stored − offset) ÷ scale. */
const scalingSchema = z.enum(['cf', 'hdf4', 'divide']);
export type Scaling = z.infer<typeof scalingSchema>;

/** `daily` is a running total that ends at 00 UTC of the next day, and `run` one from the first step. */
const accumulationSchema = z.enum(['daily', 'run', 'none']);
export type Accumulation = z.infer<typeof accumulationSchema>;

const fillCodes = z.union([z.number(), z.array(z.number())]);

/** `dataset.json`: what a file lacks or gets wrong. */
export const datasetOptionsSchema = z.strictObject({
  title: z.string().optional(),
  /** Which variables to take. For a GeoTIFF, the first is its name. */
  variables: z.array(z.string()).optional(),
  x: z.string().optional(),
  y: z.string().optional(),
  time: z.string().optional(),
  crs: z.string().optional(),
  /** One code or several, for every variable or by name. */
  fillValue: z.union([fillCodes, z.record(z.string(), fillCodes)]).optional(),
  scaling: scalingSchema.optional(),
  /** For every variable, or by name. */
  accumulation: z.union([accumulationSchema, z.record(z.string(), accumulationSchema)]).optional(),
  /** Where a time lies in its step, for files with no bounds. */
  stamps: z.enum(['start', 'middle', 'end']).optional(),
  /** The GRIB messages to take, counted from 1. */
  messages: z.array(z.int().positive()).min(1).optional(),
  /** `false` stores the series index alone. */
  maps: z.boolean().optional(),
  /** For every variable, or by name. */
  units: z.union([z.string(), z.record(z.string(), z.string())]).optional(),
  calendar: z.string().optional(),
  timeUnits: z.string().optional(),
  /** A strptime pattern for the origin in the time units. */
  timeOriginFormat: z.string().optional(),
  /** A strptime pattern for the date in file names. */
  fileNamePattern: z.string().optional(),
  /** The date of the first of undated bands, and the time between them, such as `1 month`. */
  timeStart: z.string().optional(),
  timeStep: z.string().optional(),
  /** How far from a 1-D network a point may lie: in metres, or in the mesh's units where it has no CRS. */
  networkReach: z.number().positive().optional(),
});
export type DatasetOptions = z.infer<typeof datasetOptionsSchema>;

/** A variable in a group goes by its path, or by the end of it. */
function goesBy(name: string, asked: string): boolean {
  return `/${name}`.endsWith(asked.startsWith('/') ? asked : `/${asked}`);
}

/** What a setting says of one variable, whether it is given once or by name. */
export function settingFor<T extends string | number | number[]>(
  setting: T | Record<string, T> | undefined,
  name: string,
): T | undefined {
  if (typeof setting !== 'object' || Array.isArray(setting)) return setting as T | undefined;
  const entries = Object.entries(setting);
  return (entries.find(([key]) => key === name) ?? entries.find(([key]) => goesBy(name, key)))?.[1];
}

/** The unit that the settings give a variable, if any. */
export function unitsFor({ units }: DatasetOptions, name: string): string | undefined {
  return settingFor(units, name);
}

/** The codes for "missing" that the settings give a variable in place of the file's own, if any. */
export function fillValuesFor({ fillValue }: DatasetOptions, name: string): number[] | undefined {
  const codes = settingFor<number | number[]>(fillValue, name);
  return codes === undefined ? undefined : [codes].flat();
}

export class LacksVariables extends Fault {}

/** Those of `names` that the settings ask for. One file need not hold them all, but it must hold one. */
export function chooseVariables(
  { variables }: DatasetOptions,
  names: readonly string[],
  listed: readonly string[] = names,
): Set<string> {
  if (!variables?.length) return new Set(listed);
  const chosen = variables.flatMap((asked) =>
    names.includes(asked) ? asked : names.filter((name) => goesBy(name, asked)),
  );
  if (chosen.length > 0) return new Set(chosen);
  throw new LacksVariables(
    'bad-file',
    `The file has none of the "variables" asked for (${listNames(variables)}). It has: ${listNames(new Set(listed))}.`,
  );
}
