import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { mapLimited } from '../concurrency.ts';
import { isFault } from '../errors.ts';
import { readJson, writeJson } from '../store/json.ts';
import { holderSchema } from '../store/lease.ts';
import { listObjects, type Store } from '../store/store.ts';
import { warningSchema } from '../warnings.ts';
import { CLAIMS_PREFIX, CONVERSIONS_PREFIX, datasetPrefix } from './keys.ts';
import type { Origin } from './records/record.ts';

const replacedStepsSchema = z.object({ file: z.string(), steps: z.int() });
export type ReplacedSteps = z.infer<typeof replacedStepsSchema>;

/** What users are told of an upload. */
export const uploadStateSchema = z.object({
  /** The key under `uploads/{datasetId}/`. */
  name: z.string(),
  state: z.enum(['waiting', 'ingesting', 'done', 'failed']),
  /** ISO 8601. */
  updated: z.string(),
  /** Why it failed, or what it waits for. */
  cause: z.string().optional(),
  variables: z.array(z.string()).optional(),
  skipped: z.array(z.object({ name: z.string(), reason: z.string() })).optional(),
  replaced: z
    .array(replacedStepsSchema)
    .optional()
    .describe('Steps of other files that it took the place of'),
  replacedBy: z
    .array(replacedStepsSchema)
    .optional()
    .describe('Its steps that a file modified later also has'),
  warnings: z.array(warningSchema).optional(),
});
export type UploadState = z.infer<typeof uploadStateSchema>;

/** The stored state of an upload or a conversion, with what it takes to do no work twice. */
export const statusSchema = uploadStateSchema.extend({
  /** The version of the source that this is about. */
  version: z.string().optional(),
  modified: z.number().optional(),
  /** Stands for `modified` in overlaps: each version of a key outranks the one before, whatever their dates. */
  rank: z.number().optional(),
  /** A digest of the `dataset.json` that was in force. */
  options: z.string().optional(),
  /** The same, for the steps that it has in the dataset. */
  applied: z.string().optional(),
  /** The names and versions of the sidecars that it was tried with, and that its stored steps were read with. */
  sidecars: z.array(z.string()).optional(),
  appliedSidecars: z.array(z.string()).optional(),
  /** It is sound, but does not fit what the dataset holds. */
  disagrees: z.boolean().optional(),
  waitsFor: z.enum(['quiet', 'others', 'sidecar']).optional(),
  /** When this attempt, or this wait, began. */
  began: z.number().optional(),
  attempts: z.number().optional(),
  /** The failure was not the file's fault. */
  retry: z.boolean().optional(),
  holder: holderSchema.optional(),
  decodedBytes: z.number().optional(),
  meshOnly: z.boolean().optional(),
});
export type IngestStatus = z.infer<typeof statusSchema>;

/** Long enough for a queued conversion to start. */
const CLAIM_MS = 60_000;

export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}

export function uploadStatesPrefix(id: string): string {
  return `${datasetPrefix(id)}uploads/`;
}

export function uploadStateKey(id: string, name: string): string {
  return `${uploadStatesPrefix(id)}${digestOf(name)}.json`;
}

export function conversionStateKey(sourceKey: string): string {
  return `${CONVERSIONS_PREFIX}${digestOf(sourceKey)}.json`;
}

/** A damaged state counts as none: the source is ingested again, which does no harm. */
export async function readStatus(own: Store, key: string): Promise<{ status?: IngestStatus; etag?: string }> {
  const read = await own.read(key);
  if (!read) return {};
  try {
    return {
      status: statusSchema.parse(JSON.parse(Buffer.from(read.bytes).toString())),
      etag: read.etag,
    };
  } catch {
    return { etag: read.etag };
  }
}

const known = new LRUCache<string, IngestStatus>({ max: 20_000 });

/** Every state under a prefix. One that has not changed since it was last read costs no request. */
export async function listStatuses(own: Store, prefix: string): Promise<IngestStatus[]> {
  const states = await mapLimited(await listObjects(own, prefix), 32, async ({ key, etag }) => {
    const remembered = known.get(`${own.root}/${key}/${etag}`);
    if (remembered) return remembered;
    const read = await readStatus(own, key);
    if (read.status) known.set(`${own.root}/${key}/${read.etag}`, read.status);
    return read.status;
  });
  return states.filter((state) => state !== undefined).sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function recordUploadState(
  own: Store,
  id: string,
  state: Omit<IngestStatus, 'updated'>,
): Promise<void> {
  await writeJson(own, uploadStateKey(id, state.name), { ...state, updated: new Date().toISOString() });
}

export async function readUploadStates(own: Store, id: string): Promise<UploadState[]> {
  return (await listStatuses(own, uploadStatesPrefix(id))).map((state) => uploadStateSchema.parse(state));
}

/** The last conversion's failure, unless another attempt is still to come. */
export async function readConversionFailure(
  own: Store,
  sourceKey: string,
): Promise<{ version: string; cause: string } | undefined> {
  const { status } = await readStatus(own, conversionStateKey(sourceKey));
  if (status?.state !== 'failed' || willBeRetried(status)) return undefined;
  return { version: status.version ?? '', cause: status.cause ?? '' };
}

export const MOST_ATTEMPTS = 4;

export function willBeRetried({ retry, attempts = 0 }: IngestStatus): boolean {
  return retry === true && attempts < MOST_ATTEMPTS;
}

/** True for one of the many requests that find this version unconverted, and again after a while. */
export async function claimConversion(own: Store, { key, version }: Origin): Promise<boolean> {
  const claimKey = `${CLAIMS_PREFIX}${digestOf(key)}.json`;
  const last = await readJson(own, claimKey);
  const claim = z.object({ version: z.string(), at: z.number() }).safeParse(last?.value).data;
  if (claim?.version === version && Date.now() - claim.at < CLAIM_MS) return false;
  try {
    // The random part tells rival claims of the same millisecond apart.
    const body = { version, at: Date.now(), by: Math.random() };
    await writeJson(own, claimKey, body, last ? { ifMatch: last.etag } : { ifAbsent: true });
    return true;
  } catch (error) {
    if (isFault(error, 'conflict')) return false;
    throw error;
  }
}
