import { readSnapshot } from '../../catalog/commits/commit.ts';
import { datasetPrefix } from '../../catalog/keys.ts';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import type { Services } from '../../services.ts';
import type { Work } from '../../work.ts';
import { type Input, resolveInputs } from '../inputs/inputs.ts';
import { type OpenOptions, withInput } from '../inputs/open-input.ts';
import { withoutPaths } from '../uploads/failures.ts';
import { limitsOf } from './limits.ts';
import { ingestWork, tidyDataset } from './pipeline.ts';

export interface ImportRequest extends Omit<OpenOptions, 'credentials' | 'allowed' | 'signal'> {
  sources: string[];
}

/** An input as JSON. `isStored` says that the dataset already has steps from it. */
type Planned = Pick<Input, 'address' | 'name'> & { isStored: boolean };

const MOST_CAUSES_SHOWN = 10;

/** Ingests remote files in one commit, and notes each that is refused. It fails only if all are. */
export function importWork(
  services: Services,
  request: ImportRequest,
  signal?: AbortSignal,
): Work<unknown, unknown, { dataset: string; notes: string[] }> {
  const { dataset, sources, options } = request;
  const folder = { store: services.stores.own, prefix: datasetPrefix(dataset) };
  const { partBytes, largestFile } = limitsOf(services);
  const open = { ...request, signal, allowed: services.settings.allowedSources, largestFile };
  const all = (): Promise<Input[]> => resolveInputs(sources, open);
  const storedKeys = new Set<string>();
  const work = ingestWork<Planned, string>({
    folder,
    options,
    partBytes,
    keepsOtherVariables: options?.variables !== undefined,
    async inputs() {
      const { variables } = await readSnapshot(folder);
      const keys = new Set([...variables.values()].flatMap(({ origins }) => origins.map(({ key }) => key)));
      return (await all()).map(({ address, name, key }) => ({ address, name, isStored: keys.has(key) }));
    },
    async open({ address, name, isStored }, use) {
      const [input] = await resolveInputs([address], open);
      if (isStored) storedKeys.add(input.key);
      return withInput(services, { ...input, name }, all, open, use);
    },
    // Files that come again may all bring another CRS or unit, which only the commit can tell.
    isReplaced: (_, arriving) => storedKeys.has(arriving.key),
    failureOf(error, { address, name }) {
      signal?.throwIfAborted();
      if (!isFault(error) || isFault(error, 'unavailable', 'conflict', 'timeout')) throw error;
      const shown = /^[a-z0-9]+:\/\//i.test(address) ? withoutSecrets(address) : name;
      return `${shown}: ${withoutPaths(services, (error as Fault).message)}`;
    },
  });
  return {
    ...work,
    async finish(results: Parameters<typeof work.finish>[0], step) {
      const outcomes = await work.finish(results, step);
      const notes = outcomes.flatMap((outcome) => ('failure' in outcome ? outcome.failure : []));
      if (notes.length === outcomes.length)
        throw new Fault('bad-file', notes.slice(0, MOST_CAUSES_SHOWN).join('\n'));
      await tidyDataset(folder, signal);
      return { dataset, notes };
    },
  };
}
