import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { awsTransport } from '../net/aws-transport.ts';
import type { StoreOptions } from './store.ts';

const anonymousAccess: S3ClientConfig = {
  // S3 names a bucket's real region when asked in another, so any will do to start with.
  region: 'us-east-1',
  credentials: { accessKeyId: '', secretAccessKey: '' },
  signer: { sign: async (request) => request },
};

export function createS3Client({ anonymous }: StoreOptions = {}, overrides: S3ClientConfig = {}): S3Client {
  return new S3Client({
    // An endpoint given as an IP address cannot take the bucket as a host name.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL ?? process.env.AWS_ENDPOINT_URL_S3),
    // Otherwise a presigned URL carries the checksum of an empty body.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    followRegionRedirects: true,
    // The store retries by itself: the SDK's retries do not cover a body that stalls or is cut.
    maxAttempts: 1,
    requestHandler: awsTransport(),
    // A body is sent with its headers, without waiting for S3's leave.
    expectContinueHeader: false,
    ...(anonymous && anonymousAccess),
    ...overrides,
  });
}
