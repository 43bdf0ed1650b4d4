import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { listening } from './lambda.ts';
import { ACCOUNT, REGION } from './template.ts';

interface Behind {
  s3: string;
  sqs: string;
  /** Whether the caller's role may do this. */
  permits(action: string, resource: string): boolean;
  startExecution(input: object): void;
  invokeLater(functionArn: string, event: object): void;
  objectCreated(bucket: string, key: string): Promise<void>;
  onRequest(call: { action: string; resource: string; headers }): void;
}

function s3Action(method: string, key: string, query: URLSearchParams) {
  if (!key) return 's3:ListBucket';
  if (method === 'DELETE') return query.has('uploadId') ? 's3:AbortMultipartUpload' : 's3:DeleteObject';
  return method === 'GET' || method === 'HEAD' ? 's3:GetObject' : 's3:PutObject';
}

/** Passes a request on unchanged, so that its signature still holds. */
function forward(endpoint: string, { method, url, headers }, body: Buffer, response, onAnswer?) {
  const request = endpoint.startsWith('https') ? httpsRequest : httpRequest;
  request(endpoint + url, { method, headers }, async (answer) => {
    await onAnswer?.(answer.statusCode);
    answer.pipe(response.writeHead(answer.statusCode, answer.headers));
  })
    .on('error', () => response.destroy())
    .end(body);
}

/** S3, SQS, Lambda and Step Functions at one address, over TLS, as one role sees them. */
export function startAwsFront(behind: Behind) {
  return listening(async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, 'https://aws');
    const body = await buffer(request);
    const refuses = (action: string, resource: string) =>
      !behind.permits(action, resource) &&
      response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
    const begins = (action: string, resource: string) => {
      behind.onRequest({ action, resource, headers });
      return !refuses(action, resource);
    };

    const [service, operation] = headers['x-amz-target']?.split('.') ?? [];
    if (operation === 'StartExecution') {
      const { stateMachineArn, input } = JSON.parse(body.toString());
      if (!begins('states:StartExecution', stateMachineArn)) return;
      behind.startExecution(JSON.parse(input));
      return response.end('{}');
    }
    if (service === 'AmazonSQS') {
      const queue = `arn:aws:sqs:${REGION}:${ACCOUNT}:${JSON.parse(body.toString()).QueueUrl.split('/').at(-1)}`;
      // A batch needs the right of the single action.
      if (begins(`sqs:${operation.replace(/Batch$/, '')}`, queue))
        forward(behind.sqs, request, body, response);
      return;
    }
    const invoked = /^\/2015-03-31\/functions\/(.+)\/invocations$/.exec(url.pathname)?.[1];
    if (invoked) {
      const arn = `arn:aws:lambda:${REGION}:${ACCOUNT}:function:${invoked}`;
      if (!begins('lambda:InvokeFunction', arn)) return;
      behind.invokeLater(arn, JSON.parse(body.toString()));
      return response.writeHead(202).end();
    }
    const [, bucket, key] = /^\/([^/]+)\/?(.*)$/s.exec(decodeURIComponent(url.pathname));
    if (!begins(s3Action(method, key, url.searchParams), `arn:aws:s3:::${bucket}${key && `/${key}`}`)) return;
    // S3 asks for the right to read of a write that is conditional on an ETag.
    if (headers['if-match'] && refuses('s3:GetObject', `arn:aws:s3:::${bucket}/${key}`)) return;
    const creates = method === (url.searchParams.has('uploadId') ? 'POST' : 'PUT');
    forward(
      behind.s3,
      request,
      body,
      response,
      (status) => creates && status === 200 && behind.objectCreated(bucket, key),
    );
  });
}
