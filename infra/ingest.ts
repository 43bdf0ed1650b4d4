import {
  Duration,
  aws_events as events,
  aws_lambda as lambda,
  aws_s3_notifications as notifications,
  Stack,
  aws_s3 as s3,
  aws_lambda_event_sources as sources,
  aws_sqs as sqs,
  aws_events_targets as targets,
} from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { Templates } from '../lib/catalog/catalog.ts';
import { inPlacePrefixes } from '../lib/catalog/in-place/keys.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../lib/catalog/keys.ts';
import { acknowledge } from './acknowledge.ts';
import type { DataRoot } from './data-root.ts';
import { type Lambdas, WORKER_TIMEOUT } from './lambdas.ts';

const MAINTAIN_EVERY = Duration.minutes(5);
/** Each batch is committed together, and batches that run at once compete for a dataset's manifest. */
const BATCHES_AT_ONCE = 2;

interface IngestProps {
  lambdas: Lambdas;
  root: DataRoot;
  templates: Templates;
  environment: Record<string, string>;
  concurrency?: number;
}

/**
 * Where a new object starts an ingest. S3 refuses filters that overlap, and one that covered our own
 * objects would loop, so files at such a template are left to requests and to the schedule.
 */
export function notifiedPrefixes(templates: Templates): string[] {
  const safe = [...new Set([UPLOADS_PREFIX, ...inPlacePrefixes(templates)])].filter(
    (prefix) => !OWN_PREFIX.startsWith(prefix) && !prefix.startsWith(OWN_PREFIX),
  );
  return safe.filter((prefix) => !safe.some((other) => other !== prefix && prefix.startsWith(other)));
}

/** S3 matches a filter against the key as its events spell it. */
function formEncoded(prefix: string): string {
  return encodeURIComponent(prefix).replaceAll('%20', '+').replaceAll('%2F', '/');
}

function notifyQueue({ root, templates }: IngestProps, queue: sqs.IQueue): void {
  const destination = new notifications.SqsDestination(queue);
  for (const prefix of notifiedPrefixes(templates)) {
    const filter = { prefix: formEncoded(root.prefix + prefix) };
    root.bucket.addEventNotification(s3.EventType.OBJECT_CREATED, destination, filter);
  }
  for (const child of Stack.of(root.bucket).node.children) {
    if (child.node.id.startsWith('BucketNotificationsHandler'))
      acknowledge(
        child,
        'IAM4',
        "This is the CDK's own function, which sets the notifications at deployment.",
      );
  }
}

/** The ingest Lambda and what starts it: the bucket's events, which a queue gathers into batches, and a schedule. */
export function createIngest(
  scope: Construct,
  props: IngestProps,
): { ingest: lambda.Function; deadLetters: sqs.IQueue } {
  const { lambdas, environment, concurrency } = props;
  const kept = {
    encryption: sqs.QueueEncryption.SQS_MANAGED,
    enforceSSL: true,
    retentionPeriod: Duration.days(14),
  };
  const deadLetters = new sqs.Queue(scope, 'DeadLetters', kept);
  const queue = new sqs.Queue(scope, 'NewFiles', {
    ...kept,
    // A batch comes back after this if its Lambda was killed, and never while it may still be running.
    visibilityTimeout: WORKER_TIMEOUT.plus(Duration.minutes(3)),
    deadLetterQueue: { queue: deadLetters, maxReceiveCount: 5 },
  });
  notifyQueue(props, queue);

  const ingest = lambdas.worker('Ingest', {
    environment: { ...environment, RASTERDRILL_INGEST_QUEUE: queue.queueUrl },
    deadLetterQueue: deadLetters,
    reservedConcurrentExecutions: concurrency,
    // It puts back in the queue the files that it has not reached, a bounded number of times. Lambda would take
    // that for a loop and drop the messages.
    recursiveLoop: lambda.RecursiveLoop.ALLOW,
  });
  queue.grantSendMessages(ingest);
  ingest.addEventSource(
    new sources.SqsEventSource(queue, {
      batchSize: 500,
      maxBatchingWindow: Duration.seconds(5),
      // Lambda accepts from 2 to 1,000.
      maxConcurrency: Math.min(1000, Math.max(2, concurrency ?? BATCHES_AT_ONCE)),
      reportBatchItemFailures: true,
    }),
  );

  const input = events.RuleTargetInput.fromObject({ maintain: true });
  new events.Rule(scope, 'Maintenance', {
    description: 'Finds files that no event announced, and removes what has expired',
    schedule: events.Schedule.rate(MAINTAIN_EVERY),
    targets: [new targets.LambdaFunction(ingest, { event: input, retryAttempts: 0 })],
  });
  return { ingest, deadLetters };
}
