import type { MergeOptions } from '../../catalog/merging/merge.ts';
import { Fault } from '../../errors.ts';
import type { Services } from '../../services.ts';

export const DEFAULT_PART_BYTES = 2 * 2 ** 30;
/** Lambda's disk of 10 GiB must also hold a part's spill and its segments, each at most the part's size. */
const DEFAULT_LARGEST_FILE = 6e9;

export interface Limits {
  /** Decoded bytes that one invocation converts. */
  partBytes: number;
  /** Of a file that has to be downloaded. */
  largestFile: number;
  /** How long a Zarr folder must stay unchanged before it is read. */
  quietMs: number;
  /** Whether work beyond one part goes to a job. A folder on this machine has no deadline to meet. */
  usesJobs: boolean;
}

export function limitsOf({ settings: { ingest }, stores: { data }, background }: Services): Limits {
  return {
    partBytes: ingest.partBytes ?? DEFAULT_PART_BYTES,
    largestFile: ingest.largestFile ?? DEFAULT_LARGEST_FILE,
    quietMs: ingest.quietMs ?? (data.remote ? 60_000 : 10_000),
    usesJobs: background !== undefined && (data.remote || ingest.partBytes !== undefined),
  };
}

/** Where there is a deadline, a merge that is too large for one invocation becomes a job. */
export function mergeLimitsOf(services: Services): MergeOptions {
  const { background, settings } = services;
  if (!background || !limitsOf(services).usesJobs) return {};
  return { startJob: (job) => background.submitJob('merge', job), largestBytes: settings.ingest.partBytes };
}

function sizeText(bytes: number): string {
  const [unit, size] = bytes >= 1e9 ? ['GB', 1e9] : bytes >= 1e6 ? ['MB', 1e6] : ['bytes', 1];
  return `${Number((bytes / size).toFixed(2))} ${unit}`;
}

export function tooLargeForService(subject: string, bytes: number, limit?: number): string {
  const most =
    limit === undefined
      ? 'more than the service has room for'
      : `and the service takes up to ${sizeText(limit)}`;
  return `${subject} ${sizeText(bytes)}, ${most}. Use "rasterdrill ingest" on the command line, which has no such limit.`;
}

export function checkFileSize(bytes: number, limit: number = Number.POSITIVE_INFINITY): void {
  if (bytes > limit) throw new Fault('too-large', tooLargeForService('The file has', bytes, limit));
}
