import { cleanUp } from '../../catalog/commits/clean-up.ts';
import { readSnapshot } from '../../catalog/commits/commit.ts';
import { datasetPrefix } from '../../catalog/keys.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Services } from '../../services.ts';
import { LacksVariables } from '../../source/options.ts';
import { type Input, resolveInputs } from '../inputs/inputs.ts';
import { type OpenOptions, withInput } from '../inputs/open-input.ts';
import { type IngestReport, reportOf } from './convert-source.ts';
import { ingest, tidyDataset } from './pipeline.ts';

export interface IngestRequest extends OpenOptions {
  /** Files, folders, patterns and URLs. */
  inputs: readonly string[];
  /** In files, with fractions. */
  onProgress?: (done: number, total: number) => void;
}

export interface IngestedFile extends IngestReport {
  name: string;
}

export interface IngestSummary {
  files: IngestedFile[];
  failures: { name: string; fault: Fault }[];
}

/** Some inputs were refused. The others are in the dataset, and `summary` tells of both. */
export class IngestFailed extends Fault {
  readonly summary: IngestSummary;

  constructor(summary: IngestSummary) {
    const { files, failures } = summary;
    const lines = failures
      .slice(0, MOST_FAILURES_SHOWN)
      .map(({ name, fault }) => `${name}: ${fault.message}`);
    const total = files.length + failures.length;
    const heading = total > 1 ? [`${failures.length} of ${total} files could not be ingested.`] : [];
    const rest = failures.length > lines.length ? [`And ${failures.length - lines.length} more.`] : [];
    super(failures[0].fault.code, [...heading, ...lines, ...rest].join('\n'));
    this.summary = summary;
  }
}

const MOST_FAILURES_SHOWN = 20;
const FILES_AT_ONCE = 4;
const FILES_PER_COMMIT = 256;

function asFault(error: unknown): Fault {
  if (isFault(error)) return error;
  if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw error;
  return new Fault('forbidden', `Permission denied: ${(error as NodeJS.ErrnoException).path}`);
}

/** Adds files to a dataset. One that is refused does not stop the others: `IngestFailed` is thrown at the end. */
export async function ingestInputs(services: Services, request: IngestRequest): Promise<IngestSummary> {
  const { options = {}, signal } = request;
  const folder = { store: services.stores.own, prefix: datasetPrefix(request.dataset) };
  const inputs = await resolveInputs(request.inputs, request);
  const summary: IngestSummary = { files: [], failures: [] };
  const keys = new Set(inputs.map(({ key }) => key));
  const { variables: stored } = await readSnapshot(folder);
  // Files that come again may bring another CRS or unit, which only a single commit can change.
  const comeAgain = [...stored.values()].some(({ origins }) => origins.some(({ key }) => keys.has(key)));
  const perCommit = comeAgain ? inputs.length : FILES_PER_COMMIT;
  for (let first = 0; first < inputs.length; first += perCommit) {
    const outcomes = await ingest<Input, Fault>(
      {
        folder,
        options,
        keepsOtherVariables: options.variables !== undefined,
        inputs: async () => inputs.slice(first, first + perCommit),
        open: (input, use) => withInput(services, input, async () => inputs, request, use),
        isReplaced: (other, arriving) => comeAgain && other.key !== arriving.key && keys.has(other.key),
        failureOf(error) {
          signal?.throwIfAborted();
          return asFault(error);
        },
      },
      {
        partsAtOnce: FILES_AT_ONCE,
        onProgress: (done) => request.onProgress?.(first + done, inputs.length),
        signal,
      },
    );
    for (const outcome of outcomes) {
      const { name } = outcome.input;
      if ('failure' in outcome) summary.failures.push({ name, fault: outcome.failure });
      else summary.files.push({ name, ...reportOf(outcome.converted) });
    }
  }
  if (summary.files.length > 0) {
    // Where files are split by variable, those of the others were simply not asked for.
    summary.failures = summary.failures.filter(({ fault }) => !(fault instanceof LacksVariables));
    await tidyDataset(folder, signal, Number.POSITIVE_INFINITY);
    // With no server about, nothing else would ever clean up.
    await cleanUp(folder).catch(() => undefined);
  }
  if (summary.failures.length > 0) throw new IngestFailed(summary);
  return summary;
}
