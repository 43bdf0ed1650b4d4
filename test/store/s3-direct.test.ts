import { HeadObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, test, vi } from 'vitest';
import { openLambdaStore } from '../../lib/store/s3-direct.ts';
import { listObjects } from '../../lib/store/store.ts';
import { listen } from '../remote/dap-server.ts';

const range = { offset: 2, length: 4 };
const begin = (response) => response.writeHead(206, { 'content-range': 'bytes 2-5/10', 'content-length': 4 });
const isFromSdk = ({ headers }) => 'amz-sdk-invocation-id' in headers;
const EMPTY_LIST = '<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>';

async function storeOn(handle) {
  const { url, requests } = await listen(handle);
  vi.stubEnv('AWS_ENDPOINT_URL', url);
  vi.stubEnv('AWS_SESSION_TOKEN', 'a/session+token=');
  return { url, requests, store: await openLambdaStore('s3://bucket/a b', process.env) };
}

test("ordinary reads need no SDK, and are signed as the SDK's signer signs them", async () => {
  const { url, requests, store } = await storeOn((request, response) => {
    if (request.url.includes('?')) response.end(EMPTY_LIST);
    else if (request.headers.range) begin(response).end('2345');
    else response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  });
  const key = "é+(1)/x*'!~%20&=?#.tif";
  await store.read(key, { range, ifMatch: '"e"' });
  expect([await store.stat(key), await store.read(key), await listObjects(store, key)]).toEqual([
    undefined,
    undefined,
    [],
  ]);
  expect(requests.map(isFromSdk)).toEqual([false, false, false, false]);

  const client = new S3Client({ endpoint: url, forcePathStyle: true });
  const signer = await client.config.signer({
    name: 'sigv4',
    signingName: 's3',
    signingRegion: 'us-east-1',
    properties: {},
  });
  for (const { method, url: target, headers } of requests) {
    const { pathname, searchParams } = new URL(target, url);
    const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(';');
    const signed = await signer.sign(
      {
        method,
        path: pathname,
        query: Object.fromEntries(searchParams),
        headers: Object.fromEntries(names.map((name) => [name, headers[name]])),
      },
      { signingDate: new Date(headers['x-amz-date'].replace(/(....)(..)(.....)(..)/, '$1-$2-$3:$4:')) },
    );
    expect(headers.authorization).toBe(signed.headers.authorization);
  }
  await client.send(new HeadObjectCommand({ Bucket: 'bucket', Key: `a b/${key}` })).catch(() => undefined);
  expect(requests[0].url).toBe(requests[4].url);
});

const SURPRISES = {
  'a cut body': (response) => begin(response).write('23', () => response.destroy()),
  'a reset': (response) => response.destroy(),
  'another range': (response) => response.end('0123456789'),
  '503': (response) => response.writeHead(503).end(),
  '403': (response) => response.writeHead(403).end(),
  'a missing bucket': (response) => response.writeHead(404).end('<Error><Code>NoSuchBucket</Code></Error>'),
};

test.each(Object.keys(SURPRISES))('after %s the SDK is asked', async (surprise) => {
  const { store } = await storeOn((request, response) => {
    if (!isFromSdk(request)) SURPRISES[surprise](response);
    else if (request.headers.range) begin(response).end('2345');
    else response.end(EMPTY_LIST.replace('><', '><Contents><Key>a b/k</Key></Contents><'));
  });
  expect(Buffer.from((await store.read('k', { range })).bytes).toString()).toBe('2345');
  expect(await listObjects(store, '')).toMatchObject([{ key: 'k' }]);
});

test('once S3 has refused a signature, only the SDK is asked', async () => {
  const { store, requests } = await storeOn((request, response) =>
    isFromSdk(request) ? begin(response).end('2345') : response.writeHead(403).end(),
  );
  for (const _ of [1, 2]) await store.read('k', { range });
  expect(requests.map(isFromSdk)).toEqual([false, true, true]);
});

test('a long listing costs one request a page, and one that breaks off is finished by the SDK', async () => {
  const page = (names: string[], token?: string) =>
    `<ListBucketResult><IsTruncated>${Boolean(token)}</IsTruncated>${names
      .map((name) => `<Contents><Key>a b/${name}</Key></Contents>`)
      .join('')}${token ? `<NextContinuationToken>${token}</NextContinuationToken>` : ''}</ListBucketResult>`;
  let breaks = false;
  const { store, requests } = await storeOn((request, response) => {
    if (!request.url.includes('continuation-token=a%2Bb%3D'))
      response.end(page(['&lt;1&#x26;', '&#50;'], 'a+b='));
    else response.writeHead(breaks && !isFromSdk(request) ? 503 : 200).end(page(['3']));
  });
  const keys = async () => (await listObjects(store, '')).map(({ key }) => key);
  expect(await keys()).toEqual(['2', '<1&', '3']);
  expect(requests.map(isFromSdk)).toEqual([false, false]);
  breaks = true;
  expect(await keys()).toEqual(['2', '<1&', '3']);
});
