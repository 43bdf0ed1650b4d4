import { gzipSync } from 'node:zlib';
import { SFNClient, StartExecutionCommand } from '@aws-sdk/client-sfn';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Fault } from '../../lib/errors.ts';
import { awsTransport } from '../../lib/net/aws-transport.ts';
import { fetchOnce, fetchWithRetries } from '../../lib/net/fetch.ts';
import { Stalled, withRetries } from '../../lib/net/retry.ts';
import { createS3Client, S3Store } from '../../lib/store/s3.ts';
import { openLambdaStore } from '../../lib/store/s3-direct.ts';
import { listen } from '../remote/dap-server.ts';
import { startForgetfulRelay, startProxy } from './servers.ts';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

describe('the retry loop', () => {
  const always = () => true;

  test('stops at the last attempt, and at an error that is not worth another', async () => {
    const work = vi.fn(async ({ number }) => Promise.reject(number));
    await expect(withRetries({ attempts: 3, shouldRetry: always }, work)).rejects.toBe(3);
    await expect(withRetries({ attempts: 9, shouldRetry: (error) => error === 1 }, work)).rejects.toBe(2);
    expect(work).toHaveBeenCalledTimes(5);
  });

  test("an attempt that stalls is aborted, and a pause ends with the caller's reason", async () => {
    const hang = ({ signal }) => new Promise((_, reject) => signal.addEventListener('abort', reject));
    await expect(withRetries({ attempts: 2, shouldRetry: always, stallMs: () => 5 }, hang)).rejects.toThrow(
      Stalled,
    );
    const stop = new AbortController();
    setTimeout(() => stop.abort(new Error('Enough.')), 10);
    const policy = { attempts: 2, shouldRetry: always, pauseMs: () => 1e8, signal: stop.signal };
    await expect(withRetries(policy, () => Promise.reject(1))).rejects.toThrow('Enough.');
  });
});

describe('fetching', () => {
  test('a busy server and a cut body are tried again, and gzip is undone', async () => {
    const answers = [
      (response) => response.writeHead(429).end(),
      (response) => response.writeHead(200, { 'content-length': 9 }).write('a', () => response.destroy()),
      (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('whole')),
    ];
    const { url } = await listen((_, response) => answers.shift()(response));
    expect((await fetchWithRetries(url, {}, { backoffMs: 1 })).body.toString()).toBe('whole');
  });

  test('the last status is returned, and a fault in making the request is not retried', async () => {
    const { url, requests } = await listen((_, response) => response.writeHead(503).end('busy'));
    expect(await fetchWithRetries(url, {}, { backoffMs: 1 })).toMatchObject({ status: 503 });
    expect(requests).toHaveLength(3);
    const prepare = vi.fn(async () => Promise.reject(new Fault('unavailable', 'No token.')));
    await expect(fetchWithRetries(url, prepare, { backoffMs: 1 })).rejects.toThrow('No token.');
    expect(prepare).toHaveBeenCalledOnce();
  });

  test('a redirect to another host carries no credentials', async () => {
    const other = await listen((_, response) => response.end('there'));
    const { url } = await listen((_, response) => response.writeHead(302, { location: other.url }).end());
    const response = await fetchOnce(url, { headers: { Authorization: 'Bearer s3cret', range: 'bytes=0-' } });
    expect(await response.text()).toBe('there');
    expect(other.requests[0].headers).toMatchObject({ range: 'bytes=0-' });
    expect(other.requests[0].headers.authorization).toBeUndefined();
  });

  test('HTTP_PROXY is used, with its login, except for a server on this machine', async () => {
    const proxy = await startProxy();
    onTestFinished(proxy.close);
    const { url } = await listen((_, response) => response.end('yes'));
    for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    vi.stubEnv('http_proxy', proxy.url.replace('//', '//ada:pw@'));
    const far = `${url.replace('127.0.0.1', 'data.test')}/a?b`;
    for (const address of [url, far]) expect(await (await fetchOnce(address)).text()).toBe('yes');
    expect(proxy.seen).toEqual([{ method: 'GET', target: far, login: `Basic ${btoa('ada:pw')}` }]);
    vi.stubEnv('http_proxy', 'socks5://ada:pw@127.0.0.1:9');
    await expect(fetchOnce(far)).rejects.toThrow(/^The proxy in HTTPS_PROXY.*3128\.$/);
  });
});

describe('pooled connections that died while the process was frozen', () => {
  const POOLED = 12;
  const CLIENTS = {
    'an S3 read': async (endpoint) => {
      vi.stubEnv('AWS_ENDPOINT_URL', endpoint);
      const store = await openLambdaStore('s3://bucket', process.env);
      return () => store.read('a');
    },
    'an S3 write': async (endpoint) => {
      const client = createS3Client({}, { endpoint, forcePathStyle: true });
      const store = new S3Store('s3://bucket', client, { patience: { stallMs: 1000 } });
      return () => store.write('a', Buffer.from('x'));
    },
    'starting a job': async (endpoint) => {
      const client = new SFNClient({ endpoint, requestHandler: awsTransport(1000) });
      return () => client.send(new StartExecutionCommand({ stateMachineArn: 'jobs' }));
    },
    'a web request': async (endpoint) => () =>
      fetchWithRetries(endpoint, { method: 'POST' }, { stallMs: 1000, backoffMs: 1 }),
  };

  /** More connections are pooled than any client has attempts. */
  async function warmedUp(client: string) {
    const held = [];
    const server = await listen((_, response) => {
      if (held.push(response) === POOLED) for (const waiting of held) waiting.end('{}');
      else if (held.length > POOLED) response.end('{}');
    });
    const relay = await startForgetfulRelay(Number(new URL(server.url).port));
    onTestFinished(relay.close);
    const ask = await CLIENTS[client](`http://127.0.0.1:${relay.port}`);
    await Promise.all(Array.from({ length: POOLED }, ask));
    await new Promise(setImmediate);
    return { relay, ask, requests: server.requests };
  }

  test.each(Object.keys(CLIENTS).flatMap((client) => ['reset', 'silence'].map((how) => [client, how])))(
    '%s survives a %s, and arrives once',
    async (client, how) => {
      const { relay, ask, requests } = await warmedUp(client);
      const before = requests.length;
      relay.forget(how);
      await ask();
      expect(requests.length - before).toBe(1);
    },
  );

  test('after a long freeze they are not even tried', async () => {
    const { relay } = await warmedUp('a web request');
    relay.forget('silence');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    expect((await fetchOnce(`http://127.0.0.1:${relay.port}`, { method: 'POST' })).status).toBe(200);
  });

  test.each(Object.keys(CLIENTS))('%s passes the trace id on if it goes to AWS', async (client) => {
    const id = 'Root=1-5759e988-bd862e3fe1be46a994272793;Sampled=1';
    vi.stubEnv('_X_AMZN_TRACE_ID', id);
    const { requests } = await warmedUp(client);
    expect(requests[0].headers['x-amzn-trace-id']).toBe(client === 'a web request' ? undefined : id);
  });
});
