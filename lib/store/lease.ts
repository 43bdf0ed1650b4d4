import { createHash, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import * as z from 'zod';
import { isFault } from '../errors.ts';
import { writeJson } from './json.ts';
import type { Store } from './store.ts';

/** Who is doing a piece of work. A lease only saves effort: the work must be safe if two do it at once. */
export const holderSchema = z.object({
  until: z.number(),
  token: z.string(),
  machine: z.string().optional(),
  pid: z.number().optional(),
});
export type Holder = z.infer<typeof holderSchema>;

/** A little more than a Lambda can live. */
export const LEASE_MS = 16 * 60_000;

const heldHere = new Set<string>();

/** Lambdas can share a host name and a process id, but not a boot. */
function bootId(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
  } catch {
    return '';
  }
}

let machine: string | undefined;

function thisMachine(): string {
  machine ??= createHash('sha256').update(hostname()).update(bootId()).digest('hex').slice(0, 12);
  return machine;
}

export function newHolder(): Holder {
  const token = randomUUID();
  heldHere.add(token);
  return { until: Date.now() + LEASE_MS, token, machine: thisMachine(), pid: process.pid };
}

export function letGo({ token }: Holder): void {
  heldHere.delete(token);
}

/** On one machine, a holder that was killed need not be waited for. */
export function isHeld(holder: Holder | undefined): boolean {
  if (holder && heldHere.has(holder.token)) return true;
  if (!holder || holder.until < Date.now()) return false;
  if (holder.pid === undefined || holder.machine !== thisMachine()) return true;
  if (holder.pid === process.pid) return false;
  try {
    // Signal 0 only asks whether the process exists.
    return process.kill(holder.pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

function holderIn(bytes: Uint8Array): Holder | undefined {
  try {
    return holderSchema.parse(JSON.parse(Buffer.from(bytes).toString()));
  } catch {
    return undefined;
  }
}

/** Runs `work` unless someone else holds the lease at `key`, and tells whether it did. */
export async function withLease(store: Store, key: string, work: () => Promise<void>): Promise<boolean> {
  const last = await store.read(key);
  if (last && isHeld(holderIn(last.bytes))) return false;
  const holder = newHolder();
  try {
    try {
      await writeJson(store, key, holder, last ? { ifMatch: last.etag } : { ifAbsent: true });
    } catch (error) {
      if (isFault(error, 'conflict')) return false;
      throw error;
    }
    try {
      await work();
    } finally {
      await store.delete(key);
    }
    return true;
  } finally {
    letGo(holder);
  }
}
