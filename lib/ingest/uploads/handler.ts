import type { S3Event } from 'aws-lambda';
import type { Services } from '../../services.ts';
import { onObjectsWritten, summarise } from './on-object.ts';

/** The part of an S3 event that matters here. */
export interface ObjectEvent {
  Records?: { s3: { object: Pick<S3Event['Records'][number]['s3']['object'], 'key'> } }[];
}

/** The event that S3 would send for a key of the data store. */
export function objectEvent({ stores }: Pick<Services, 'stores'>, key: string): ObjectEvent {
  const encoded = encodeURIComponent(bucketPrefix(stores.data.root) + key).replaceAll('%20', '+');
  return { Records: [{ s3: { object: { key: encoded.replaceAll('%2F', '/') } } }] };
}

function bucketPrefix(root: string): string {
  const prefix = /^s3:\/\/[^/]+\/(.+)$/.exec(root)?.[1];
  return prefix ? `${prefix}/` : '';
}

/** Keys in events are form-encoded. */
function decodeKey(encoded: string): string {
  return new URLSearchParams(`key=${encoded.replaceAll('&', '%26')}`).get('key') ?? '';
}

/** The keys of the data store that an S3 event is about. */
export function keysOf({ stores }: Pick<Services, 'stores'>, event: ObjectEvent): string[] {
  const prefix = bucketPrefix(stores.data.root);
  const keys = (event.Records ?? []).map((record) => decodeKey(record.s3.object.key));
  return keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
}

/** Takes an S3 event. It throws if any key failed in a way that a retry could mend. */
export function createIngestHandler(
  services: Services,
): (event: ObjectEvent, signal?: AbortSignal) => Promise<{ retryInMs: number } | undefined> {
  return async (event, signal) =>
    summarise(await onObjectsWritten(services, keysOf(services, event), signal));
}
