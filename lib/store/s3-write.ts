import { randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  PutObjectCommand,
  type S3Client,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { mapLimited } from '../concurrency.ts';
import { type Patience, retryS3, statusOf } from './s3-retry.ts';
import type { Body, WriteOptions } from './store.ts';

const PART_BYTES = 8 * 1024 * 1024;
const MOST_PARTS = 10_000;
/** The SDK shows no progress while it sends, so a body is given the time that a poor line would need. */
const SLOWEST_BYTES_PER_MS = 100;

export interface Place {
  Bucket: string;
  Key: string;
  RequestPayer?: 'requester';
}

async function readExactly(file: FileHandle, offset: number, end: number): Promise<Uint8Array> {
  const bytes = Buffer.allocUnsafe(end - offset);
  for (let done = 0; done < bytes.length; ) {
    const { bytesRead } = await file.read(bytes, done, bytes.length - done, offset + done);
    if (bytesRead === 0) throw new Error('The file shrank while it was being stored.');
    done += bytesRead;
  }
  return bytes;
}

/** Writes an object, in parts if it is large, and gives its ETag. */
export async function writeObject(
  client: S3Client,
  patience: Patience,
  place: Place,
  body: Body,
  options: WriteOptions,
): Promise<string> {
  const mark = randomUUID();
  const target = { ...place, ContentType: options.contentType, Metadata: { write: mark } };
  const conditions = { IfMatch: options.ifMatch, IfNoneMatch: options.ifAbsent ? '*' : undefined };
  const sending = (bytes: number): Patience => ({
    ...patience,
    stallMs: patience.stallMs + bytes / SLOWEST_BYTES_PER_MS,
  });

  // A write can succeed and its answer be lost. Its retry then fails its own condition, and the mark shows why.
  const publish = (bytes: number, send: (signal: AbortSignal) => Promise<{ ETag?: string }>) =>
    retryS3(sending(bytes), async ({ number, signal }) => {
      try {
        return (await send(signal)).ETag ?? '';
      } catch (error) {
        if (number === 1 || ![404, 412].includes(statusOf(error) ?? 0)) throw error;
        const head = await client.send(new HeadObjectCommand(place), { abortSignal: signal });
        if (head.Metadata?.write !== mark) throw error;
        return head.ETag ?? '';
      }
    });

  const file = body instanceof Uint8Array ? undefined : await open(body.file);
  try {
    const size = file ? (await file.stat()).size : (body as Uint8Array).length;
    const slice = async (offset: number, end: number): Promise<Uint8Array> =>
      file ? readExactly(file, offset, end) : (body as Uint8Array).subarray(offset, end);
    if (size <= PART_BYTES) {
      const input = { ...target, ...conditions, Body: await slice(0, size) };
      return await publish(size, (signal) =>
        client.send(new PutObjectCommand(input), { abortSignal: signal }),
      );
    }
    const { UploadId } = await retryS3(patience, ({ signal }) =>
      client.send(new CreateMultipartUploadCommand(target), { abortSignal: signal }),
    );
    const upload = { ...place, UploadId };
    try {
      const partBytes = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
      const Parts = await mapLimited(Array(Math.ceil(size / partBytes)).keys(), 4, async (index) => {
        const Body = await slice(index * partBytes, Math.min(size, (index + 1) * partBytes));
        const { ETag } = await retryS3(sending(Body.length), ({ signal }) =>
          client.send(new UploadPartCommand({ ...upload, PartNumber: index + 1, Body }), {
            abortSignal: signal,
          }),
        );
        return { PartNumber: index + 1, ETag };
      });
      const input = { ...upload, ...conditions, MultipartUpload: { Parts } };
      return await publish(PART_BYTES, (signal) =>
        client.send(new CompleteMultipartUploadCommand(input), { abortSignal: signal }),
      );
    } catch (error) {
      await retryS3({ ...patience, attempts: 1 }, ({ signal }) =>
        client.send(new AbortMultipartUploadCommand(upload), { abortSignal: signal }),
      ).catch(() => undefined);
      throw error;
    }
  } finally {
    await file?.close();
  }
}
