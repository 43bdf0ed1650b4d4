import { describe, expect, test } from 'vitest';
import { gatewayEvent } from '../../cli/server/gateway.ts';
import { Fault } from '../../lib/errors.ts';
import { createApiHandler } from '../../lib/http/api.ts';
import { collected } from '../../lib/http/large-answers.ts';
import { json, type Route } from '../../lib/http/route.ts';
import { testServices } from '../support/datasets.ts';

const CDN = { RASTERDRILL_CDN_URL: 'https://cdn.example', RASTERDRILL_CDN_SECONDS: '90' };
let piecesMade = 0;

async function* megabytes() {
  for (piecesMade = 0; piecesMade < 50; piecesMade++) yield 'x'.repeat(1e6);
}

const HANDLERS: Record<string, Route['handle']> = {
  '/plain': async ({ origin }) => json(origin),
  '/tile': async () => ({ status: 200, headers: { 'cache-control': 'public, max-age=300' }, body: 'png' }),
  '/missing': () => Promise.reject(new Fault('not-found', 'Not yet.')),
  '/image': async () => ({ status: 200, headers: {}, body: new Uint8Array(2_000_001) }),
  '/long': (request, { stores }) => collected(megabytes(), {}, stores.own, request.largestAnswer),
  '/stuck': () => new Promise(() => undefined),
};

function ask(environment, url: string, { authorizer, headers, method = 'GET', context = {} } = {} as never) {
  const routes = Object.entries(HANDLERS).map(([path, handle]) => ({ method: 'GET' as const, path, handle }));
  const event = gatewayEvent({ url, method, headers: { host: 'api.example', ...headers } }, Buffer.alloc(0));
  Object.assign(event.requestContext, { apiId: 'a1b2c3', authorizer });
  return createApiHandler(testServices(undefined, environment), routes)(event, context);
}

describe('what a cache may keep', () => {
  test.each([
    [{}, '/plain', {}, 'no-cache'],
    [CDN, '/plain', {}, 'public, max-age=0, s-maxage=90'],
    [CDN, '/plain', { headers: { 'if-none-match': '*' } }, 'public, max-age=0, s-maxage=90'],
    [CDN, '/tile', {}, 'public, max-age=300'],
    [CDN, '/missing', {}, 'no-store'],
    [CDN, '/plain', { authorizer: { jwt: {} } }, 'private, no-cache'],
    [CDN, '/tile', { authorizer: { iam: {} } }, 'private, max-age=300'],
    [{}, '/tile', { headers: { authorization: 'Bearer a' } }, 'private, max-age=300'],
  ])('with %j, %s asked with %j is %s', async (environment, path, options, expected) => {
    expect((await ask(environment, path, options)).headers['cache-control']).toBe(expected);
  });

  test('links lead through the cache only for a request that came through it', async () => {
    const originOf = async (headers) => JSON.parse((await ask(CDN, '/plain', { headers })).body);
    expect(await originOf({ 'x-amz-cf-id': 'a' })).toBe('https://cdn.example');
    expect(await originOf({ 'x-forwarded-host': 'other.example' })).toBe('http://api.example');
  });
});

test('an answer over the open limit is refused early, unless the caller has signed in', async () => {
  const limit = { RASTERDRILL_LARGEST_OPEN_ANSWER_MB: '2' };
  for (const path of ['/image', '/long']) {
    const { statusCode, body } = await ask(limit, path);
    expect([statusCode, JSON.parse(body).detail]).toEqual([413, expect.stringContaining('2 MB')]);
  }
  expect(piecesMade).toBe(2);
  expect((await ask(limit, '/image', { authorizer: { iam: {} } })).statusCode).toBe(200);
});

test('a route that runs out of time is answered for, with the headers of any answer', async () => {
  const { statusCode, headers } = await ask({}, '/stuck', {
    context: { getRemainingTimeInMillis: () => 510 },
  });
  expect(statusCode).toBe(504);
  expect(headers).toMatchObject({ 'access-control-allow-origin': '*', 'x-request-id': expect.any(String) });
});
