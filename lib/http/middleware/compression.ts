import { promisify } from 'node:util';
import { gzip, gzipSync } from 'node:zlib';
import { preference } from '../negotiation.ts';
import type { HttpRequest, HttpResponse } from '../route.ts';

// middy's http-content-encoding streams every body, however small, and cannot tell whether the result fits Lambda.

const SMALLEST_ON_AWS = 2 * 1024;
/** The local server's clients are mostly on the same machine, where sending bytes is quicker than packing them. */
const SMALLEST_LOCALLY = 128 * 1024;
/** Beyond this the thread pool does the work, so that other requests are answered meanwhile. */
const LARGEST_IN_PLACE = 256 * 1024;
/** Digits hardly pack better at higher levels, which take several times as long. */
const OPTIONS = { level: 1, chunkSize: 128 * 1024 };

export const TEXT = /^text\/|json|javascript|xml/;

export async function compressed(
  request: HttpRequest,
  response: HttpResponse,
  local: boolean,
): Promise<HttpResponse> {
  const { status, headers, body } = response;
  if (
    body.length < (local ? SMALLEST_LOCALLY : SMALLEST_ON_AWS) ||
    headers['content-encoding'] ||
    !TEXT.test(headers['content-type'] ?? '') ||
    !preference(request.headers['accept-encoding'], 'gzip', '*')
  ) {
    return response;
  }
  return {
    status,
    headers: { ...headers, 'content-encoding': 'gzip' },
    body: body.length > LARGEST_IN_PLACE ? await promisify(gzip)(body, OPTIONS) : gzipSync(body, OPTIONS),
  };
}
