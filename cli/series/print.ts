import { createReadStream, existsSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Fault } from '../../lib/errors.ts';
import { withScratch } from '../../lib/scratch.ts';
import { FORMATS } from '../../lib/series/output/formats.ts';
import { outsideNotes } from '../../lib/series/places/outside.ts';
import { readBatches } from '../../lib/series/read.ts';
import type { SeriesParameters } from '../../lib/series/request/parameters.ts';
import { planLongSeries } from '../../lib/series/series.ts';
import type { Services } from '../../lib/services.ts';
import { printable } from '../progress.ts';
import { parametersFromFlags, type SeriesFlags } from './flags.ts';
import { commandServices } from './services.ts';

const PATH_OR_URL = /[/\\]/;
const GLOB_OR_FILE_NAME = /[*?[{]|\.(nc4?|h5|hdf5?|he5|gri?b2?|tiff?|zarr|zip)$/i;

function print(pieces: AsyncIterable<string | Uint8Array>): Promise<void> {
  return pipeline(pieces, process.stdout, { end: false });
}

function printNotes(notes: readonly string[] = []): void {
  for (const note of notes) console.error(printable(note));
}

async function printLocal(
  services: Services,
  id: string,
  parameters: SeriesParameters,
  signal?: AbortSignal,
): Promise<void> {
  const plan = await planLongSeries(services, id, parameters, signal);
  await print(FORMATS[parameters.format ?? 'csv'].pieces(plan, readBatches(plan, signal), signal));
  printNotes(outsideNotes(plan));
}

async function printRemote(
  url: string,
  id: string,
  parameters: SeriesParameters,
  asJob?: boolean,
): Promise<void> {
  const { callApi, runRemoteJob, successful } = await import('../remote-api.ts');
  if (asJob) {
    return withScratch(async (folder) => {
      const { paths, notes } = await runRemoteJob(url, 'series', { ...parameters, dataset: id }, folder);
      await print(createReadStream(paths[0]));
      printNotes(notes);
    });
  }
  const response = await callApi(url, `/datasets/${encodeURIComponent(id)}/series`, {
    body: JSON.stringify(parameters),
  });
  const { body } = await successful(response).catch((error: Fault) => {
    throw error.message.includes('POST /jobs')
      ? new Fault(error.code, `${error.message} Here, add --job.`)
      : error;
  });
  await print(body as unknown as AsyncIterable<Uint8Array>);
}

/** A dataset of that name comes before a file of that name, which `./name` still reaches. */
async function namesFiles(dataset: string, flags: SeriesFlags): Promise<boolean> {
  if (PATH_OR_URL.test(dataset)) return true;
  if (!existsSync(dataset) && !GLOB_OR_FILE_NAME.test(dataset)) return false;
  return !(await (await commandServices(flags)).catalog.find(dataset));
}

export async function printSeries(
  dataset: string,
  words: readonly string[],
  flags: SeriesFlags,
): Promise<void> {
  if (flags.url) return printRemote(flags.url, dataset, await parametersFromFlags(words, flags), flags.job);
  if (flags.job) throw new Fault('bad-request', '--job goes with --url.');
  if (!(await namesFiles(dataset, flags))) {
    if (flags.options)
      throw new Fault(
        'bad-request',
        `--options is for a file that is read on the spot, and "${dataset}" is none.`,
      );
    return printLocal(await commandServices(flags), dataset, await parametersFromFlags(words, flags));
  }
  // The shell may have expanded a glob into several words.
  const files = words.filter((word) => word.includes('.') && existsSync(word));
  const variables = words.filter((word) => !files.includes(word));
  const parameters = await parametersFromFlags(variables, flags);
  const { withIngested } = await import('./on-the-spot.ts');
  await withIngested([dataset, ...files], variables, flags.options, (services, id, signal) =>
    printLocal(services, id, parameters, signal),
  );
}
