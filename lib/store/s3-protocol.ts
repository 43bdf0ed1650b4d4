// What reading from S3 involves, with the SDK or without.
import type { Readable } from 'node:stream';
import type { GetObjectCommandOutput, ListObjectsV2Output } from '@aws-sdk/client-s3';
import { Fault } from '../errors.ts';
import type { Attempt } from '../net/retry.ts';
import { brokenAnswer } from './s3-retry.ts';
import type { ByteRange, Listed } from './store.ts';

/** `prefix` is empty or ends in a slash. */
export function parseRoot(root: string): { root: string; bucket: string; prefix: string } {
  const [bucket, ...folders] = root.slice('s3://'.length).split('/').filter(Boolean);
  if (!bucket)
    throw new Fault('bad-request', `${root} names no bucket. Write s3://bucket or s3://bucket/prefix.`);
  const prefix = folders.map((folder) => `${folder}/`).join('');
  return { root: `s3://${[bucket, ...folders].join('/')}`, bucket, prefix };
}

export function rangeHeader({ offset, length }: ByteRange): string {
  return `bytes=${offset}-${offset + length - 1}`;
}

/** The body, if it is all of what was asked for, and the size of the whole object. */
export async function receive(
  got: Pick<GetObjectCommandOutput, 'ContentLength' | 'ContentRange'> & { Body?: unknown },
  range: ByteRange | undefined,
  { signal, progressed }: Attempt,
): Promise<{ bytes: Uint8Array; size: number }> {
  const body = got.Body as Readable;
  const chunks: Buffer[] = [];
  await new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => body.destroy(), { once: true });
    body.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      progressed();
    });
    body.once('end', resolve).on('error', reject).once('close', resolve);
  });
  const bytes = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  if (!body.readableEnded || bytes.length !== (got.ContentLength ?? bytes.length))
    throw brokenAnswer('CutShort');
  const [, first = 0, size = bytes.length] = (/(\d+)-\d+\/(\d+)/.exec(got.ContentRange ?? '') ?? []).map(
    Number,
  );
  const { offset, length } = range ?? { offset: 0, length: size };
  if (size > 0 && (first !== offset || bytes.length !== Math.min(length, size - offset)))
    throw brokenAnswer('WrongRange');
  return { bytes, size };
}

/** One page of a listing, in order, with keys relative to `prefix`. */
export function listedIn(
  page: Pick<ListObjectsV2Output, 'Contents' | 'CommonPrefixes'>,
  prefix: string,
): Listed[] {
  const entries: [string, Listed][] = [];
  for (const { Key = '', Size = 0, ETag = '', LastModified } of page.Contents ?? []) {
    const key = Key.slice(prefix.length);
    // Other answers give whole seconds, and an object must look the same in all of them.
    const modified = Math.floor(Number(LastModified) / 1000) * 1000;
    // The console's "Create folder" writes an empty object whose key ends in a slash.
    if (!Key.endsWith('/')) entries.push([key, { key, size: Size, etag: ETag, modified }]);
  }
  for (const { Prefix = '' } of page.CommonPrefixes ?? []) {
    const folder = Prefix.slice(prefix.length);
    entries.push([folder, { folder }]);
  }
  return entries.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, listed]) => listed);
}
