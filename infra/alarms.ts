import {
  aws_cloudwatch_actions as actions,
  aws_cloudwatch as cloudwatch,
  aws_iam as iam,
  type aws_lambda as lambda,
  Stack,
  aws_sns as sns,
  type aws_sqs as sqs,
} from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { METRIC_NAMESPACE, type MetricName } from '../lib/aws/metric-names.ts';

interface AlarmsProps {
  topic?: sns.ITopic;
  /** The `service` dimension of this deployment's own metrics. */
  service: string;
  api: lambda.IFunction;
  ingest: lambda.IFunction;
  deadLetters: sqs.IQueue;
}

function newTopic(scope: Construct): sns.Topic {
  const topic = new sns.Topic(scope, 'Topic', { enforceSSL: true });
  // A policy of our own replaces the default one, under which CloudWatch could publish.
  topic.addToResourcePolicy(
    new iam.PolicyStatement({
      principals: [new iam.ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  return topic;
}

/** Alarms on what the operator must mend. A user's bad file or bad request raises none. */
export class Alarms extends Construct {
  readonly topic: sns.ITopic;

  constructor(scope: Construct, id: string, { topic, service, api, ingest, deadLetters }: AlarmsProps) {
    super(scope, id);
    this.topic = topic ?? newTopic(this);
    const own = (metricName: MetricName): cloudwatch.Metric =>
      new cloudwatch.Metric({
        namespace: METRIC_NAMESPACE,
        metricName,
        dimensionsMap: { service },
        statistic: 'Sum',
      });
    this.#add(
      'ServerErrors',
      own('ServerErrors'),
      'The API met a bug or damaged data, or its bucket failed or refused it.',
    );
    this.#add('ApiCrashes', api.metricErrors(), 'The API Lambda crashed, or ran out of time or memory.');
    this.#add(
      'ApiThrottled',
      api.metricThrottles(),
      "Queries were refused at apiConcurrency, or at the account's Lambda concurrency limit.",
    );
    this.#add(
      'IngestErrors',
      ingest.metricErrors(),
      'The ingest Lambda crashed, or a requested conversion failed.',
    );
    this.#add(
      'IngestFailures',
      own('IngestFailures'),
      'The maintenance failed, or a file did, and not for being a bad file.',
    );
    this.#add(
      'JobsInterrupted',
      own('JobsInterrupted'),
      'A job failed, and not for its parameters or its data.',
    );
    this.#add(
      'DeadLetters',
      deadLetters.metricApproximateNumberOfMessagesVisible(),
      'An event failed all its attempts, and waits in the dead-letter queue.',
    );
  }

  #add(name: string, metric: cloudwatch.Metric, alarmDescription: string): void {
    const alarm = metric.createAlarm(this, name, {
      alarmDescription,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: cloudwatch.TreatMissingData.NOT_BREACHING,
    });
    alarm.addAlarmAction(new actions.SnsAction(this.topic));
  }
}
