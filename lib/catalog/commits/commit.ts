import { randomUUID } from 'node:crypto';
import { cached, mapLimited } from '../../concurrency.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { isFault } from '../../errors.ts';
import { type RetryPolicy, withRetries } from '../../net/retry.ts';
import { writeJson } from '../../store/json.ts';
import { FORMAT_VERSION, MANIFEST_NAME, type Manifest, readManifest } from '../records/manifest.ts';
import { readRecord, type VariableRecord, writeRecord } from '../records/record.ts';
import type { Draft } from './contribute.ts';

export type { Draft };

/** For a conditional write that a rival may win. The pauses are random, so that rivals do not meet again. */
export const ON_CONFLICT: RetryPolicy = {
  attempts: 100,
  shouldRetry: (error) => isFault(error, 'conflict'),
  pauseMs: (attempt) => Math.random() * Math.min(3000, 20 * attempt ** 1.5),
};

export interface Snapshot extends Draft {
  /** Absent where nothing was ever committed. */
  current?: { manifest: Manifest; etag: string };
  /** Where each record is stored. */
  keys: Map<VariableRecord, string>;
}

/** A dataset as of its latest commit. `records` spares a later call the ones that have not changed. */
export async function readSnapshot(
  folder: CubeFolder,
  records = new Map<string, Promise<VariableRecord>>(),
): Promise<Snapshot> {
  const current = await readManifest(folder);
  const keys = new Map<VariableRecord, string>();
  const stored = await mapLimited(current?.manifest.variables ?? [], 16, async ({ name, record: key }) => {
    const record = await cached(records, key, () => readRecord(folder, key));
    keys.set(record, key);
    return [name, record] as const;
  });
  return { current, keys, title: current?.manifest.title, variables: new Map(stored) };
}

/** Replaces the manifest, unless it is no longer `current`: that is a `conflict` fault. */
export async function writeManifest(
  { store, prefix }: CubeFolder,
  content: Pick<Manifest, 'title' | 'variables'>,
  current: Snapshot['current'],
): Promise<Manifest> {
  const manifest: Manifest = { formatVersion: FORMAT_VERSION, revision: randomUUID(), ...content };
  await writeJson(
    store,
    prefix + MANIFEST_NAME,
    manifest,
    current ? { ifMatch: current.etag } : { ifAbsent: true },
  );
  return manifest;
}

/**
 * Applies `change` to the current state, and again to the newer state if someone else commits first.
 * A change that changes nothing writes nothing, and gives the manifest that is there, if any.
 */
export async function commit(
  folder: CubeFolder,
  change: (draft: Draft, attempt: number) => void | Promise<void>,
): Promise<Manifest | undefined> {
  const records = new Map<string, Promise<VariableRecord>>();
  // A conflict that `change` throws is about something else than the manifest, and goes to the caller.
  let writing = false;
  const policy = { ...ON_CONFLICT, shouldRetry: (error: unknown) => writing && isFault(error, 'conflict') };
  return withRetries(policy, async ({ number: attempt }) => {
    writing = false;
    const { current, keys, title, variables: stored } = await readSnapshot(folder, records);
    const draft: Draft = { title, variables: stored };
    await change(draft, attempt);
    const kept = [...draft.variables.values()].filter(({ runs }) => runs.length > 0);
    const same = kept.length === keys.size && kept.every((record) => keys.has(record));
    if (same && draft.title === title) return current?.manifest;
    const variables = await mapLimited(kept, 16, async (record) => ({
      name: record.name,
      record: keys.get(record) ?? (await writeRecord(folder, record)),
    }));
    writing = true;
    return writeManifest(folder, { title: draft.title, variables }, current);
  });
}
