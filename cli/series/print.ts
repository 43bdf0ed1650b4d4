import { createReadStream } from 'node:fs';
import { Fault } from '../../lib/errors.ts';
import { withScratch } from '../../lib/scratch.ts';
import { openDerived } from '../../lib/series/derived/open.ts';
import type { DatasetDescription } from '../../lib/series/describe.ts';
import { FORMATS } from '../../lib/series/output/formats.ts';
import { answerSource } from '../../lib/series/output/source.ts';
import { MESSAGES_HEADER, warningsIn } from '../../lib/series/output/warning-headers.ts';
import { outsideNotes } from '../../lib/series/places/outside.ts';
import { planLongSeries } from '../../lib/series/series.ts';
import type { Services } from '../../lib/services.ts';
import type { Warning } from '../../lib/warnings.ts';
import { printWarnings } from '../errors/print.ts';
import { printable } from '../progress.ts';
import { type FlagRequest, requestFromFlags, type SeriesFlags, withRowSelections } from './flags.ts';
import { type Destination, destinationOf } from './out.ts';
import { withSubject } from './subject.ts';

function printRemarks(notes: readonly string[] = [], warnings: readonly Warning[] = []): void {
  for (const note of notes) console.error(printable(note));
  printWarnings(warnings);
}

function withVariables({ parameters, columns }: FlagRequest, names: readonly string[]): FlagRequest {
  return { parameters: { ...parameters, variable: names.length > 0 ? [...names] : undefined }, columns };
}

async function askLocal(
  services: Services,
  id: string,
  request: FlagRequest,
  out: Destination,
  signal?: AbortSignal,
  ofFiles: readonly Warning[] = [],
): Promise<void> {
  const parameters = await withRowSelections(request, async () => {
    const { variable, expression } = request.parameters;
    const variables = await openDerived(services.catalog, id, { variable, expression, selected: ['expver'] });
    return variables.flatMap(({ dimensions }) =>
      dimensions.flatMap(({ name, values }) => (values.length > 1 ? name : [])),
    );
  });
  const plan = await planLongSeries(services, id, parameters, signal);
  const source = answerSource({ ...plan, warnings: [...ofFiles, ...plan.warnings] }, signal);
  await out.write(FORMATS[out.format].pieces(source));
  printRemarks(outsideNotes(source.plan), source.warnings());
}

/** The dimensions with several values, of the variables that the request names or that its formulas may use. */
function remoteDimensions({ variables }: DatasetDescription, { parameters }: FlagRequest): string[] {
  const words = new Set(
    [parameters.variable, parameters.expression]
      .flat()
      .join(' ')
      .split(/[^\p{L}\p{N}_]+/u),
  );
  const named = variables.filter(({ name }) =>
    name.split(/[^\p{L}\p{N}_]+/u).some((word) => words.has(word)),
  );
  return (named.length > 0 ? named : variables).flatMap(({ dimensions }) =>
    dimensions.flatMap(({ name, size }) => (size > 1 ? name : [])),
  );
}

/** Always by POST, since a gateway refuses a URL of over 10,240 bytes. */
async function askRemote(
  url: string,
  id: string,
  request: FlagRequest,
  out: Destination,
  asJob?: boolean,
): Promise<void> {
  const { callApi, runRemoteJob, successful } = await import('../remote-api.ts');
  const path = `/datasets/${encodeURIComponent(id)}`;
  const parameters = await withRowSelections(request, async () =>
    remoteDimensions(await (await successful(await callApi(url, path))).json(), request),
  );
  if (asJob) {
    return withScratch(async (folder) => {
      const { paths, notes, warnings } = await runRemoteJob(
        url,
        'series',
        { ...parameters, dataset: id },
        folder,
      );
      await out.write(createReadStream(paths[0]));
      printRemarks(notes, warnings);
    });
  }
  const response = await callApi(url, `${path}/series`, {
    headers: { [MESSAGES_HEADER]: 'send' },
    body: JSON.stringify(parameters),
  });
  const { body, headers } = await successful(response).catch((error: Fault) => {
    throw error.message.includes('POST /jobs')
      ? new Fault(error.code, `${error.message} Here, add --job.`)
      : error;
  });
  await out.write(body as unknown as AsyncIterable<Uint8Array>);
  printRemarks([], warningsIn(headers));
}

export async function printSeries(
  dataset: string,
  words: readonly string[],
  flags: SeriesFlags,
): Promise<void> {
  const out = destinationOf(flags);
  const request = await requestFromFlags({ ...flags, format: out.format });
  if (flags.url) return askRemote(flags.url, dataset, withVariables(request, words), out, flags.job);
  if (flags.job) throw new Fault('bad-request', '--job goes with --url.');
  await withSubject(dataset, words, flags, (services, id, variables, signal, ofFiles) =>
    askLocal(services, id, withVariables(request, variables), out, signal, ofFiles),
  );
}
