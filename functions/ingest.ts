import middy from '@middy/core';
import sqsPartialBatchFailure from '@middy/sqs-partial-batch-failure';
import type { Context, SQSEvent } from 'aws-lambda';
import { IngestQueue, ingestMessages } from '../lib/aws/ingest-queue.ts';
import { deadline, invocationLog, NO_EARLY_TIMEOUT, type WorkContext } from '../lib/aws/invocation.ts';
import { publishMetrics } from '../lib/aws/metrics.ts';
import { logger } from '../lib/aws/request-log.ts';
import { createIngestHandler, type ObjectEvent } from '../lib/ingest/uploads/handler.ts';
import { maintain } from '../lib/ingest/uploads/maintenance.ts';
import { expireResults } from '../lib/jobs/expiry.ts';
import { startWithEmptyScratch } from './scratch.ts';
import { servicesFromEnvironment } from './services.ts';

startWithEmptyScratch();
const queueUrl = process.env.RASTERDRILL_INGEST_QUEUE;
const queue = queueUrl ? new IngestQueue(queueUrl) : undefined;
// The files that the maintenance finds join the queue, to be batched like any others.
const services = await servicesFromEnvironment(queue && ((message) => queue.send([{ message }])));
const ingestEvent = createIngestHandler(services);

function logFailure(error: unknown, { messageId, body }: SQSEvent['Records'][number]): void {
  logger.error('ingest failed', { messageId, body, error: error as Error });
  // A batch in which only some messages fail is no error to Lambda, and so needs a metric of its own.
  publishMetrics({ IngestFailures: 1 });
}

const onBatch = middy(async ({ Records }: SQSEvent, { signal }: WorkContext) => {
  const started = Date.now();
  const outcomes = await ingestMessages(services, queue, Records, signal);
  publishMetrics({ IngestTime: Date.now() - started });
  return outcomes;
}, NO_EARLY_TIMEOUT)
  .use(sqsPartialBatchFailure({ logger: logFailure }))
  .use(invocationLog('ingest', ({ Records }: SQSEvent) => ({ messages: Records.length })))
  .use(deadline('too-large'));

const onS3Event = middy(async (event: ObjectEvent, { signal }: WorkContext) => {
  const started = Date.now();
  if (await ingestEvent(event, signal)) await queue?.send([{ message: event, delaySeconds: 1 }]);
  publishMetrics({ IngestTime: Date.now() - started });
}, NO_EARLY_TIMEOUT)
  .use(
    invocationLog('ingest', ({ Records }: ObjectEvent) => ({
      keys: Records?.map(({ s3 }) => s3.object.key),
    })),
  )
  .use(deadline('too-large'));

const onSchedule = middy(async (_: object, { signal }: WorkContext) => {
  await expireResults(services.stores.own);
  await maintain(services, signal);
  return null;
}, NO_EARLY_TIMEOUT)
  // Lambda would run a scan that throws twice more, though the next is only minutes away.
  .onError((state) => {
    publishMetrics({ IngestFailures: 1 });
    state.response = null;
  })
  .use(invocationLog('maintenance'))
  .use(deadline('too-large'));

/** Takes the queue's batches, the schedule's `{"maintain": true}`, and from the API an S3 event that cannot wait. */
export function handler(
  event: SQSEvent | ObjectEvent | { maintain: true },
  context: Context,
): Promise<unknown> {
  const work = context as WorkContext;
  if ('maintain' in event) return onSchedule(event, work);
  const isBatch = event.Records?.some((record) => 'body' in record);
  return isBatch ? onBatch(event as SQSEvent, work) : onS3Event(event as ObjectEvent, work);
}
