import {
  type App,
  CfnOutput,
  Stack,
  aws_s3 as s3,
  aws_secretsmanager as secrets,
  aws_sns_subscriptions as subscriptions,
} from 'aws-cdk-lib';
import JSON5 from 'json5';
import * as z from 'zod';
import { Rasterdrill } from './rasterdrill.ts';

const count = z.coerce.number().int().positive().optional();
const amount = z.coerce.number().positive().optional();
const flag = z.union([z.boolean(), z.stringbool()]).optional();
const text = z.string().optional();
const words = z
  .union([z.array(z.string()), z.string().transform((list) => list.split(/[\s,]+/).filter(Boolean))])
  .optional();

/** `20`, `20,100`, or an object as the construct takes it. A burst that is left out is twice the rate. */
const throttle = z.preprocess(
  (value) => {
    if (typeof value === 'object') return value;
    if (String(value).startsWith('{')) return JSON5.parse(String(value));
    const [rate, burst = Math.ceil(2 * rate), ...more] = String(value).split(',').map(Number);
    return more.length > 0 ? undefined : { rate, burst };
  },
  z.strictObject({ rate: z.number().positive(), burst: z.int().positive() }),
);

/** From `cdk deploy -c name=value`, or `context` in cdk.json. Strict, as a misspelt name could leave data open. */
const contextSchema = z
  .strictObject({
    stackName: z.string().default('Rasterdrill'),
    bucket: text,
    prefix: text,
    readAccess: z.enum(['public', 'iam']).optional(),
    jwtIssuer: z.url().optional(),
    jwtAudience: words,
    allowedSources: words,
    earthEngineSecret: text,
    alarmEmail: z.email().optional(),
    throttle: throttle.optional(),
    apiConcurrency: count,
    largestOpenAnswer: amount,
    monthlyBudget: amount,
    cloudFront: flag,
    cacheSeconds: z.coerce.number().int().nonnegative().optional(),
    docker: flag,
    workerArchitecture: z.enum(['arm64', 'x86_64']).optional(),
    apiMemory: count,
    workerMemory: count,
    ingestConcurrency: count,
    jobConcurrency: count,
    totalJobConcurrency: count,
    dataPathTemplate: text,
    uncertaintyPathTemplate: text,
    dataFileExtensions: words,
    maxProcessingTime: count,
    serviceBase: text,
    serviceName: text,
  })
  .refine(
    ({ jwtIssuer, jwtAudience }) => !jwtIssuer === !jwtAudience,
    'jwtIssuer and jwtAudience go together',
  )
  .refine(
    ({ jwtIssuer, readAccess }) => !(jwtIssuer && readAccess),
    'Give readAccess or jwtIssuer, not both',
  );

function readContext(app: App): z.infer<typeof contextSchema> {
  // The CDK's own keys all hold punctuation.
  const ours = Object.entries(app.node.getAllContext()).filter(([name]) => /^\w+$/.test(name));
  const parsed = contextSchema.safeParse(Object.fromEntries(ours));
  if (parsed.success) return parsed.data;
  const names = Object.keys(contextSchema.shape).join(', ');
  throw new Error(`A context value is wrong:\n${z.prettifyError(parsed.error)}\nThe names are: ${names}.`);
}

/** The stack that `cdk deploy` makes in a checkout. */
export function createStack(app: App, buildFolder?: string): Stack {
  const context = readContext(app);
  const { bucket, earthEngineSecret: secret, jwtIssuer: issuer, jwtAudience: audience = [] } = context;
  const stack = new Stack(app, context.stackName, {
    description: 'rasterdrill: time series from gridded data',
  });
  const service = new Rasterdrill(stack, 'Service', {
    ...context,
    bucket: bucket ? s3.Bucket.fromBucketName(stack, 'Existing', bucket) : undefined,
    skope: context,
    readAccess: issuer ? { issuer, audience } : context.readAccess,
    earthEngineSecret: secret
      ? secrets.Secret.fromSecretCompleteArn(stack, 'EarthEngineKey', secret)
      : undefined,
    buildFolder,
  });
  if (context.alarmEmail)
    service.alarmTopic.addSubscription(new subscriptions.EmailSubscription(context.alarmEmail));
  new CfnOutput(stack, 'Url', { value: service.url });
  if (service.cdnUrl) new CfnOutput(stack, 'CdnUrl', { value: service.cdnUrl });
  new CfnOutput(stack, 'Bucket', { value: service.bucket.bucketName });
  new CfnOutput(stack, 'AlarmTopic', { value: service.alarmTopic.topicArn });
  new CfnOutput(stack, 'DeadLetterQueue', { value: service.deadLetterQueue.queueUrl });
  return stack;
}
