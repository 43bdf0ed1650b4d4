import { listNames } from '../../lib/errors.ts';
import { replacementNotes } from '../../lib/ingest/pipeline/report.ts';
import {
  type DatasetDescription,
  type DatasetList,
  describeDataset,
  listDatasets,
  type VariableDescription,
} from '../../lib/series/describe.ts';
import { printable } from '../progress.ts';
import { commandServices } from './services.ts';

export interface DatasetsFlags {
  data?: string;
  cache?: string;
  url?: string;
  format: 'text' | 'json';
}

interface Directory {
  page(after: string): Promise<DatasetList>;
  one(id: string): Promise<DatasetDescription>;
}

const PAGE = 1000;
const LONGEST_CRS = 100;

async function directoryOf(flags: DatasetsFlags): Promise<Directory> {
  const { url } = flags;
  if (!url) {
    const services = await commandServices(flags);
    return {
      page: (after) => listDatasets(services, { after, limit: PAGE }),
      one: (id) => describeDataset(services, id),
    };
  }
  const { callApi, successful } = await import('../remote-api.ts');
  const get = async <T>(path: string): Promise<T> => (await successful(await callApi(url, path))).json();
  return {
    page: (after) => get(`/datasets?limit=${PAGE}&after=${encodeURIComponent(after)}`),
    one: (id) => get(`/datasets/${encodeURIComponent(id)}`),
  };
}

function variableLines({
  name,
  units,
  longName,
  time,
  grid,
  extent,
  crs = 'no CRS',
  dimensions,
}: VariableDescription): string[] {
  const box = (extent ?? grid.extent)?.map((side) => Number(side.toPrecision(7))).join(', ');
  const calendar = time.calendar ? `, ${time.calendar} calendar` : '';
  return [
    '',
    `  ${name}${units ? ` (${units})` : ''}${longName ? `: ${longName}` : ''}`,
    `    time    ${time.start} to ${time.end}, ${time.steps} ${time.steps === 1 ? 'step' : 'steps'}${calendar}`,
    `    grid    ${grid.kind}, ${grid.width} × ${grid.height}, ${crs.length > LONGEST_CRS ? `${crs.slice(0, LONGEST_CRS)}…` : crs}`,
    ...(box ? [`    extent  ${box}`] : []),
    ...dimensions.map(
      ({ name, units, values }) => `    select  ${name}${units ? ` (${units})` : ''}: ${listNames(values)}`,
    ),
  ];
}

function datasetLines({
  id,
  title,
  variables,
  unavailable = [],
  uploads,
  warnings = [],
}: DatasetDescription): string[] {
  const done = uploads.filter(({ state }) => state === 'done');
  const skipped = new Map(
    done.flatMap(({ skipped = [] }) => skipped.map(({ name, reason }) => [name, reason])),
  );
  const notes = [
    ...(done.length > 0 ? [`${done.length} ${done.length === 1 ? 'upload' : 'uploads'} done`] : []),
    ...[...skipped].map(([name, reason]) => `skipped ${name}: ${reason}`),
    ...done.flatMap((upload) => replacementNotes(upload.name, upload)),
    ...[...uploads, ...unavailable].flatMap(({ name, state, cause }) =>
      state === 'done' ? [] : `${name}: ${state}${cause ? `. ${cause}` : ''}`,
    ),
    ...warnings.map(({ message }) => `Warning: ${message}`),
  ];
  return [
    title ? `${id}: ${title}` : id,
    ...variables.flatMap(variableLines),
    ...(notes.length > 0 ? ['', ...notes.map((note) => `  ${note}`)] : []),
  ];
}

function listLines(datasets: DatasetList['datasets']): string[] {
  const width = datasets.reduce((widest, { id }) => Math.max(widest, id.length), 0);
  return datasets.map(
    ({ id, variables, cause }) =>
      `${id.padEnd(width)}  ${cause ?? (variables.length > 0 ? listNames(variables) : '(no data yet)')}`,
  );
}

export async function printDatasets(id: string | undefined, flags: DatasetsFlags): Promise<void> {
  const directory = await directoryOf(flags);
  const print = (value: object, lines: string[]): void => {
    if (flags.format === 'json') console.log(JSON.stringify(value, null, 2));
    else for (const line of lines) console.log(printable(line));
  };
  if (id !== undefined) {
    const described = await directory.one(id);
    return print(described, datasetLines(described));
  }
  const datasets: DatasetList['datasets'] = [];
  for (let after: string | undefined = ''; after !== undefined; ) {
    const page: DatasetList = await directory.page(after);
    datasets.push(...page.datasets);
    after = page.next;
  }
  if (datasets.length === 0)
    console.error('There is no dataset yet. Add one with: rasterdrill ingest FILE --dataset ID');
  print({ datasets }, listLines(datasets));
}
