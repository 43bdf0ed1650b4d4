import { randomUUID } from 'node:crypto';
import { ACCOUNT, REGION } from './template.ts';

/** What S3 sends when an object has been written. */
export function s3Event(bucket: string, key: string) {
  const object = {
    key: new URLSearchParams({ key }).toString().slice('key='.length).replaceAll('%2F', '/'),
    size: 1,
    eTag: '0123456789abcdef0123456789abcdef',
    sequencer: Date.now().toString(16).toUpperCase(),
  };
  const s3 = {
    s3SchemaVersion: '1.0',
    configurationId: randomUUID(),
    bucket: { name: bucket, ownerIdentity: { principalId: 'EXAMPLE' }, arn: `arn:aws:s3:::${bucket}` },
    object,
  };
  const source = { eventVersion: '2.1', eventSource: 'aws:s3', awsRegion: REGION };
  return {
    Records: [{ ...source, eventTime: new Date().toISOString(), eventName: 'ObjectCreated:Put', s3 }],
  };
}

/** What an event source mapping makes of the messages that it received. */
export function sqsEvent(messages, queueArn: string) {
  return {
    Records: messages.map(({ MessageId, ReceiptHandle, Body, Attributes, MD5OfBody }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      attributes: Attributes,
      messageAttributes: {},
      md5OfBody: MD5OfBody,
      eventSource: 'aws:sqs',
      eventSourceARN: queueArn,
      awsRegion: REGION,
    })),
  };
}

/** The route that an HTTP API picks: exact ones before greedy ones, and a named method before ANY. */
export function pickRoute(routes, method: string, path: string) {
  const rank = ({ RouteKey }) =>
    Number(RouteKey.includes(' /{proxy+}')) * 2 + Number(RouteKey.startsWith('ANY'));
  for (const route of routes.toSorted((a, b) => rank(a) - rank(b))) {
    const [routeMethod, pattern] = route.RouteKey.split(' ');
    const source = pattern.replace(/\{(\w+)\+\}/, '(?<$1>.+)').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)');
    const match = [method, 'ANY'].includes(routeMethod) && new RegExp(`^${source}$`).exec(path);
    if (match) return { route, pathParameters: match.groups };
  }
}

/** Payload format 2.0, as an HTTP API sends it: the path decoded, repeated parameters joined, absent things left out. */
export function httpEvent(request, body: Buffer, { route, pathParameters }) {
  const [encodedPath, rawQueryString = ''] = request.url.split(/\?(.*)/s);
  const path = decodeURIComponent(encodedPath);
  const query = new URLSearchParams(rawQueryString);
  const isText = /json|text/.test(request.headers['content-type'] ?? '');
  const iam = { accessKey: 'test', accountId: ACCOUNT, userArn: `arn:aws:iam::${ACCOUNT}:user/test` };
  return {
    version: '2.0',
    routeKey: route.RouteKey,
    rawPath: path,
    rawQueryString,
    headers: { ...request.headers, 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https' },
    queryStringParameters: rawQueryString
      ? Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join()]))
      : undefined,
    pathParameters,
    requestContext: {
      accountId: ACCOUNT,
      apiId: 'a1b2c3d4e5',
      authorizer: route.AuthorizationType === 'AWS_IAM' ? { iam } : undefined,
      domainName: request.headers.host,
      domainPrefix: 'a1b2c3d4e5',
      http: { method: request.method, path, protocol: 'HTTP/1.1', sourceIp: '192.0.2.1', userAgent: 'test' },
      requestId: randomUUID(),
      routeKey: route.RouteKey,
      stage: '$default',
      time: '01/Jan/2026:00:00:00 +0000',
      timeEpoch: Date.now(),
    },
    body: body.length > 0 ? body.toString(isText ? 'utf8' : 'base64') : undefined,
    isBase64Encoded: body.length > 0 && !isText,
  };
}
