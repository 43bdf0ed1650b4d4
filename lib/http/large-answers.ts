import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { OWN_PREFIX } from '../catalog/keys.ts';
import { Fault } from '../errors.ts';
import { withScratch } from '../scratch.ts';
import type { Body, Store } from '../store/store.ts';
import { FILE_HEADER, type HttpResponse } from './route.ts';

type Headers = HttpResponse['headers'];

/** Lambda allows 6 MiB for the whole result, headers included. */
const LARGEST_PAYLOAD = 6_200_000;
const LARGEST_IN_MEMORY = 32 * 1024 * 1024;
const LONG_PIECE = 256 * 1024;
const LINK_SECONDS = 3600;

export function fitsLambda(body: string | Uint8Array): boolean {
  if (typeof body !== 'string') return (body.length * 4) / 3 < LARGEST_PAYLOAD;
  // The result is itself JSON, in which a character takes up to six bytes.
  if (body.length * 6 < LARGEST_PAYLOAD) return true;
  return body.length < LARGEST_PAYLOAD && Buffer.byteLength(JSON.stringify(body)) < LARGEST_PAYLOAD;
}

/** `largest` is the request's `largestAnswer`. */
export function checkAnswerSize(bytes: number, largest = Number.POSITIVE_INFINITY): void {
  if (bytes <= largest) return;
  throw new Fault(
    'too-large',
    `The answer is larger than the ${largest / 1e6} MB that this service sends without a sign-in. Ask for fewer places or a shorter time, or run it as a job: POST /jobs.`,
  );
}

/** Leaves an answer in the store, where it expires, and sends the client there. */
export async function parked(own: Store, body: Body, answerHeaders: Headers): Promise<HttpResponse> {
  if (!own.presign && !own.localPath) {
    throw new Fault('too-large', 'The answer is too large to send. Ask for fewer places or a shorter time.');
  }
  const { 'content-type': contentType, etag: _, ...others } = answerHeaders;
  const extension = /csv|json|parquet|png|tiff/.exec(contentType)?.[0] ?? 'bin';
  const key = `${OWN_PREFIX}results/${randomUUID()}.${extension}`;
  await own.write(key, body, { contentType });
  const headers: Headers = { ...others, 'cache-control': 'no-store' };
  if (own.presign) {
    headers.location = await own.presign('GET', key, LINK_SECONDS);
    return { status: 303, headers, body: '' };
  }
  headers[FILE_HEADER] = own.localPath?.(key) as string;
  return { status: 200, headers: { ...headers, 'content-type': contentType }, body: '' };
}

function joined(earlier: Uint8Array[], text: string): string | Uint8Array {
  return earlier.length === 0 ? text : Buffer.concat([...earlier, Buffer.from(text)]);
}

/**
 * An answer from its pieces. One too large to hold goes through a file to the store. `largest` is the request's
 * `largestAnswer`: the work stops as soon as that is passed.
 */
export async function collected(
  pieces: AsyncGenerator<string | Uint8Array>,
  headers: Headers,
  own: Store,
  largest?: number,
): Promise<HttpResponse> {
  // What has come so far is these bytes and then this text. An answer that is all text is never encoded here.
  const bytes: Uint8Array[] = [];
  let text = '';
  let size = 0;
  while (size < LARGEST_IN_MEMORY) {
    const { done, value: piece } = await pieces.next();
    if (done) return { status: 200, headers, body: joined(bytes, text) };
    size += piece.length;
    checkAnswerSize(size, largest);
    if (typeof piece === 'string') {
      // Text joined from many small fields takes over ten times its length, until measuring it makes it flat.
      if (piece.length >= LONG_PIECE) Buffer.byteLength(piece);
      text += piece;
    } else {
      bytes.push(Buffer.from(text), piece);
      text = '';
    }
  }
  async function* whole(): AsyncGenerator<string | Uint8Array> {
    yield* bytes.splice(0);
    yield text;
    text = '';
    for await (const piece of pieces) {
      size += piece.length;
      checkAnswerSize(size, largest);
      yield piece;
    }
  }
  return withScratch(async (folder) => {
    const file = join(folder, 'answer');
    await writeFile(file, whole());
    return parked(own, { file }, headers);
  });
}
