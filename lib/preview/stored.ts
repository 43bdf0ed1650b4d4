import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import type { Variable } from '../catalog/dataset.ts';
import { readManifest } from '../catalog/records/manifest.ts';
import { type Coordinate, readRecord } from '../catalog/records/record.ts';
import { storedVariable } from '../catalog/records/stored-variable.ts';
import type { CubeFolder } from '../cube/writer.ts';
import { makePreview, type Preview, previewSchema } from './preview.ts';

const storedSchema = z.object({ version: z.string(), steps: z.number(), preview: previewSchema.optional() });
type Stored = z.infer<typeof storedSchema>;

/** The other variables and layers get their previews when someone looks at them. */
const MOST_VARIABLES = 8;
const MOST_VALUES = 160e6;
/** Appending makes the preview again only now and then, so that it adds a bounded share to the work. */
const GROWTH = 1.25;

export function firstLayer({ dimensions }: Variable): Coordinate[] {
  return dimensions.map(({ values }) => values[0]);
}

/** A variable whose grid or unit has changed gets another key. */
function keyOf({ prefix }: CubeFolder, variable: Variable): string {
  const identity = JSON.stringify([variable.name, variable.units, variable.gridSpec, firstLayer(variable)]);
  return `${prefix}previews/${createHash('sha256').update(identity).digest('hex').slice(0, 32)}.json.gz`;
}

async function readFresh(folder: CubeFolder, variable: Variable): Promise<Stored | undefined> {
  const read = await folder.store.read(keyOf(folder, variable));
  try {
    const stored = read && storedSchema.parse(JSON.parse(gunzipSync(read.bytes).toString()));
    const growth = variable.time.values.length / (stored?.steps ?? 0);
    return stored?.version === variable.version || (growth > 1 && growth < GROWTH) ? stored : undefined;
  } catch {
    // A preview can always be made again.
    return undefined;
  }
}

/** The preview of the variable's first layer that ingest left, if it is still fresh. */
export async function storedPreview(folder: CubeFolder, variable: Variable): Promise<Preview | undefined> {
  return (await readFresh(folder, variable))?.preview;
}

/** Brings the previews of a dataset up to date, after a commit. */
export async function refreshPreviews(folder: CubeFolder): Promise<void> {
  const variables = (await readManifest(folder))?.manifest.variables.slice(0, MOST_VARIABLES) ?? [];
  for (const { record: version } of variables) {
    const variable = storedVariable(folder, await readRecord(folder, version), version);
    if (await readFresh(folder, variable)) continue;
    const preview = await makePreview(variable, firstLayer(variable), { mostValues: MOST_VALUES });
    const stored: Stored = { version, steps: variable.time.values.length, preview };
    await folder.store.write(keyOf(folder, variable), gzipSync(JSON.stringify(stored)));
  }
}
