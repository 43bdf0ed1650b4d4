import {
  Duration,
  aws_events as events,
  type aws_lambda as lambda,
  aws_s3_notifications as notifications,
  Stack,
  aws_s3 as s3,
  aws_events_targets as targets,
} from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { Templates } from '../lib/catalog/catalog.ts';
import { inPlacePrefixes } from '../lib/catalog/in-place/keys.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../lib/catalog/keys.ts';
import { acknowledge } from './acknowledge.ts';
import type { DataRoot } from './data-root.ts';

const MAINTAIN_EVERY = Duration.minutes(5);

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

export function triggerIngest(
  scope: Construct,
  root: DataRoot,
  templates: Templates,
  ingest: lambda.IFunction,
): void {
  const destination = new notifications.LambdaDestination(ingest);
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

  const input = events.RuleTargetInput.fromObject({ maintain: true });
  new events.Rule(scope, 'Maintenance', {
    description: 'Finds files that no event announced, and removes what has expired',
    schedule: events.Schedule.rate(MAINTAIN_EVERY),
    targets: [new targets.LambdaFunction(ingest, { event: input, retryAttempts: 0 })],
  });
}
