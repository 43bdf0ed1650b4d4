import { basename } from 'node:path';
import * as z from 'zod';
import { type DataFile, dataFileSchema, type Sidecar } from '../../catalog/data-file.ts';
import { areNumberedBands } from '../../catalog/in-place/keys.ts';
import { parseUploadKey } from '../../catalog/keys.ts';
import {
  type IngestStatus,
  MOST_ATTEMPTS,
  statusSchema,
  willBeRetried,
} from '../../catalog/upload-states.ts';
import { isFault } from '../../errors.ts';
import { writeJson } from '../../store/json.ts';
import { isHeld, letGo, newHolder } from '../../store/lease.ts';
import type { Store } from '../../store/store.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';

/** An upload, or a file in place, with its status. The status is read first, so it is never newer than the file. */
export interface Upload {
  file: DataFile;
  name: string;
  stateKey: string;
  status?: IngestStatus;
  etag?: string;
}

/** An upload whose status says that we are at work on it. Jobs from release 1 name two members otherwise. */
export const claimSchema = z.preprocess(
  (value) => ({ file: Object(value).found, status: Object(value).progress, ...Object(value) }),
  z.object({
    file: dataFileSchema,
    name: z.string(),
    stateKey: z.string(),
    status: statusSchema,
    etag: z.string(),
  }),
);
export type Claim = z.infer<typeof claimSchema>;

type Change = Omit<IngestStatus, 'name' | 'updated'>;

export function isStatusOf(
  status: IngestStatus | undefined,
  file: DataFile,
): status is IngestStatus & { version: string } {
  return status?.version === file.version && status.modified === file.modified;
}

function sidecarLabel({ key, version }: Sidecar): string {
  return `${basename(key)} ${version}`;
}

/** Whether a sidecar has come or changed. One that is removed changes nothing, just as a removed upload does not. */
function hasNewSidecar({ file, status }: Upload, known: 'sidecars' | 'appliedSidecars'): boolean {
  if (!isStatusOf(status, file)) return false;
  // Release 1 noted no sidecars. What it stored stays as it is until another is written.
  if (!status.sidecars && status.state === 'done')
    return file.sidecars?.some(({ modified }) => modified > (status.began ?? 0)) ?? false;
  const labels = status[known] ?? (known === 'sidecars' ? [] : undefined);
  return !!labels && !!file.sidecars?.some((sidecar) => !labels.includes(sidecarLabel(sidecar)));
}

/** Whether the steps that it has in the dataset were made under another `dataset.json`, or lack a sidecar. */
export function isOutdated(upload: Upload, { digest, binding }: OptionsInForce): boolean {
  const applied = upload.status?.applied;
  return (
    applied !== undefined && ((binding && applied !== digest) || hasNewSidecar(upload, 'appliedSidecars'))
  );
}

/** Whether a file needs work that nobody is doing. A scan, unlike an event, gives up on a repeated failure. */
export function isDue(upload: Upload, inForce: OptionsInForce, by: 'event' | 'scan'): boolean {
  const { file, status } = upload;
  if (!isStatusOf(status, file)) return true;
  if (status.options !== inForce.digest && (inForce.binding || status.state !== 'done')) return true;
  if (status.state === 'ingesting') return !isHeld(status.holder);
  if (hasNewSidecar(upload, 'sidecars')) return true;
  // Release 1, whose statuses have no `sidecars`, converted numbered bands in place as so many variables.
  if (!status.sidecars && !parseUploadKey(file.key) && areNumberedBands(status.variables ?? [], file.key))
    return true;
  if (status.state === 'failed') return by === 'event' ? status.retry === true : willBeRetried(status);
  return status.state === 'waiting' && status.waitsFor !== 'others' && status.waitsFor !== 'sidecar';
}

/** Replaces a status, unless someone else has since it was read. */
async function writeStatus(own: Store, upload: Upload, change: Change): Promise<Claim | undefined> {
  const { file, name, stateKey, status: last, etag } = upload;
  const status: IngestStatus = {
    name,
    updated: new Date().toISOString(),
    version: file.version,
    modified: file.modified,
    rank: isStatusOf(last, file)
      ? last.rank
      : Math.max(file.modified, (last?.rank ?? Number.NEGATIVE_INFINITY) + 0.01),
    applied: last?.applied,
    sidecars: file.sidecars?.map(sidecarLabel) ?? [],
    appliedSidecars: isStatusOf(last, file) ? last.appliedSidecars : undefined,
    decodedBytes: isStatusOf(last, file) ? last.decodedBytes : undefined,
    ...change,
  };
  try {
    const written = await writeJson(own, stateKey, status, etag ? { ifMatch: etag } : { ifAbsent: true });
    return { file, name, stateKey, status, etag: written.etag };
  } catch (error) {
    if (isFault(error, 'conflict')) return undefined;
    throw error;
  }
}

/** Takes a file for this process, until `release`. Gives nothing if a rival was quicker. */
export async function claim(own: Store, upload: Upload, options: string): Promise<Claim | undefined> {
  const { file, status } = upload;
  const again = isStatusOf(status, file) && status.options === options;
  const attempts = again ? (status.attempts ?? 0) : 0;
  if (status?.state === 'ingesting' && attempts >= MOST_ATTEMPTS) {
    const cause = `Ingesting it stopped the process ${attempts} times, perhaps for lack of memory. Try "rasterdrill ingest" on the command line.`;
    await writeStatus(own, upload, { state: 'failed', cause, options });
    return undefined;
  }
  const holder = newHolder();
  let claimed: Claim | undefined;
  try {
    claimed = await writeStatus(own, upload, {
      state: 'ingesting',
      options,
      began: Date.now(),
      attempts: attempts + 1,
      holder,
    });
    return claimed;
  } finally {
    if (!claimed) letGo(holder);
  }
}

export function release({ status }: Claim): void {
  if (status.holder) letGo(status.holder);
}

/** Records how an attempt ended, or that a job has taken it over. */
export function updateClaim(own: Store, claimed: Claim, change: Change): Promise<Claim | undefined> {
  const { options, began } = claimed.status;
  return writeStatus(own, claimed, { options, began, ...change });
}

function quietRemaining(since: number, quietMs: number): number {
  return Math.max(0, since + quietMs - Date.now());
}

/** How much longer a folder is known to need, by its status alone. */
export function recordedWait(status: IngestStatus | undefined, quietMs: number): number {
  return status?.waitsFor === 'quiet' ? quietRemaining(status.began ?? 0, quietMs) : 0;
}

/** How much longer a Zarr folder has to stay as it is. A wait that begins is recorded. */
export async function quietWait(data: Store, own: Store, upload: Upload, quietMs: number): Promise<number> {
  const { file, status } = upload;
  if (!file.isFolder) return 0;
  if (isStatusOf(status, file)) return recordedWait(status, quietMs);
  // A copy into a folder may keep the files' old dates, so there only our own two looks count.
  const began = data.remote ? Math.min(Date.now(), file.modified + 1000) : Date.now();
  const wait = quietRemaining(began, quietMs);
  const cause = `It is read once none of its keys has changed for ${quietMs / 1000} s.`;
  if (wait > 0) await writeStatus(own, upload, { state: 'waiting', waitsFor: 'quiet', began, cause });
  return wait;
}
