import { Template } from 'aws-cdk-lib/assertions';
import { describe, expect, test } from 'vitest';
import { parseSettings } from '../../lib/settings.ts';
import { synthesize } from './template.ts';

const usual = synthesize();
const bounded = synthesize({
  throttle: '5',
  apiConcurrency: '3',
  largestOpenAnswer: '1.5',
  monthlyBudget: '40',
  cloudFront: 'true',
  cacheSeconds: '300',
  docker: 'false',
});
const workers = (template) => ['ingest', 'jobs'].map(template.lambda);

test('the bill can be bounded', () => {
  expect(bounded.all('AWS::ApiGatewayV2::Stage')[0].DefaultRouteSettings).toEqual({
    ThrottlingRateLimit: 5,
    ThrottlingBurstLimit: 10,
  });
  const api = bounded.lambda('api');
  expect(api.ReservedConcurrentExecutions).toBe(3);
  expect(parseSettings(api.Environment.Variables).largestOpenAnswer).toBe(1_500_000);
  const [{ Budget, NotificationsWithSubscribers }] = bounded.all('AWS::Budgets::Budget');
  expect(Budget).toMatchObject({ TimeUnit: 'MONTHLY', BudgetLimit: { Amount: 40, Unit: 'USD' } });
  expect(NotificationsWithSubscribers[0].Subscribers[0].Address).toBe(bounded.all('AWS::SNS::Topic')[0].name);
  expect(JSON.stringify(bounded.all('AWS::SNS::TopicPolicy'))).toContain('budgets.amazonaws.com');
  expect(() => Template.fromJSON({ Resources: bounded.raw })).not.toThrow();
});

test.each(['0.5, 7', '{"rate": 0.5, "burst": 7}', { burst: 7, rate: 0.5 }])(
  'throttle may be %j',
  (throttle) => {
    expect(synthesize({ throttle }).all('AWS::ApiGatewayV2::Stage')[0].DefaultRouteSettings).toEqual({
      ThrottlingRateLimit: 0.5,
      ThrottlingBurstLimit: 7,
    });
  },
);

test.each([
  [{ throttle: 'fast' }, /throttle/],
  [{ throttle: '1,2,3' }, /throttle/],
  [{ docker: 'perhaps' }, /docker/],
  [{ cloudFront: true, readAccess: 'iam' }, /signature covers the host/],
])('%j is refused', (context, message) => expect(() => synthesize(context)).toThrow(message));

test('an account with ten Lambdas needs no reservation, and keeps three for the API', () => {
  for (const { ReservedConcurrentExecutions } of usual.all('AWS::Lambda::Function'))
    expect(ReservedConcurrentExecutions).toBeUndefined();
  const batches = usual.all('AWS::Lambda::EventSourceMapping')[0].ScalingConfig.MaximumConcurrency;
  const steps = Number(usual.lambda('jobs').Environment.Variables.RASTERDRILL_JOB_SLOTS);
  const maintenance = 1;
  expect(10 - batches - steps - maintenance).toBe(3);
  expect(usual.definition.States.Parts.MaxConcurrency).toBe(steps);
});

test('a message stays hidden while its batch may run, and ends in the dead-letter queue', () => {
  const [mapping] = usual.all('AWS::Lambda::EventSourceMapping');
  const queue = usual.all('AWS::SQS::Queue').find(({ arn }) => arn === mapping.EventSourceArn);
  const ingest = usual.lambda('ingest');
  expect(mapping.FunctionResponseTypes).toEqual(['ReportBatchItemFailures']);
  expect(queue.VisibilityTimeout).toBeGreaterThan(ingest.Timeout + mapping.MaximumBatchingWindowInSeconds);
  expect(queue.RedrivePolicy.deadLetterTargetArn).toBe(ingest.DeadLetterConfig.TargetArn);
  const policy = usual.all('AWS::SQS::QueuePolicy').find(({ Queues }) => Queues[0].endsWith(queue.name));
  expect(JSON.stringify(policy)).toContain('s3.amazonaws.com');
});

describe('CloudFront', () => {
  const behaviourOf = (template) =>
    template.all('AWS::CloudFront::Distribution')[0].DistributionConfig.DefaultCacheBehavior;

  test('is absent unless asked for', () => expect(usual.all('AWS::CloudFront::Distribution')).toEqual([]));

  test('keeps only what the API allows, apart for each query, format and caller', () => {
    const [policy] = bounded.all('AWS::CloudFront::CachePolicy');
    expect(behaviourOf(bounded).CachePolicyId).toBe(policy.name);
    expect(policy.CachePolicyConfig).toMatchObject({
      MinTTL: 0,
      DefaultTTL: 0,
      ParametersInCacheKeyAndForwardedToOrigin: {
        QueryStringsConfig: { QueryStringBehavior: 'all' },
        HeadersConfig: { Headers: ['Accept', 'Authorization'] },
      },
    });
    expect(parseSettings(bounded.lambda('api').Environment.Variables).cdn.cacheSeconds).toBe(300);
  });

  test('keeps nothing where reading needs a token', () => {
    const closed = synthesize({ cloudFront: true, jwtIssuer: 'https://issuer.example', jwtAudience: 'a' });
    // The id of AWS's managed policy CachingDisabled.
    expect(behaviourOf(closed).CachePolicyId).toBe('4135ea2d-6df8-44a3-9df3-4b5a84be39ad');
  });
});

describe('ingest and jobs', () => {
  test("are built for this machine's processor, unless another is named", () => {
    const [own, other] = process.arch === 'arm64' ? ['arm64', 'x86_64'] : ['x86_64', 'arm64'];
    for (const [template, architecture] of [
      [usual, own],
      [synthesize({ workerArchitecture: other }), other],
    ]) {
      expect(workers(template).flatMap(({ Architectures }) => Architectures)).toEqual([
        architecture,
        architecture,
      ]);
      expect(template.images).toMatchObject([
        { platform: architecture === 'arm64' ? 'linux/arm64' : 'linux/amd64' },
      ]);
    }
  });

  test('need no image without Docker', () => {
    expect(bounded.images).toEqual([]);
    expect(workers(bounded).map(({ Handler }) => Handler)).toEqual(['ingest.handler', 'jobs.handler']);
  });
});
