import { causeLines, fewWarnings } from '../../catalog/causes.ts';
import { cleanUp } from '../../catalog/commits/clean-up.ts';
import { datasetPrefix } from '../../catalog/keys.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Services } from '../../services.ts';
import { LacksVariables } from '../../source/options.ts';
import type { Warning } from '../../warnings.ts';
import type { Input } from '../inputs/input.ts';
import { resolveInputs } from '../inputs/inputs.ts';
import { type OpenOptions, withInput } from '../inputs/open-input.ts';
import { nameInputs, overlapsAmong } from './named-inputs.ts';
import { ingest, tidyDataset } from './pipeline.ts';
import { type IngestReport, reportOf } from './report.ts';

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
  /** Those of all the files, with only a few of each kind. */
  warnings: Warning[];
}

/** Some inputs were refused. The others are in the dataset, and `summary` tells of both. */
export class IngestFailed extends Fault {
  readonly summary: IngestSummary;

  constructor(summary: IngestSummary) {
    const { files, failures } = summary;
    const causes = failures.map(({ name, fault }) => ({ name, reason: fault.message }));
    const total = files.length + failures.length;
    const heading = total > 1 ? [`${failures.length} of ${total} files could not be ingested.`] : [];
    super(failures[0].fault.code, [...heading, ...causeLines(causes, MOST_CAUSES_SHOWN)].join('\n'));
    this.summary = summary;
  }
}

const MOST_CAUSES_SHOWN = 8;
const FILES_AT_ONCE = 4;
const FILES_PER_COMMIT = 256;

export function asFault(error: unknown): Fault {
  if (isFault(error)) return error;
  if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw error;
  return new Fault('forbidden', `Permission denied: ${(error as NodeJS.ErrnoException).path}`);
}

/** Adds files to a dataset. One that is refused does not stop the others: `IngestFailed` is thrown at the end. */
export async function ingestInputs(services: Services, request: IngestRequest): Promise<IngestSummary> {
  const { options = {}, signal } = request;
  const folder = { store: services.stores.own, prefix: datasetPrefix(request.dataset) };
  const { inputs, comeAgain } = await nameInputs(
    folder,
    await resolveInputs(request.inputs, request),
    options,
  );
  const summary: IngestSummary = { files: [], failures: [], warnings: [] };
  const names = new Map(inputs.map(({ key, name }) => [key, name]));
  const { nameOf, warnOf } = overlapsAmong(names);
  // Files that come again may bring another CRS or unit, which only a single commit can change.
  const perCommit = comeAgain ? inputs.length : FILES_PER_COMMIT;
  for (let first = 0; first < inputs.length; first += perCommit) {
    const outcomes = await ingest<Input, Fault>(
      {
        folder,
        options,
        keepsOtherVariables: options.variables !== undefined,
        inputs: async () => inputs.slice(first, first + perCommit),
        open: (input, use, known) =>
          withInput(services, input, async () => inputs, { ...request, ...known }, use),
        isReplaced: (other, arriving) => comeAgain && other.key !== arriving.key && names.has(other.key),
        warnOf,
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
      else summary.files.push({ name, ...reportOf(outcome.converted, nameOf) });
    }
  }
  summary.warnings = fewWarnings(summary.files.flatMap(({ warnings }) => warnings ?? []));
  if (summary.files.length > 0) {
    // Where files are split by variable, those of the others were simply not asked for.
    summary.failures = summary.failures.filter(({ fault }) => !(fault instanceof LacksVariables));
    await tidyDataset(folder, signal, { budget: Number.POSITIVE_INFINITY });
    // With no server about, nothing else would ever clean up.
    await cleanUp(folder).catch(() => undefined);
  }
  if (summary.failures.length > 0) throw new IngestFailed(summary);
  return summary;
}
