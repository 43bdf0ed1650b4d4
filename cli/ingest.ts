import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { causeLines } from '../lib/catalog/causes.ts';
import type { Variable } from '../lib/catalog/dataset.ts';
import { Fault, listNames } from '../lib/errors.ts';
import type { Box } from '../lib/grid/grid.ts';
import type { GridSpec } from '../lib/grid/spec.ts';
import { readOptions } from '../lib/ingest/inputs/options-file.ts';
import { IngestFailed, type IngestSummary, ingestInputs } from '../lib/ingest/pipeline/ingest-inputs.ts';
import { counted, replacementNotes } from '../lib/ingest/pipeline/report.ts';
import { isUrl } from '../lib/remote/allow-list.ts';
import { parseNetrc } from '../lib/remote/netrc.ts';
import type { Credentials } from '../lib/remote/web.ts';
import { openServices, type Services } from '../lib/services.ts';
import { parseSettings } from '../lib/settings.ts';
import type { DatasetOptions } from '../lib/source/options.ts';
import { timeLabel } from '../lib/time/axis.ts';
import { printWarnings } from './errors/print.ts';
import { readOptionsFile } from './ingest-files.ts';
import { printable, progressBar } from './progress.ts';

export interface IngestFlags {
  dataset: string;
  data?: string;
  cache?: string;
  variable?: string[];
  options?: string;
  start?: string;
  end?: string;
  bbox?: string;
  user?: string;
  password?: string;
  loginHost?: string;
  token?: string;
  anonymous?: boolean;
  requesterPays?: boolean;
}

const MOST_NOTES = 10;

function parseBox(text: string): Box {
  const edges = text.split(',').map((edge) => (edge.trim() ? Number(edge) : Number.NaN));
  if (edges.length === 4 && edges.every(Number.isFinite)) return [edges[0], edges[1], edges[2], edges[3]];
  throw new Fault('bad-request', `--bbox takes four numbers, west,south,east,north, not "${text}".`);
}

/** Without --options, the dataset's own dataset.json counts, as it does for its uploads. */
async function optionsOf(services: Services, flags: IngestFlags): Promise<DatasetOptions> {
  const chosen = flags.variable && { variables: flags.variable };
  if (flags.options === undefined) {
    const { options, wrong } = await readOptions(services.stores.data, flags.dataset);
    if (wrong) throw new Fault('bad-file', wrong);
    return { ...options, ...chosen };
  }
  return { ...(await readOptionsFile(flags.options)), ...chosen };
}

export async function credentialsOf({
  user,
  password,
  token,
  loginHost,
}: Partial<IngestFlags>): Promise<Credentials> {
  const { RASTERDRILL_PASSWORD, RASTERDRILL_SOURCE_TOKEN, NETRC } = process.env;
  const [name, ...rest] = user?.split(':') ?? [];
  const netrc = await readFile(NETRC ?? join(homedir(), '.netrc'), 'utf8').catch(() => '');
  return {
    login: name
      ? { user: name, password: password ?? (rest.join(':') || RASTERDRILL_PASSWORD) ?? '' }
      : undefined,
    token: (token ?? RASTERDRILL_SOURCE_TOKEN)?.trim(),
    loginHost,
    netrc: parseNetrc(netrc),
  };
}

/** A list of cells is stored in rows of our own choosing, which would mean nothing to the user. */
export function sizeOf(spec: GridSpec): string {
  if (spec.kind === 'elements') return `${spec.count} × ${spec.name}, with no map`;
  const crs = spec.crs && (spec.crs.length < 20 ? spec.crs : 'projected');
  const count =
    spec.kind === 'mesh'
      ? 'a mesh'
      : spec.kind === 'curvilinear'
        ? counted(spec.count, 'cell')
        : `${spec.width} × ${spec.height} cells`;
  return `${count} (${[spec.kind !== 'mesh' && spec.kind, crs ?? 'no CRS'].filter(Boolean).join(', ')})`;
}

function describe({ name, units, gridSpec, time, dimensions }: Variable): string {
  const [first, last] = [0, time.values.length - 1].map((step) => timeLabel(time, time.values[step]));
  const facts = [
    sizeOf(gridSpec),
    `${counted(time.values.length, 'step')}, ${first === last ? first : `${first} to ${last}`}`,
    ...(time.kind === 'dates' && time.calendar !== 'standard' ? [`${time.calendar} calendar`] : []),
    ...dimensions.map((dimension) => `${dimension.values.length} × ${dimension.name}`),
  ];
  return `  ${name}${units ? ` (${units})` : ''}: ${facts.join('; ')}`;
}

async function report({ catalog }: Services, id: string, { files, warnings }: IngestSummary): Promise<void> {
  if (files.length === 0) return;
  const lines = [
    `Ingested ${counted(files.length, 'file')} (${listNames(new Set(files.map(({ format }) => format)))}) into ${id}.`,
  ];
  for (const name of new Set(files.flatMap(({ variables }) => variables)))
    lines.push(describe(await catalog.variable(id, name)));
  lines.push(
    ...causeLines(
      files.flatMap(({ skipped }) => skipped),
      MOST_NOTES,
    ).map((line) => `  Skipped ${line}`),
  );
  const replaced = files.flatMap((file) => replacementNotes(file.name, file));
  lines.push(...replaced.slice(0, MOST_NOTES).map((line) => `  ${line}`));
  if (replaced.length > MOST_NOTES)
    lines.push(`  Steps were replaced in ${replaced.length - MOST_NOTES} more files.`);
  if (files.every(({ meshOnly }) => meshOnly))
    lines.push('  It holds a mesh and no data. Add its data files to the same dataset.');
  console.log(lines.map(printable).join('\n'));
  printWarnings(warnings);
}

export async function runIngest(inputs: string[], flags: IngestFlags): Promise<void> {
  const { dataset, start, end, anonymous, requesterPays } = flags;
  const services = await openServices(parseSettings(process.env, flags));
  const bar = progressBar(dataset);
  // The first Ctrl-C lets the ingest remove its temporary files; a second ends the process at once.
  const stop = new AbortController();
  const interrupt = (): void =>
    stop.abort(new Fault('timeout', 'Interrupted. What was not committed has been left out.'));
  process.once('SIGINT', interrupt);
  try {
    const summary = await ingestInputs(services, {
      ...{ dataset, inputs, start, end, anonymous, requesterPays },
      options: await optionsOf(services, flags),
      bbox: flags.bbox === undefined ? undefined : parseBox(flags.bbox),
      credentials: inputs.some(isUrl) ? await credentialsOf(flags) : undefined,
      onProgress: bar.update,
      signal: stop.signal,
    }).finally(bar.end);
    await report(services, dataset, summary);
  } catch (error) {
    if (error instanceof IngestFailed) await report(services, dataset, error.summary);
    throw error;
  } finally {
    process.off('SIGINT', interrupt);
  }
}
