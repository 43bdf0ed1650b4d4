import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { isDatasetId } from '../../lib/catalog/keys.ts';
import { Fault } from '../../lib/errors.ts';
import { parseOptions } from '../../lib/ingest/inputs/options-file.ts';
import { isUrl } from '../../lib/remote/allow-list.ts';
import { createServices, type Services } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import type { DatasetOptions } from '../../lib/source/options.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { progressBar } from '../progress.ts';
import { FilesCatalog } from './in-place/catalog.ts';
import { openFiles } from './in-place/files-dataset.ts';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

async function readOptionsFile(path: string): Promise<DatasetOptions> {
  const bytes = await readFile(path).catch(() => {
    throw new Fault('not-found', `The options file ${path} cannot be read.`);
  });
  return parseOptions(bytes, path);
}

/** Opens the inputs where they lie, as a dataset named after the first, for as long as `work` runs. */
export async function withFiles(
  inputs: string[],
  variables: readonly string[],
  optionsFile: string | undefined,
  work: (services: Services, id: string, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const given = optionsFile ? await readOptionsFile(optionsFile) : {};
  const wanted = variables.flatMap((names) => names.split(','));
  // The other variables' coordinates need not be read, and their faults do not matter.
  const options = { ...given, variables: given.variables ?? (wanted.length > 0 ? wanted : undefined) };
  // A URL's query may hold a signature.
  const name = basename(isUrl(inputs[0]) ? inputs[0].replace(/[?#].*/, '') : inputs[0]);
  const dataset = isDatasetId(name) ? name : 'files';
  const store = new MemoryStore();
  const stores = { data: store, own: store };
  const services = createServices(parseSettings(process.env), stores);
  // Dying at once would leave downloads and unpacked archives behind.
  const stop = new AbortController();
  const interrupt = (): void => stop.abort(new Fault('timeout', 'Interrupted.'));
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    const credentials = inputs.some(isUrl)
      ? await (await import('../ingest.ts')).credentialsOf({})
      : undefined;
    const bar = progressBar(`Opening ${name}`);
    const request = { dataset, inputs, options, credentials, onProgress: bar.update, signal: stop.signal };
    const files = await openFiles(services, request).finally(bar.end);
    const catalog = new FilesCatalog(stores, files);
    await work({ ...services, catalog }, dataset, stop.signal).finally(files.close);
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
