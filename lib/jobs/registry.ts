import { didYouMean, Fault, listNames } from '../errors.ts';
import type { JobKind } from './kind.ts';

interface Entry {
  load(): Promise<JobKind>;
  /** Started only by our own handlers, which have checked the parameters that it trusts. */
  internal?: boolean;
}

/** Each kind loads when it is first used, so that none slows the API's start. */
export const jobKinds = new Map<string, Entry>([
  ['series', { load: async () => (await import('./kinds/series.ts')).seriesJob }],
  ['mosaic', { load: async () => (await import('./kinds/mosaic.ts')).mosaicJob }],
  ['export', { load: async () => (await import('./kinds/export.ts')).exportJob }],
  ['import', { load: async () => (await import('./kinds/import.ts')).importJob }],
  ['earth-engine', { load: async () => (await import('./kinds/earth-engine.ts')).earthEngineJob }],
  ['ingest', { load: async () => (await import('./kinds/ingest.ts')).ingestJob, internal: true }],
  ['merge', { load: async () => (await import('./kinds/merge.ts')).mergeJob, internal: true }],
]);

export function publicJobTypes(): string[] {
  return [...jobKinds].filter(([, { internal }]) => !internal).map(([type]) => type);
}

export function unknownJobType(type: unknown): Fault {
  const problem =
    type === undefined ? 'The job has no "type"' : `There is no job type ${JSON.stringify(type)}`;
  return new Fault(
    'bad-request',
    `${problem}.${didYouMean(String(type), publicJobTypes())} There are: ${listNames(publicJobTypes())}.`,
  );
}

export async function loadKind(type: string): Promise<JobKind> {
  const entry = jobKinds.get(type);
  if (!entry) throw unknownJobType(type);
  return entry.load();
}
