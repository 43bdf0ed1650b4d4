import { basename } from 'node:path';
import { sourceVersion } from '../../lib/catalog/in-place/versions.ts';
import { convertedPrefix } from '../../lib/catalog/keys.ts';
import { readSeries } from '../../lib/cube/cube.ts';
import { ingestSource } from '../../lib/ingest/pipeline/ingest-source.ts';
import { createServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { computedVariable } from '../../lib/source/computed.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { ingestFile } from './datasets.ts';

/** Services over a folder that they never write to. `queued` collects the keys sent for conversion. */
export function inPlaceServices(data, environment = {}, own = new MemoryStore()) {
  const queued: string[] = [];
  const background = { queueIngest: async (key) => void queued.push(key) };
  const stores = { data: typeof data === 'string' ? new FolderStore(data) : data, own };
  return { ...createServices(parseSettings(environment), stores, background), queued };
}

async function originAt({ data }, key: string) {
  const { version, modified } = await sourceVersion(data, key);
  return { key, version, modified };
}

/** Converts the local file at a key, as the ingest handler would. */
export async function convert({ stores }, key: string) {
  const origin = await originAt(stores, key);
  const folder = { store: stores.own, prefix: convertedPrefix(key) };
  return ingestFile(folder, { path: stores.data.localPath(key), name: basename(key), origin });
}

/** Stores formulas as if they were the conversion of whatever is at a key. */
export async function pretendConverted({ stores }, key: string, variables) {
  const computed = variables.map((variable) => computedVariable({ dataType: 'float32', ...variable }));
  const folder = { store: stores.own, prefix: convertedPrefix(key) };
  await ingestSource(
    folder,
    { format: 'formula', variables: computed, skipped: [] },
    await originAt(stores, key),
  );
}

/** Every value of one layer, by step and then cell, with null for missing. */
export async function allValues(variable, layer = []) {
  const { width, height } = variable.gridSpec;
  const steps = { start: 0, end: variable.time.values.length };
  const series = await readSeries(variable.cube(layer), [...Array(width * height).keys()], { steps });
  return variable.time.values.flatMap((_, step) =>
    series.map((one) => (Number.isNaN(one[step]) ? null : one[step])),
  );
}
