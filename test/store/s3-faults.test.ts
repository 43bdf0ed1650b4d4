import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { mockClient } from 'aws-sdk-client-mock';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MOST_SOCKETS } from '../../lib/net/connections.ts';
import { createS3Client, S3Store } from '../../lib/store/s3.ts';
import { listObjects } from '../../lib/store/store.ts';
import { listen } from '../remote/dap-server.ts';

const failure = (name, httpStatusCode) =>
  Object.assign(new Error('arn:aws:iam::123456789012:role/x'), { name, $metadata: { httpStatusCode } });

describe('answers from S3', () => {
  function mocked() {
    const client = new S3Client({});
    return {
      mock: mockClient(client),
      store: new S3Store('s3://bucket', client, { patience: { pauseMs: 1 } }),
    };
  }

  test('503 is retried, five times at most', async () => {
    const { mock, store } = mocked();
    mock
      .on(ListObjectsV2Command)
      .rejectsOnce(failure('SlowDown', 503))
      .resolves({ Contents: [{ Key: 'a' }] });
    mock.on(GetObjectCommand).rejects(failure('SlowDown', 503));
    expect(await listObjects(store, '')).toHaveLength(1);
    await expect(store.read('a')).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining('503 SlowDown'),
    });
    expect(mock.commandCalls(GetObjectCommand)).toHaveLength(5);
  });

  test('409 is retried under the same condition, and 412 is a conflict', async () => {
    const { mock, store } = mocked();
    mock
      .on(PutObjectCommand)
      .rejectsOnce(failure('ConditionalRequestConflict', 409))
      .resolvesOnce({ ETag: 'new' })
      .rejects(failure('PreconditionFailed', 412));
    expect(await store.write('a', Buffer.from('x'), { ifMatch: 'old' })).toEqual({ etag: 'new' });
    await expect(store.write('a', Buffer.from('x'), { ifMatch: 'old' })).rejects.toMatchObject({
      code: 'conflict',
    });
    expect(mock.commandCalls(PutObjectCommand).map(({ args }) => args[0].input.IfMatch)).toEqual([
      'old',
      'old',
      'old',
    ]);
  });

  test('403 is never taken for absence, is not retried, and names no role', async () => {
    const { mock, store } = mocked();
    mock.on(HeadObjectCommand).rejects(failure('AccessDenied', 403));
    const fault = await store.stat('a').catch((error) => error);
    expect([fault.code, mock.calls().length]).toEqual(['forbidden', 1]);
    expect(fault.message).not.toContain('arn:');
  });
});

describe('connections to S3', () => {
  async function storeOn(handle, options = {}, patience = {}) {
    const { url, requests } = await listen(handle);
    const client = createS3Client(options, { endpoint: url, forcePathStyle: true });
    onTestFinished(() => client.destroy());
    return {
      requests,
      store: new S3Store('s3://bucket', client, { ...options, patience: { pauseMs: 1, ...patience } }),
    };
  }
  const range = { offset: 2, length: 4 };
  const begin = (response) =>
    response.writeHead(206, { 'content-range': 'bytes 2-5/10', 'content-length': 4 });
  const MISBEHAVIOURS = {
    'never answers': () => undefined,
    'stalls in the body': (response) => begin(response).write('23'),
    'is cut in the body': (response) => begin(response).write('23', () => response.destroy()),
    'is reset': (response) => response.destroy(),
    'ignores the range': (response) => response.end('0123456789'),
  };

  test.each(Object.keys(MISBEHAVIOURS))(
    'one that %s gives a retry or an error, never other bytes',
    async (how) => {
      let left = 1;
      const handle = (_, response) =>
        left-- > 0 ? MISBEHAVIOURS[how](response) : begin(response).end('2345');
      const { store } = await storeOn(handle, {}, { stallMs: 300 });
      expect(Buffer.from((await store.read('a', { range })).bytes).toString()).toBe('2345');
      const hopeless = await storeOn(
        (_, response) => MISBEHAVIOURS[how](response),
        {},
        { stallMs: 100, attempts: 2 },
      );
      await expect(hopeless.store.read('a', { range })).rejects.toMatchObject({ code: 'unavailable' });
    },
  );

  test('a caller can end a read that has stalled', async () => {
    const stop = new AbortController();
    const { store } = await storeOn(
      (_, response) =>
        begin(response).write('23', () => setTimeout(() => stop.abort(new Error('Enough.')), 20)),
      {},
      { stallMs: 1e6 },
    );
    await expect(store.read('a', { range, signal: stop.signal })).rejects.toThrow('Enough.');
  });

  test.each([
    ['had landed is a success', true],
    ['lost to a rival is a conflict', false],
  ])('a conditional write whose answer was lost and which %s', async (_, landed) => {
    let mark: string | undefined;
    const { store } = await storeOn((request, response) => {
      if (request.method === 'HEAD')
        response.writeHead(200, { etag: '"now"', 'x-amz-meta-write': mark }).end();
      else if (mark) response.writeHead(412).end('<Error><Code>PreconditionFailed</Code></Error>');
      else {
        mark = landed ? request.headers['x-amz-meta-write'] : 'a rival';
        response.destroy();
      }
    });
    const outcome = await store.write('a', Buffer.from('x'), { ifAbsent: true }).catch(({ code }) => code);
    expect(outcome).toEqual(landed ? { etag: '"now"' } : 'conflict');
  });

  test('many reads go side by side on a bounded number of sockets, which are used again', async () => {
    const held = [];
    const { store, requests } = await storeOn(
      (_, response) => {
        if (held.push(response) === MOST_SOCKETS) for (const waiting of held) begin(waiting).end('2345');
        else if (held.length > MOST_SOCKETS) begin(response).end('2345');
      },
      {},
      { stallMs: 1e6 },
    );
    await Promise.all(Array.from({ length: MOST_SOCKETS + 40 }, () => store.read('a', { range })));
    expect(new Set(requests.map(({ socket }) => socket)).size).toBe(MOST_SOCKETS);
  });

  test('requests can be unsigned, or accept the charges', async () => {
    const headersWith = async (options) => {
      const { store, requests } = await storeOn((_, response) => response.end('x'), options);
      await store.read('a');
      return [Boolean(requests[0].headers.authorization), requests[0].headers['x-amz-request-payer']];
    };
    expect([await headersWith({ anonymous: true }), await headersWith({ requesterPays: true })]).toEqual([
      [false, undefined],
      [true, 'requester'],
    ]);
  });
});
