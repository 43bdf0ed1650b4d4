import type { S3Event } from 'aws-lambda';
import type { Services } from '../../services.ts';
import type { Retry } from './ingest-when-ready.ts';
import { onObjectWritten } from './on-object.ts';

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

export function createIngestHandler(
  services: Services,
): (event: ObjectEvent, signal?: AbortSignal) => Promise<Retry> {
  const prefix = bucketPrefix(services.stores.data.root);
  return async (event, signal) => {
    const failures: unknown[] = [];
    let again: Retry;
    // One key's failure must not cost the others their turn.
    for (const key of new Set(event.Records?.map((record) => decodeKey(record.s3.object.key)))) {
      if (!key.startsWith(prefix)) continue;
      try {
        again = (await onObjectWritten(services, key.slice(prefix.length), signal)) ?? again;
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return again;
  };
}
