import { causeLines, fewWarnings } from '../../catalog/causes.ts';
import { datasetPrefix } from '../../catalog/keys.ts';
import { Fault, isFault } from '../../errors.ts';
import { isUrl, withoutSecrets } from '../../remote/allow-list.ts';
import type { Services } from '../../services.ts';
import type { Warning } from '../../warnings.ts';
import type { Work } from '../../work.ts';
import type { Input } from '../inputs/input.ts';
import { resolveInputs } from '../inputs/inputs.ts';
import { type OpenOptions, withInput } from '../inputs/open-input.ts';
import { withoutPaths } from '../uploads/failures.ts';
import { limitsOf, mergeLimitsOf } from './limits.ts';
import { nameInputs, overlapsAmong } from './named-inputs.ts';
import { ingestWork, tidyDataset } from './pipeline.ts';
import { replacementNotes, reportOf } from './report.ts';

export interface ImportRequest
  extends Omit<OpenOptions, 'credentials' | 'allowed' | 'formerVariables' | 'signal'> {
  sources: string[];
}

/** An input as JSON. `comeAgain` says that the dataset already has steps from some of the inputs. */
type Planned = Pick<Input, 'address' | 'key' | 'name'> & { comeAgain: boolean };

const MOST_NOTES = 100;

function shownName({ address, name }: Planned): string {
  return isUrl(address) ? withoutSecrets(address) : name;
}

/** Ingests remote files in one commit, and notes each that is refused. It fails only if all are. */
export function importWork(
  services: Services,
  request: ImportRequest,
  signal?: AbortSignal,
): Work<unknown, unknown, { dataset: string; notes: string[]; warnings: Warning[] }> {
  const { dataset, sources, options } = request;
  const folder = { store: services.stores.own, prefix: datasetPrefix(dataset) };
  const { partBytes, largestFile } = limitsOf(services);
  const open = { ...request, signal, allowed: services.settings.allowedSources, largestFile };
  const all = (): Promise<Input[]> => resolveInputs(sources, open);
  // Each step fills these from the inputs that it is given.
  const names = new Map<string, string>();
  let comeAgain = false;
  const { nameOf, warnOf } = overlapsAmong(names);
  const work = ingestWork<Planned, string>({
    folder,
    options,
    partBytes,
    warnOf,
    keepsOtherVariables: options?.variables !== undefined,
    async inputs() {
      const named = await nameInputs(folder, await all(), options);
      return named.inputs.map(({ address, key, name }) => ({
        address,
        key,
        name,
        comeAgain: named.comeAgain,
      }));
    },
    async open(planned, use, known) {
      const [input] = await resolveInputs([planned.address], open);
      comeAgain = planned.comeAgain;
      return withInput(services, { ...input, name: planned.name }, all, { ...open, ...known }, use);
    },
    // Files that come again may all bring another CRS or unit, which only the commit can tell.
    isReplaced: () => comeAgain,
    failureOf(error) {
      signal?.throwIfAborted();
      if (!isFault(error) || isFault(error, 'unavailable', 'conflict', 'timeout')) throw error;
      return withoutPaths(services, (error as Fault).message);
    },
  });
  return {
    ...work,
    async finish(results: Parameters<typeof work.finish>[0], step) {
      for (const { input } of results.flat()) names.set(input.key, input.name);
      const outcomes = await work.finish(results, step);
      const causes = outcomes.flatMap((one) =>
        'failure' in one ? { name: shownName(one.input), reason: one.failure } : [],
      );
      if (causes.length === outcomes.length) throw new Fault('bad-file', causeLines(causes).join('\n'));
      await tidyDataset(folder, signal, mergeLimitsOf(services));
      const reports = outcomes.flatMap((one) =>
        'converted' in one ? { name: one.input.name, ...reportOf(one.converted, nameOf) } : [],
      );
      const replaced = reports.flatMap((report) => replacementNotes(report.name, report));
      return {
        dataset,
        notes: [...causes.map(({ name, reason }) => `${name}: ${reason}`), ...replaced.slice(0, MOST_NOTES)],
        warnings: fewWarnings(reports.flatMap(({ warnings }) => warnings ?? [])),
      };
    },
  };
}
