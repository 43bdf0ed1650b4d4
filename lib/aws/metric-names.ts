export const METRIC_NAMESPACE = 'rasterdrill';

export type MetricName =
  'AnswerTime' | 'ServerErrors' | 'IngestTime' | 'IngestFailures' | 'JobsRefused' | 'JobsInterrupted';
