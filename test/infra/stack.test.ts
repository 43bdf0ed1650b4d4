import validateAsl from 'asl-validator';
import {
  aws_iam as iam,
  aws_kms as kms,
  Stack,
  aws_s3 as s3,
  aws_sqs as sqs,
  Validations,
} from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { AwsSolutionsChecks } from 'cdk-nag';
import { describe, expect, test, vi } from 'vitest';
import { Rasterdrill } from '../../infra/index.ts';
import { notifiedPrefixes } from '../../infra/ingest.ts';
import { createStack } from '../../infra/stack.ts';
import { routeTable } from '../../lib/http/routes.ts';
import { parseSettings } from '../../lib/settings.ts';
import { ACCOUNT, deployed, emptyBuild, newApp, REGION, synthesize } from './template.ts';

const SECRET = `arn:aws:secretsmanager:${REGION}:${ACCOUNT}:secret:ee-AbCdEf`;
const CUSTOM = {
  bucket: 'existing',
  prefix: '/climate',
  jwtIssuer: 'https://issuer.example',
  jwtAudience: 'a,b',
  allowedSources: 's3://scenes/modis https://data.example/',
  earthEngineSecret: SECRET,
  alarmEmail: 'operator@example.org',
  dataPathTemplate: '/my cubes/{datasetId}/{variableName}',
  uncertaintyPathTemplate: '',
  maxProcessingTime: '9000',
};
const stack = synthesize();
const custom = synthesize(CUSTOM);
const routes = routeTable(parseSettings({}));

const authorization = (template) =>
  Object.fromEntries(
    template.all('AWS::ApiGatewayV2::Route').map((route) => [route.RouteKey, route.AuthorizationType]),
  );
const filters = (template) =>
  template
    .all('Custom::S3BucketNotifications')[0]
    .NotificationConfiguration.QueueConfigurations.map(({ Filter }) => Filter.Key.FilterRules[0].Value);

test('the bucket is private, encrypted and retained, and only results expire', () => {
  const [bucket] = stack.all('AWS::S3::Bucket');
  expect([bucket, ...stack.all('AWS::S3::BucketPolicy')].map((kept) => kept.DeletionPolicy)).toEqual([
    'Retain',
    'Retain',
  ]);
  expect(Object.values(bucket.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
  expect(JSON.stringify(bucket.BucketEncryption)).toContain('AES256');
  const expiring = bucket.LifecycleConfiguration.Rules.filter((rule) => rule.ExpirationInDays);
  expect(expiring.map((rule) => [rule.Prefix, rule.ExpirationInDays])).toEqual([
    ['_rasterdrill/jobs/', 7],
    ['_rasterdrill/results/', 1],
  ]);
  expect(custom.all('AWS::S3::Bucket')).toEqual([]);
});

test('the bucket may belong to another stack of the same app', () => {
  const app = newApp();
  const bucket = new s3.Bucket(new Stack(app, 'Storage'), 'Bucket');
  const own = new Stack(app, 'Own');
  new Rasterdrill(own, 'Service', { bucket, buildFolder: emptyBuild() });
  expect(filters(deployed(app, own))).toEqual(['uploads/', 'data/']);
});

test('no resources depend on each other in a circle', () => {
  for (const { raw } of [stack, custom]) expect(() => Template.fromJSON({ Resources: raw })).not.toThrow();
});

describe('notifications', () => {
  test('cover uploads and the templates, under the prefix', () => {
    expect(filters(stack)).toEqual(['uploads/', 'data/']);
    expect(filters(custom)).toEqual(['climate/uploads/', 'climate/my+cubes/']);
  });

  test.each([
    ['{datasetId}/{variableName}', ['uploads/']],
    ['_{datasetId}_{variableName}', ['uploads/']],
    ['uploads/skope/{datasetId}_{variableName}', ['uploads/']],
    ['a/b/{datasetId}/{variableName}', ['uploads/', 'a/b/']],
  ])('neither overlap nor cover our own objects with the template %s', (template, prefixes) => {
    const { templates } = parseSettings({ TIMESERIES_DATA_PATH_TEMPLATE: template });
    expect(notifiedPrefixes(templates)).toEqual(prefixes);
  });
});

describe('routes', () => {
  const guarded = Object.fromEntries(
    routes.filter((route) => route.guarded).map(({ method, path }) => [`${method} ${path}`, 'AWS_IAM']),
  );

  test('that the handler guards need IAM, and the rest are open', () => {
    expect(guarded).toHaveProperty(['POST /jobs']);
    expect(authorization(stack)).toEqual({ ...guarded, 'ANY /': 'NONE', 'ANY /{proxy+}': 'NONE' });
  });

  test('for reading can be put behind a JWT issuer', () => {
    const reading = { 'ANY /': 'JWT', 'ANY /{proxy+}': 'JWT', 'OPTIONS /{proxy+}': 'NONE' };
    expect(authorization(custom)).toEqual({ ...guarded, ...reading });
    expect(custom.all('AWS::ApiGatewayV2::Authorizer')).toMatchObject([
      { JwtConfiguration: { Issuer: 'https://issuer.example', Audience: ['a', 'b'] } },
    ]);
  });

  test('for reading can be put behind IAM, where a reader may call just those, and a writer just the others', () => {
    const app = newApp();
    const own = new Stack(app, 'Own');
    const service = new Rasterdrill(own, 'Service', { readAccess: 'iam', buildFolder: emptyBuild() });
    service.grantRead(new iam.Role(own, 'Reader', { assumedBy: new iam.AccountRootPrincipal() }));
    service.grantWrite(new iam.Role(own, 'Writer', { assumedBy: new iam.AccountRootPrincipal() }));
    const template = deployed(app, own);
    expect(authorization(template)).toMatchObject({ 'ANY /': 'AWS_IAM', 'ANY /{proxy+}': 'AWS_IAM' });

    const api = `arn:aws:execute-api:${REGION}:${ACCOUNT}:${template.all('AWS::ApiGatewayV2::Api')[0].name}`;
    for (const { method, path, guarded } of routes) {
      const resource = `${api}/$default/${method}${path.replace(/\{[^}]+\}/g, 'x')}`;
      const may = (name) =>
        template.allows(
          template.all('AWS::IAM::Role').find((role) => role.name.startsWith(name)).arn,
          'execute-api:Invoke',
          resource,
        );
      expect([may('reader'), may('writer')], resource).toEqual([!guarded, Boolean(guarded)]);
    }
  });
});

describe('roles', () => {
  test.each([
    ['api', 's3:GetObject', 'existing/climate/data/a.tif', true],
    ['api', 's3:GetObject', 'existing/private/a.tif', false],
    ['api', 's3:PutObject', 'existing/climate/data/a.tif', false],
    ['api', 's3:PutObject', 'existing/climate/_rasterdrill/datasets/a/segment.tif', false],
    ['api', 's3:DeleteObject', 'existing/climate/uploads/a/b.nc', false],
    ['api', 's3:GetObject', 'scenes/modis/a.tif', false],
    ['ingest', 's3:DeleteObject', 'existing/climate/_rasterdrill/datasets/a/segment.tif', true],
    ['ingest', 's3:PutObject', 'existing/climate/uploads/a/b.nc', false],
    ['ingest', 's3:DeleteObject', 'existing/climate/uploads/a/b.nc', false],
    ['jobs', 's3:GetObject', 'scenes/modis/a.tif', true],
    ['jobs', 's3:GetObject', 'scenes/modis-private/a.tif', false],
    ['jobs', 's3:PutObject', 'scenes/modis/a.tif', false],
    ['jobs', 's3:DeleteObject', 'existing/climate/data/a.tif', false],
  ])('%s, %s on %s: %s', (name, action, object, allowed) => {
    expect(custom.allows(custom.lambda(name).Role, action, `arn:aws:s3:::${object}`)).toBe(allowed);
  });

  test('only jobs may read the Earth Engine key', () => {
    const may = (name) => custom.allows(custom.lambda(name).Role, 'secretsmanager:GetSecretValue', SECRET);
    expect(['api', 'ingest', 'jobs'].filter(may)).toEqual(['jobs']);
    expect(custom.lambda('jobs').Environment.Variables.RASTERDRILL_EE_SECRET).toBe(SECRET);
  });

  test("the state machine may start and follow its parts, and read only jobs' objects", () => {
    const { RoleArn, arn, name } = custom.machine;
    const part = `arn:aws:states:${REGION}:${ACCOUNT}:execution:${name}/label:part`;
    expect(custom.allows(RoleArn, 'states:StartExecution', arn)).toBe(true);
    expect(custom.allows(RoleArn, 'states:DescribeExecution', part)).toBe(true);
    expect(custom.allows(RoleArn, 's3:GetObject', 'arn:aws:s3:::existing/climate/uploads/a')).toBe(false);
  });

  test('all that touch a bucket with a key of its own may use the key', () => {
    const app = newApp();
    const own = new Stack(app, 'Own');
    const bucket = new s3.Bucket(own, 'Bucket', { encryptionKey: new kms.Key(own, 'Key') });
    new Rasterdrill(own, 'Service', { bucket, buildFolder: emptyBuild() });
    const template = deployed(app, own);
    const roles = [
      ...['api', 'ingest', 'jobs'].map((name) => template.lambda(name).Role),
      template.machine.RoleArn,
    ];
    for (const role of roles)
      expect(template.allows(role, 'kms:Decrypt', template.all('AWS::KMS::Key')[0].arn)).toBe(true);
  });
});

test('the settings reach every function', () => {
  for (const name of ['api', 'ingest', 'jobs']) {
    expect(parseSettings(custom.lambda(name).Environment.Variables)).toMatchObject({
      data: 's3://existing/climate/',
      allowedSources: ['s3://scenes/modis', 'https://data.example/'],
      templates: { data: 'my cubes/{datasetId}/{variableName}', uncertainty: '' },
      skope: { maxProcessingMs: 9000 },
    });
  }
});

test.each([
  [{ dataPathTemplate: 'data/{datasetId}' }, /variableName/],
  [{ readAcess: 'iam' }, /readAcess/],
  [{ readAccess: 'IAM' }, /readAccess/],
  [{ jwtIssuer: 'https://issuer.example' }, /go together/],
  [{ prefix: 'a*' }, /prefix/],
  [{ allowedSources: '/data' }, /must begin with s3:/],
])('the context %j is refused before anything is deployed', (context, message) => {
  expect(() => synthesize(context)).toThrow(message);
});

test('the state machine is valid, and the validator can tell', () => {
  expect(stack.definition.States.Parts.ItemProcessor.ProcessorConfig).toEqual({
    Mode: 'DISTRIBUTED',
    ExecutionType: 'STANDARD',
  });
  expect(validateAsl(stack.definition).errors).toEqual([]);
  expect(validateAsl({ ...stack.definition, StartAt: 'Nowhere' }).isValid).toBe(false);
});

test('logs expire, the API is throttled and logged, and errors and dead letters raise alarms', () => {
  expect(stack.all('AWS::Logs::LogGroup').map((group) => group.RetentionInDays)).toEqual([
    30, 30, 30, 30, 30, 30,
  ]);
  expect(stack.all('AWS::ApiGatewayV2::Stage')).toMatchObject([
    {
      DefaultRouteSettings: { ThrottlingRateLimit: 100, ThrottlingBurstLimit: 200 },
      AccessLogSettings: { Format: expect.stringContaining('$context.requestId') },
    },
  ]);
  expect(stack.lambda('ingest').DeadLetterConfig.TargetArn).toBe(stack.all('AWS::SQS::Queue')[0].arn);
  const alarms = stack.all('AWS::CloudWatch::Alarm');
  expect(alarms.map(({ MetricName }) => MetricName).sort()).toEqual([
    'ApproximateNumberOfMessagesVisible',
    'Errors',
    'Errors',
    'IngestFailures',
    'JobsInterrupted',
    'ServerErrors',
    'Throttles',
  ]);
  for (const alarm of alarms) expect(alarm.AlarmActions).toEqual([stack.all('AWS::SNS::Topic')[0].name]);
});

describe('cdk-nag', () => {
  /** Synthesizes under cdk-nag, and gives the rules that were broken. */
  function broken(context, change = (_: Stack) => {}) {
    const app = newApp(context);
    change(createStack(app, emptyBuild()));
    const checks = new AwsSolutionsChecks(app);
    const validate = vi.spyOn(checks, 'validate');
    Validations.of(app).addPlugins(checks);
    const quiet = vi.spyOn(console, 'error').mockImplementation(() => {});
    try {
      app.synth();
    } catch (error) {
      if (validate.mock.results.length === 0) throw error;
    } finally {
      quiet.mockRestore();
      process.exitCode = 0;
    }
    return validate.mock.results[0].value.violations.map(({ ruleName }) => ruleName);
  }

  test.each([{}, CUSTOM, { readAccess: 'iam' }, { cloudFront: true, docker: false, monthlyBudget: 9 }])(
    'passes with the context %j',
    (context) => {
      expect(broken(context)).toEqual([]);
    },
  );

  test('fails once a careless resource is added', () => {
    expect(broken({}, (added) => new sqs.Queue(added, 'Careless'))).toContain('AwsSolutions-SQS4');
  });
});
