import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { isDatasetId } from '../../lib/catalog/keys.ts';
import { Fault } from '../../lib/errors.ts';
import { parseOptions } from '../../lib/ingest/inputs/options-file.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { isUrl } from '../../lib/remote/allow-list.ts';
import { withScratch } from '../../lib/scratch.ts';
import { openServices, type Services } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import type { DatasetOptions } from '../../lib/source/options.ts';
import { credentialsOf } from '../ingest.ts';
import { progressBar } from '../progress.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

async function readOptionsFile(path: string): Promise<DatasetOptions> {
  const text = await readFile(path, 'utf8').catch(() => {
    throw new Fault('not-found', `The options file ${path} cannot be read.`);
  });
  return parseOptions(text, path);
}

/** Ingests the inputs into a temporary store, as a dataset named after the first, for as long as `work` runs. */
export async function withIngested(
  inputs: string[],
  variables: readonly string[],
  optionsFile: string | undefined,
  work: (services: Services, id: string, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const given = optionsFile ? await readOptionsFile(optionsFile) : {};
  const wanted = variables.flatMap((names) => names.split(','));
  // Converting only what is asked for is what makes a first answer quick.
  const options = { ...given, variables: given.variables ?? (wanted.length > 0 ? wanted : undefined) };
  // A URL's query may hold a signature.
  const name = basename(isUrl(inputs[0]) ? inputs[0].replace(/[?#].*/, '') : inputs[0]);
  const dataset = isDatasetId(name) ? name : 'files';
  // Dying at once would leave the store behind.
  const stop = new AbortController();
  const interrupt = (): void => stop.abort(new Fault('timeout', 'Interrupted.'));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    await withScratch(async (folder) => {
      const services = await openServices(parseSettings(process.env, { data: folder, cache: folder }));
      const bar = progressBar(`Reading ${name}`);
      await ingestInputs(services, {
        dataset,
        inputs,
        options,
        credentials: inputs.some(isUrl) ? await credentialsOf({}) : undefined,
        onProgress: bar.update,
        signal: stop.signal,
      }).finally(bar.end);
      await work(services, dataset, stop.signal);
    });
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
