// The SQS queue in which the bucket's events gather, so that many files are ingested with few commits.
import {
  type BatchResultErrorEntry,
  ChangeMessageVisibilityBatchCommand,
  SendMessageBatchCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import * as z from 'zod';
import { forEachLimited } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import { keysOf, objectEvent } from '../ingest/uploads/handler.ts';
import { onObjectsWritten } from '../ingest/uploads/on-object.ts';
import { awsTransport } from '../net/aws-transport.ts';
import type { Services } from '../services.ts';

/** SQS's limits. */
const ENTRIES_PER_CALL = 10;
const LONGEST_DELAY_SECONDS = 900;
/** After this many, a file that is still not ready is left to the maintenance. */
const MOST_RETURNS = 12;
const RETRY_AFTER_SECONDS = 60;

/** An S3 event. The `s3:TestEvent` that S3 sends when a notification is set up has no records. */
const messageSchema = z.object({
  Records: z.array(z.object({ s3: z.object({ object: z.object({ key: z.string() }) }) })).optional(),
  /** How often we have put it back in the queue. */
  returns: z.number().default(0),
});

interface Outgoing {
  message: object;
  delaySeconds?: number;
}

async function inCalls<T>(
  entries: readonly T[],
  send: (entries: (T & { Id: string })[]) => Promise<{ Failed?: BatchResultErrorEntry[] }>,
): Promise<void> {
  await forEachLimited(Array(Math.ceil(entries.length / ENTRIES_PER_CALL)).keys(), 8, async (call) => {
    const some = entries.slice(call * ENTRIES_PER_CALL, (call + 1) * ENTRIES_PER_CALL);
    const { Failed = [] } = await send(some.map((entry, at) => ({ ...entry, Id: String(at) })));
    if (Failed.length > 0) throw new Fault('unavailable', `SQS did not take a message (${Failed[0].Code}).`);
  });
}

export class IngestQueue {
  readonly #url: string;
  readonly #client = new SQSClient({ requestHandler: awsTransport(), useQueueUrlAsEndpoint: false });

  constructor(url: string) {
    this.#url = url;
  }

  send(outgoing: readonly Outgoing[]): Promise<void> {
    return inCalls(
      outgoing.map(({ message, delaySeconds }) => ({
        MessageBody: JSON.stringify(message),
        DelaySeconds: delaySeconds,
      })),
      (Entries) => this.#client.send(new SendMessageBatchCommand({ QueueUrl: this.#url, Entries })),
    );
  }

  /** A failed message otherwise stays hidden for as long as a whole batch may take. */
  retrySoon(records: readonly SQSRecord[]): Promise<void> {
    return inCalls(
      records.map(({ receiptHandle, attributes }) => ({
        ReceiptHandle: receiptHandle,
        VisibilityTimeout: RETRY_AFTER_SECONDS * Number(attributes.ApproximateReceiveCount),
      })),
      (Entries) =>
        this.#client.send(new ChangeMessageVisibilityBatchCommand({ QueueUrl: this.#url, Entries })),
    );
  }
}

function readMessage(
  services: Services,
  { body }: SQSRecord,
): { keys: string[]; returns: number; error?: unknown } {
  try {
    const message = messageSchema.parse(JSON.parse(body));
    return { keys: keysOf(services, message), returns: message.returns };
  } catch (cause) {
    return { keys: [], returns: 0, error: new Error('The message is not an S3 event.', { cause }) };
  }
}

/**
 * Ingests the files of a batch of messages together, and gives each message's outcome. A bad file is recorded in its
 * status and fails no message. A file that is not ready, or was not reached in time, goes back as a new message, so
 * that waiting does not use up the attempts that lead to the dead-letter queue.
 */
export async function ingestMessages(
  services: Services,
  queue: IngestQueue | undefined,
  records: readonly SQSRecord[],
  signal: AbortSignal,
): Promise<PromiseSettledResult<void>[]> {
  const messages = records.map((record) => readMessage(services, record));
  const unfinished = await onObjectsWritten(
    services,
    messages.flatMap(({ keys }) => keys),
    signal,
  );
  const errors = messages.map(
    ({ keys, error }) => error ?? keys.map((key) => unfinished.get(key)?.error).find(Boolean),
  );
  const returnsOf = new Map(messages.flatMap(({ keys, returns }) => keys.map((key) => [key, returns])));
  const later = [...unfinished].flatMap(([key, { error, retryInMs = 0 }]): Outgoing[] => {
    const returns = returnsOf.get(key) ?? 0;
    if (error || returns >= MOST_RETURNS) return [];
    const delaySeconds = Math.min(LONGEST_DELAY_SECONDS, Math.ceil(Math.max(retryInMs / 1000, 2 ** returns)));
    return [{ message: { ...objectEvent(services, key), returns: returns + 1 }, delaySeconds }];
  });
  await queue?.send(later);
  // They come back in the end even if this fails.
  await queue?.retrySoon(records.filter((_, at) => errors[at])).catch(() => undefined);
  return errors.map((reason) =>
    reason ? { status: 'rejected', reason } : { status: 'fulfilled', value: undefined },
  );
}
