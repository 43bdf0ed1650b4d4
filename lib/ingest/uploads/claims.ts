import * as z from 'zod';
import { MOST_ATTEMPTS, type Progress, progressSchema, willBeRetried } from '../../catalog/upload-states.ts';
import { isFault } from '../../errors.ts';
import { writeJson } from '../../store/json.ts';
import { isHeld, letGo, newHolder } from '../../store/lease.ts';
import type { Store } from '../../store/store.ts';
import type { OptionsInForce } from '../inputs/options-file.ts';
import { type Found, foundSchema } from './found.ts';

/** A source and its stored state, which was read first: so the source is never older than the state. */
export interface Tracked {
  found: Found;
  name: string;
  stateKey: string;
  progress?: Progress;
  etag?: string;
}

/** A source whose state says that we are at work on it. */
export const claimSchema = z.object({
  found: foundSchema,
  name: z.string(),
  stateKey: z.string(),
  progress: progressSchema,
  etag: z.string(),
});
export type Claim = z.infer<typeof claimSchema>;

type Change = Omit<Progress, 'name' | 'updated'>;

export function isAbout(
  progress: Progress | undefined,
  found: Found,
): progress is Progress & { version: string } {
  return progress?.version === found.version && progress.modified === found.modified;
}

/** Whether a source needs work that nobody is doing. A scan, unlike an event, gives up on a repeated failure. */
export function isDue({ found, progress }: Tracked, inForce: OptionsInForce, by: 'event' | 'scan'): boolean {
  if (!isAbout(progress, found)) return true;
  if (progress.options !== inForce.digest && (inForce.binding || progress.state !== 'done')) return true;
  if (progress.state === 'ingesting') return !isHeld(progress.holder);
  if (progress.state === 'failed') return by === 'event' ? progress.retry === true : willBeRetried(progress);
  return progress.state === 'waiting' && progress.waitsFor !== 'others';
}

/** Replaces a state, unless someone else has since it was read. */
async function restate(own: Store, tracked: Tracked, change: Change): Promise<Claim | undefined> {
  const { found, name, stateKey, progress: last, etag } = tracked;
  const progress: Progress = {
    name,
    updated: new Date().toISOString(),
    version: found.version,
    modified: found.modified,
    rank: isAbout(last, found)
      ? last.rank
      : Math.max(found.modified, (last?.rank ?? Number.NEGATIVE_INFINITY) + 0.01),
    applied: last?.applied,
    decodedBytes: isAbout(last, found) ? last.decodedBytes : undefined,
    ...change,
  };
  try {
    const written = await writeJson(own, stateKey, progress, etag ? { ifMatch: etag } : { ifAbsent: true });
    return { found, name, stateKey, progress, etag: written.etag };
  } catch (error) {
    if (isFault(error, 'conflict')) return undefined;
    throw error;
  }
}

/** Takes a source for this process, until `release`. Gives nothing if a rival was quicker. */
export async function claim(own: Store, tracked: Tracked, options: string): Promise<Claim | undefined> {
  const { found, progress } = tracked;
  const again = isAbout(progress, found) && progress.options === options;
  const attempts = again ? (progress.attempts ?? 0) : 0;
  if (progress?.state === 'ingesting' && attempts >= MOST_ATTEMPTS) {
    const cause = `Ingesting it ended without a word ${attempts} times, perhaps for lack of memory. Try "rasterdrill ingest" on the command line.`;
    await restate(own, tracked, { state: 'failed', cause, options });
    return undefined;
  }
  const holder = newHolder();
  let claimed: Claim | undefined;
  try {
    claimed = await restate(own, tracked, {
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

export function release({ progress }: Claim): void {
  if (progress.holder) letGo(progress.holder);
}

/** Records how an attempt ended. */
export function conclude(own: Store, claimed: Claim, change: Change): Promise<Claim | undefined> {
  const { options, began } = claimed.progress;
  return restate(own, claimed, { options, began, ...change });
}

function quietRemaining(since: number, quietMs: number): number {
  return Math.max(0, since + quietMs - Date.now());
}

/** How much longer a folder is known to need, by its state alone. */
export function knownWait(progress: Progress | undefined, quietMs: number): number {
  return progress?.waitsFor === 'quiet' ? quietRemaining(progress.began ?? 0, quietMs) : 0;
}

/** How much longer a Zarr folder has to stay as it is. A wait that begins is recorded. */
export async function awaitQuiet(
  data: Store,
  own: Store,
  tracked: Tracked,
  quietMs: number,
): Promise<number> {
  const { found, progress } = tracked;
  if (!found.isFolder) return 0;
  if (isAbout(progress, found)) return knownWait(progress, quietMs);
  // A copy into a folder may keep the files' old dates, so there only our own two looks count.
  const began = data.remote ? Math.min(Date.now(), found.modified + 1000) : Date.now();
  const wait = quietRemaining(began, quietMs);
  const cause = `It is read once none of its keys has changed for ${quietMs / 1000} s.`;
  if (wait > 0) await restate(own, tracked, { state: 'waiting', waitsFor: 'quiet', began, cause });
  return wait;
}
