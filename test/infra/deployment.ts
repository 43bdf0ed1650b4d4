import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { S3Store } from '../../lib/store/s3.ts';
import { hasMinio, startMinio } from '../built/minio.ts';
import { trustEnv } from '../built/tls.ts';
import { startS3 } from '../support/s3.ts';
import { projectRoot, tempFolder } from '../support/tools.ts';
import { startAwsFront } from './aws-front.ts';
import { httpEvent, pickRoute, s3Event } from './events.ts';
import { listening, startLambda } from './lambda.ts';
import { startQueue } from './queue.ts';
import { execute } from './states.ts';
import { synthesize } from './template.ts';

/** An HTTP API's limit on the request line and the headers together. */
const LONGEST_HEAD = 10_240;

/** How the image starts a function: the Dockerfile's entry point and the template's command. */
export function imageCommand(build: string, command: string[]) {
  const stage = readFileSync(join(build, 'app/Dockerfile'), 'utf8').split(/^FROM .* AS lambda$/m)[1];
  const [, script] = JSON.parse(/^ENTRYPOINT (.*)$/m.exec(stage)[1]);
  return [script.replace('/opt/rasterdrill', join(build, 'app')), ...command];
}

/** Does the work of AWS's own Node runtime: imports the handler that the template names, and serves it. */
export function managedRuntime(code: string, handler: string) {
  const [file, name] = handler.split('.');
  const script = join(tempFolder(), 'runtime.mjs');
  writeFileSync(
    script,
    `import { serveInvocations } from ${JSON.stringify(join(projectRoot, 'lib/aws/runtime-api.ts'))};
     const load = async () => (await import(${JSON.stringify(join(code, `${file}.mjs`))})).${name};
     await serveInvocations(process.env.AWS_LAMBDA_RUNTIME_API, load);`,
  );
  return [script];
}

function startGateway(template, invoke) {
  return listening(async (request, response) => {
    const body = await buffer(request);
    const path = decodeURIComponent(request.url.split('?')[0]);
    const picked = pickRoute(template.all('AWS::ApiGatewayV2::Route'), request.method, path);
    response.setHeader('apigw-requestid', 'test');
    if ([request.url, ...request.rawHeaders].join('').length > LONGEST_HEAD)
      return response.writeHead(414).end();
    const signed = /^AWS4-HMAC-SHA256 Credential=\S+\/us-east-1\/execute-api\//.test(
      request.headers.authorization ?? '',
    );
    if (picked.route.AuthorizationType === 'AWS_IAM' && !signed)
      return response.writeHead(403, { 'content-type': 'application/json' }).end('{"message":"Forbidden"}');
    const { result, error } = await invoke(httpEvent(request, body, picked));
    if (error) return response.writeHead(500).end(JSON.stringify(error));
    response
      .writeHead(result.statusCode, result.headers)
      .end(result.body, result.isBase64Encoded ? 'base64' : 'utf8');
  });
}

/**
 * Runs a synthesized template on loopback, over TLS: the built Lambdas with their own variables, its gateway routes,
 * its notifications, its queue and its state machine. S3 is MinIO where that is installed. Each call that a function
 * makes is held to its role's policies. `variablesFor` is given the S3 server, and adds to each function's variables.
 */
export async function deploy(build: string, context = {}, variablesFor = (_s3) => ({})) {
  const template = synthesize(context, build);
  const standIn = await startS3();
  const s3 = hasMinio ? await startMinio() : standIn;
  const notifications = template.all('Custom::S3BucketNotifications')[0];
  const bucket = notifications.BucketName;
  await s3.client.send(new CreateBucketCommand({ Bucket: bucket }));
  const denied: string[] = [];
  const calls = [];
  const invocations = [];
  const pending = new Set<Promise<unknown>>();
  const lambdas = new Map();
  const fronts = [];
  /** `throttles` may refuse a job's step, as Lambda does at the account's limit. */
  const account = { throttles: (_event) => false };

  const inBackground = (work: Promise<unknown>) => pending.add(work);
  const permit = (role: string, action: string, resource: string) =>
    template.allows(role, action, resource) || !denied.push(`${role}: ${action} on ${resource}`);
  const invoke = async (arn: string, event) => {
    const outcome = await lambdas.get(arn).invoke(event);
    invocations.push({ arn, event, ...outcome });
    return outcome;
  };
  const queue = await startQueue(template, standIn.endpoint, invoke);
  /** Sends what the bucket would for a new object. The queue's messages wait until they are delivered. */
  const notify = async (key: string) => {
    const event = s3Event(bucket, key);
    const matches = notifications.NotificationConfiguration.QueueConfigurations.some(
      ({ QueueArn, Filter }) =>
        QueueArn === queue.arn && event.Records[0].s3.object.key.startsWith(Filter.Key.FilterRules[0].Value),
    );
    return matches && queue.send(event);
  };
  const { RoleArn } = template.machine;
  const stepFunctions = {
    invoke(arn, event) {
      if (account.throttles(event)) return { error: { errorType: 'Lambda.TooManyRequestsException' } };
      return permit(RoleArn, 'lambda:InvokeFunction', arn) ? invoke(arn, event) : { error: {} };
    },
    pause: () => sleep(2),
    async getObject(name, key) {
      permit(RoleArn, 's3:GetObject', `arn:aws:s3:::${name}/${key}`);
      return Buffer.from((await new S3Store(`s3://${name}`, s3.client).read(key)).bytes).toString();
    },
  };

  for (const kind of ['api', 'ingest', 'jobs']) {
    const { name, arn, Role, Environment, Handler, ImageConfig, Timeout } = template.lambda(kind);
    const front = await startAwsFront({
      s3: s3.endpoint,
      sqs: standIn.endpoint,
      permits: (action, resource) => permit(Role, action, resource),
      onRequest: (call) => calls.push({ by: kind, ...call }),
      startExecution: (input) => inBackground(execute(template.definition, input, stepFunctions)),
      invokeLater: (target, event) => inBackground(invoke(target, event)),
      async objectCreated(where, key) {
        if (where === bucket && (await notify(key))) inBackground(queue.deliver());
      },
    });
    fronts.push(front);
    const env = {
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      ...s3.env,
      ...trustEnv,
      ...Environment.Variables,
      // Lambda's own Node runtime has no GDAL.
      PATH: ImageConfig ? process.env.PATH : tempFolder(),
      TMPDIR: tempFolder(),
      AWS_LAMBDA_FUNCTION_NAME: name,
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL: front.url,
      AWS_EC2_METADATA_DISABLED: 'true',
      ...(await variablesFor(s3)),
    };
    const args = ImageConfig
      ? imageCommand(build, ImageConfig.Command)
      : managedRuntime(join(build, kind === 'api' ? 'api' : 'app'), Handler);
    lambdas.set(arn, await startLambda(args, env, Timeout));
  }
  const gateway = await startGateway(template, lambdas.get(template.lambda('api').arn).invoke);
  const store = new S3Store(`s3://${bucket}`, s3.client);

  /** Delivers the queue's messages, and waits for all events and executions, and those that they start. */
  async function settled() {
    do {
      await queue.deliver();
      for (const work of pending) await work.finally(() => pending.delete(work));
      await queue.deliver();
    } while (pending.size > 0);
  }

  return {
    url: gateway.url,
    template,
    bucket,
    s3,
    /** The bucket, written to without an event. */
    store,
    queue,
    account,
    notify,
    invoke,
    settled,
    /** Puts a file in the bucket, and waits for what follows. */
    async drop(key: string, file: string) {
      await store.write(key, { file });
      await notify(key);
      await settled();
    },
    denied,
    /** What the functions asked of AWS. */
    calls,
    invocations,
    logs: (kind: string) => lambdas.get(template.lambda(kind).arn).logs(),
    async close() {
      for (const running of new Set([...lambdas.values(), gateway, ...fronts, queue, s3, standIn]))
        await running.close();
    },
  };
}
