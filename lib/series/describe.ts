import * as z from 'zod';
import type { Catalog } from '../catalog/catalog.ts';
import type { Dataset, Variable } from '../catalog/dataset.ts';
import { isDatasetId } from '../catalog/keys.ts';
import { readUploadStates, uploadStateSchema } from '../catalog/upload-states.ts';
import { mapLimited } from '../concurrency.ts';
import { suspectedFillWarning } from '../cube/suspected-fills.ts';
import { isFault } from '../errors.ts';
import type { Services } from '../services.ts';
import { CALENDARS } from '../time/calendar.ts';
import { distinctWarnings, type Warning, warningSchema } from '../warnings.ts';
import { timeExtent } from './periods/steps.ts';
import { sameValues } from './periods/timeline.ts';
import { shownCoordinate } from './request/select.ts';
import { accumulationWarning } from './warnings/of-values.ts';

const coordinate = z.union([z.string(), z.number()]);
const box = z.array(z.number()).length(4).readonly();

const dimensionSchema = z.object({
  name: z.string(),
  units: z.string().optional(),
  size: z.int(),
  values: z.array(coordinate).describe('The first 10,000'),
});

const variableSchema = z.object({
  name: z.string(),
  units: z.string().optional(),
  longName: z.string().optional(),
  standardName: z.string().optional(),
  uncertainty: z.string().optional().describe('The variable that holds its uncertainty'),
  dataType: z.string(),
  extent: box.optional().describe('West, south, east and north, in degrees'),
  crs: z.string().optional(),
  grid: z.object({
    kind: z.string(),
    width: z.int(),
    height: z.int(),
    extent: box.optional().describe("In the grid's own coordinates"),
  }),
  time: z.object({
    kind: z.enum(['dates', 'numbers', 'names']),
    calendar: z.enum(CALENDARS).optional(),
    units: z.string().optional(),
    start: coordinate,
    end: coordinate,
    steps: z.int(),
  }),
  dimensions: z.array(dimensionSchema).describe('Those that `select` chooses from'),
});
export type VariableDescription = z.infer<typeof variableSchema>;

export const datasetDescriptionSchema = z.object({
  id: z.string(),
  title: z.string().optional(),
  variables: z.array(variableSchema),
  unavailable: z
    .array(z.object({ name: z.string(), state: z.enum(['waiting', 'failed']), cause: z.string() }))
    .optional()
    .describe('Variables whose files are being converted, or cannot be read'),
  uploads: z.array(uploadStateSchema),
  warnings: z.array(warningSchema).optional().describe('Doubts about its numbers, from ingest'),
});
export type DatasetDescription = z.infer<typeof datasetDescriptionSchema>;

export const datasetListSchema = z.object({
  datasets: z.array(
    z.object({
      id: z.string(),
      title: z.string().optional(),
      variables: z.array(z.string()).describe('Empty until an upload has been ingested'),
      cause: z.string().optional().describe('Why it cannot be opened'),
    }),
  ),
  next: z.string().optional().describe('Pass it as `after` for the next page'),
});
export type DatasetList = z.infer<typeof datasetListSchema>;

const MOST_VALUES_SHOWN = 10_000;
const READS_AT_ONCE = 16;

async function describeVariable(variable: Variable): Promise<VariableDescription> {
  const { name, units, longName, standardName, dataType, gridSpec, time } = variable;
  const grid = await variable.grid();
  const { native, geographic } = await grid.extent();
  const { values, ...timeKind } = time;
  const dimensions = [...variable.dimensions, ...(grid.elementDimension ? [grid.elementDimension] : [])];
  return {
    name,
    units,
    longName,
    standardName,
    dataType,
    extent: geographic,
    crs: grid.crs,
    grid: { kind: gridSpec.kind, width: grid.width, height: grid.height, extent: native },
    time: { ...timeKind, ...timeExtent(time), steps: values.length },
    dimensions: dimensions.map(({ name, units, values }) => ({
      name,
      units,
      size: values.length,
      values: values.slice(0, MOST_VALUES_SHOWN).map(shownCoordinate),
    })),
  };
}

function warningsOf({ name, traits, warnings = [] }: Variable): Warning[] {
  return [
    ...warnings,
    ...(traits?.suspectedFills?.length ? [suspectedFillWarning(name, traits.suspectedFills)] : []),
    ...(traits?.mayAccumulate
      ? [accumulationWarning(name, 'If it is, a sum counts the same hours many times.')]
      : []),
  ];
}

/** The name by which the series route finds a variable's uncertainty, if there is one on the same times. */
async function uncertaintyName(catalog: Catalog, id: string, name: string): Promise<string | undefined> {
  try {
    const found = await catalog.withUncertainty(id, name);
    if (!found?.uncertainty) return undefined;
    const named = await catalog.variable(id, `${name}_uncertainty`);
    const paired = found.pairing === 'time' || sameValues(named.time.values, found.variable.time.values);
    return paired && named.version === found.uncertainty.version ? `${name}_uncertainty` : undefined;
  } catch (error) {
    if (isFault(error, 'not-found', 'not-ready', 'bad-file')) return undefined;
    throw error;
  }
}

async function describeVariables(
  catalog: Catalog,
  dataset: Dataset,
): Promise<Pick<DatasetDescription, 'variables' | 'unavailable' | 'warnings'>> {
  const unavailable: NonNullable<DatasetDescription['unavailable']> = [];
  const doubts = new Map<string, Warning[]>();
  const described = await mapLimited(dataset.variableNames, READS_AT_ONCE, async (name) => {
    try {
      const opened = await dataset.variable(name);
      const variable = await describeVariable(opened);
      doubts.set(name, warningsOf(opened));
      return [{ ...variable, name, uncertainty: await uncertaintyName(catalog, dataset.id, name) }];
    } catch (error) {
      if (!isFault(error) || ['unavailable', 'timeout'].includes(error.code)) throw error;
      unavailable.push({
        name,
        state: error.code === 'not-ready' ? 'waiting' : 'failed',
        cause: error.message,
      });
      return [];
    }
  });
  unavailable.sort((a, b) => (a.name < b.name ? -1 : 1));
  const warnings = dataset.variableNames.flatMap((name) => doubts.get(name) ?? []);
  return {
    variables: described.flat(),
    unavailable: unavailable.length > 0 ? unavailable : undefined,
    warnings,
  };
}

/** A dataset whose uploads have all failed, or are still waiting, has a description too. */
export async function describeDataset(
  { catalog, stores }: Services,
  id: string,
): Promise<DatasetDescription> {
  const [found, uploads] = await Promise.all([
    catalog.find(id),
    isDatasetId(id) ? readUploadStates(stores.own, id) : [],
  ]);
  if (!found && uploads.length > 0) return { id, variables: [], uploads };
  const dataset = found ?? (await catalog.dataset(id));
  const { warnings: ofVariables = [], ...described } = await describeVariables(catalog, dataset);
  const warnings = distinctWarnings([
    ...(await catalog.fileWarnings(id, dataset.variableNames)),
    ...ofVariables,
  ]);
  return {
    id,
    title: dataset.title,
    ...described,
    uploads,
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}

export async function listDatasets(
  { catalog }: Services,
  { after, limit }: { after?: string; limit: number },
): Promise<DatasetList> {
  const ids = await catalog.ids({ after, limit: limit + 1 });
  const datasets = await mapLimited(ids.slice(0, limit), READS_AT_ONCE, async (id) => {
    try {
      const dataset = await catalog.find(id);
      return { id, title: dataset?.title, variables: [...(dataset?.variableNames ?? [])] };
    } catch (error) {
      // One broken dataset must not hide the others.
      if (!isFault(error, 'damaged', 'unsupported', 'bad-file')) throw error;
      return { id, variables: [], cause: error.message };
    }
  });
  return { datasets, next: ids.length > limit ? ids[limit - 1] : undefined };
}
