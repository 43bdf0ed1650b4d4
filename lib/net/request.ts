// The one place where a request leaves the process. It uses `node:http`, since loading `fetch` slows a cold start.
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { poolFor } from './connections.ts';

export interface OutgoingRequest {
  method?: string;
  /** The path and query exactly as they are to be sent, where a signature covers them. The default is the URL's. */
  path?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Uint8Array;
  signal?: AbortSignal;
}

/**
 * Sends one request, and gives the answer as soon as its headers have come. The caller reads or destroys its body.
 *
 * When a pooled connection turns out to be dead, as after a Lambda was frozen, the other idle ones are closed too.
 * A read is then sent again at once. A write may have arrived, so whether to repeat it is left to the caller.
 */
export async function sendRequest(url: URL, outgoing: OutgoingRequest = {}): Promise<IncomingMessage> {
  const { method = 'GET', path = url.pathname + url.search, headers, body, signal } = outgoing;
  const pool = await poolFor(url);
  signal?.throwIfAborted();
  pool.closeIdle();
  return new Promise((resolve, reject) => {
    let answered = false;
    const sent = pool.request(url, { method, path, headers, signal }, (answer) => {
      answered = true;
      resolve(answer);
    });
    sent.on('error', (error) => {
      if (answered || !sent.reusedSocket) return reject(error);
      pool.closeIdle(0);
      const isRead = method === 'GET' || method === 'HEAD';
      return isRead && !signal?.aborted ? resolve(sendRequest(url, outgoing)) : reject(error);
    });
    sent.end(body);
  });
}

/** Lambda's trace id, as a header for a request to AWS, so that X-Ray and S3's logs can follow one invocation. */
export function traceHeader(): Record<string, string> {
  const id = process.env._X_AMZN_TRACE_ID;
  return id ? { 'x-amzn-trace-id': id } : {};
}
