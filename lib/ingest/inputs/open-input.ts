import { mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { keptMeshesPrefix } from '../../catalog/keys.ts';
import type { Origin } from '../../catalog/records/record.ts';
import { digestOf } from '../../catalog/upload-states.ts';
import { Fault } from '../../errors.ts';
import { withScratch } from '../../scratch.ts';
import type { Services } from '../../services.ts';
import { openSource } from '../../source/open.ts';
import type { DatasetOptions } from '../../source/options.ts';
import type { Source } from '../../source/source.ts';
import type { KnownOfDataset } from '../pipeline/ingestion.ts';
import { withinTimeRange } from '../pipeline/time-range.ts';
import { uploadSiblings } from '../uploads/list-uploads.ts';
import type { Input, InputOptions } from './input.ts';
import { localOrigin } from './inputs.ts';

export interface OpenOptions extends InputOptions, KnownOfDataset {
  dataset: string;
  options?: DatasetOptions;
  /** Only the steps from `start` to `end` are taken. Both are inclusive, and `2020` is the whole year. */
  start?: string;
  end?: string;
}

/** Opens an input for as long as `use` runs. `others` are searched for a mesh that it lacks. */
export function withInput<T>(
  services: Services,
  input: Input,
  others: () => Promise<readonly Input[]>,
  { dataset, options = {}, start, end, bbox, largestFile, formerVariables, signal }: OpenOptions,
  use: (source: Source, origin: Origin) => Promise<T>,
): Promise<T> {
  return withScratch(async (folder) => {
    if (bbox && !/^https?:/i.test(input.address))
      throw new Fault('bad-request', 'A box needs an OPeNDAP source. Ingest a file whole, without bbox.');
    const {
      path,
      origin,
      sidecar,
      name: served,
      open = openSource,
    } = await input.fetch(join(folder, 'source'));
    const name = served ? input.name.replace(/[^/]*$/, () => served) : input.name;
    const scratch = join(folder, 'scratch');
    await mkdir(scratch);
    const siblings = async function* (): AsyncIterable<{ path: string; name: string }> {
      // Names such as `mesh.nc` and `model_net.nc` first, as each look may cost a download.
      const rank = ({ name }: Input): number => Number(!/mesh|grid|net\b/i.test(name));
      for (const [index, other] of (await others()).toSorted((a, b) => rank(a) - rank(b)).entries()) {
        if (other.address === input.address) continue;
        const fetched = await other.fetch(join(folder, `other-${index}`)).catch(() => undefined);
        if (fetched?.path) yield { path: fetched.path, name: other.name };
      }
      yield* uploadSiblings(services, dataset, '', folder, largestFile)();
    };
    const room = largestFile && largestFile - (path ? (await stat(path)).size : 0);
    const source = withinTimeRange(
      await open({ path, name, options, scratch, room, siblings, sidecar, formerVariables, signal }),
      start,
      end,
    );
    // Another range of the same file adds to this one, where the same range replaces it.
    const range = start === undefined && end === undefined ? '' : ` ${start ?? ''}/${end ?? ''}`;
    const result = await use(source, { ...origin, version: origin.version + range });
    const stats = path === input.key ? await stat(path) : undefined;
    if (stats?.isFile() && localOrigin(path, stats).version !== origin.version)
      throw new Fault(
        'conflict',
        'The file changed while it was being read. Ingest it again once it is complete.',
      );
    // Unlike an upload, this file would be out of reach when its data comes.
    if (source.meshOnly && path && (await stat(path)).isFile())
      await services.stores.own.write(keptMeshesPrefix(dataset) + digestOf(input.key), { file: path });
    return result;
  });
}
