// Requests in the shape of the standard `fetch`, over our own connections and so through the user's proxy.
import type { IncomingMessage } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Fault, isFault } from '../errors.ts';
import { sendRequest } from './request.ts';
import { backoff, withRetries } from './retry.ts';

export interface FetchRequest {
  method?: string;
  headers?: ConstructorParameters<typeof Headers>[0];
  body?: string | Uint8Array | URLSearchParams;
  signal?: AbortSignal;
  /** With `manual`, a redirect is the answer. Otherwise that of a GET is followed, without credentials. */
  redirect?: 'follow' | 'manual';
}

export interface Fetched {
  status: number;
  headers: Headers;
  body: Buffer;
}

export interface FetchRetries {
  /** The default is 3. */
  attempts?: number;
  /** The first pause, which doubles each time. The default is a second. */
  backoffMs?: number;
  /** How long a server may stay silent. The default is a minute. */
  stallMs?: number;
  signal?: AbortSignal;
}

export const REDIRECTS = [301, 302, 303, 307, 308];
export const MOST_REDIRECTS = 10;
const LONGEST_PAUSE_MS = 60_000;

/** A fault that names the host and the system's code for what went wrong, such as ECONNREFUSED. */
export function unreachable(url: URL, error: unknown): Fault {
  if (isFault(error)) return error;
  const { code, name, message } = error as NodeJS.ErrnoException;
  const how = name === 'Stalled' ? message : typeof code === 'string' ? code : 'the connection failed';
  const advice = /CERT|SIGNATURE/.test(how)
    ? 'If its certificate comes from your own authority, name that file in NODE_EXTRA_CA_CERTS.'
    : 'Check the address and the network.';
  return new Fault('unavailable', `${url.host} cannot be reached (${how}). ${advice}`, { cause: error });
}

/** Whether a status means that the server is busy or broken, and may answer if it is asked again. */
export function isBusy(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

function toResponse(answer: IncomingMessage, method: string): Response {
  const { statusCode: status = 0, rawHeaders } = answer;
  const headers = new Headers();
  for (let at = 0; at < rawHeaders.length; at += 2) headers.append(rawHeaders[at], rawHeaders[at + 1]);
  const init = { status, statusText: answer.statusMessage, headers };
  if (method === 'HEAD' || [204, 205, 304].includes(status)) {
    answer.resume();
    return new Response(null, init);
  }
  const isGzip = /^(x-)?gzip$/i.test(headers.get('content-encoding') ?? '');
  // The pipeline hands any error on to the stream that the caller reads.
  const body = isGzip ? pipeline(answer, createGunzip(), () => undefined) : answer;
  return new Response(Readable.toWeb(body) as ReadableStream, init);
}

/** One attempt at a request. If no answer comes, it throws the signal's reason or an `unavailable` fault. */
export async function fetchOnce(address: string | URL, request: FetchRequest = {}): Promise<Response> {
  const { method = 'GET', signal, redirect } = request;
  const body = request.body instanceof URLSearchParams ? String(request.body) : request.body;
  const headers: Record<string, string> = {
    'user-agent': 'rasterdrill',
    'accept-encoding': 'gzip',
    ...(request.body instanceof URLSearchParams && { 'content-type': 'application/x-www-form-urlencoded' }),
    ...Object.fromEntries(new Headers(request.headers)),
  };
  let url = new URL(address);
  for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
    const answer = await sendRequest(url, { method, headers, body, signal }).catch((error) => {
      signal?.throwIfAborted();
      throw unreachable(url, error);
    });
    const { location = '' } = answer.headers;
    const follows = redirect !== 'manual' && method === 'GET' && REDIRECTS.includes(answer.statusCode ?? 0);
    const next = follows && location && URL.canParse(location, url) ? new URL(location, url) : undefined;
    if (!next || !/^https?:$/.test(next.protocol)) return toResponse(answer, method);
    answer.destroy();
    if (next.origin !== url.origin) for (const name of ['authorization', 'cookie']) delete headers[name];
    url = next;
  }
  throw new Fault('bad-request', `${new URL(address).host} redirects without end.`);
}

class Busy extends Error {
  readonly fetched: Fetched;

  constructor(fetched: Fetched) {
    super(`The server answered ${fetched.status}.`);
    this.fetched = fetched;
  }
}

function retryAfterMs(error: unknown): number {
  return (error instanceof Busy && 1000 * Number(error.fetched.headers.get('retry-after'))) || 0;
}

/**
 * Reads a whole answer. It tries again when the server is busy, heeding Retry-After, and when the connection fails,
 * stalls or is cut. After the last attempt any status is returned. A function makes each attempt's request anew.
 */
export async function fetchWithRetries(
  address: string | URL,
  request: FetchRequest | (() => Promise<FetchRequest>) = {},
  { attempts = 3, backoffMs = 1000, stallMs = 60_000, signal }: FetchRetries = {},
): Promise<Fetched> {
  const url = new URL(address);
  const pause = backoff(backoffMs);
  let preparing = false;
  try {
    return await withRetries(
      {
        attempts,
        signal,
        stallMs: () => stallMs,
        pauseMs: (attempt, error) =>
          Math.min(LONGEST_PAUSE_MS, Math.max(retryAfterMs(error), pause(attempt))),
        shouldRetry: (error) => !preparing && (!isFault(error) || error.code === 'unavailable'),
      },
      async (attempt) => {
        preparing = true;
        const prepared = typeof request === 'function' ? await request() : request;
        preparing = false;
        const { status, headers, body } = await fetchOnce(url, { ...prepared, signal: attempt.signal });
        const chunks: Uint8Array[] = [];
        for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
          chunks.push(chunk);
          attempt.progressed();
        }
        const fetched = { status, headers, body: Buffer.concat(chunks) };
        if (isBusy(status)) throw new Busy(fetched);
        return fetched;
      },
    );
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof Busy) return error.fetched;
    throw preparing ? error : unreachable(url, error);
  }
}
