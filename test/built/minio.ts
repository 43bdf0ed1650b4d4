import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { createS3Client, S3Store } from '../../lib/store/s3.ts';
import { eventually, tempFolder } from '../support/tools.ts';
import { findProgram } from './programs.ts';
import { certificateFolder, trustEnv } from './tls.ts';

const program = findProgram('minio');
export const hasMinio = program !== undefined;

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A real S3 server on loopback, over TLS, which checks every signature. It is used as `startS3` is. */
export async function startMinio() {
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test-secret' };
  const address = `127.0.0.1:${await freePort()}`;
  const args = ['server', '--quiet', '--address', address, '--certs-dir', certificateFolder, tempFolder()];
  const env = {
    HOME: tempFolder(),
    MINIO_ROOT_USER: credentials.accessKeyId,
    MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
    // Lets it use a folder on the system's own disk.
    MINIO_CI_CD: 'on',
  };
  const child = spawn(program, args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
  const ended = once(child, 'close');
  const endpoint = `https://${address}`;
  const isReady = () =>
    fetch(`${endpoint}/minio/health/cluster`).then(
      ({ ok }) => ok,
      () => false,
    );
  await eventually(isReady, 60).catch((error) => {
    child.kill('SIGKILL');
    throw error;
  });
  const client = createS3Client({}, { endpoint, credentials, forcePathStyle: true });
  return {
    endpoint,
    client,
    /** For a child process. */
    env: {
      ...trustEnv,
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    },
    async newStore(prefix = '') {
      const bucket = `bucket-${randomUUID()}`;
      await client.send(new CreateBucketCommand({ Bucket: bucket }));
      return new S3Store(`s3://${bucket}/${prefix}`, client);
    },
    async close() {
      child.kill('SIGKILL');
      await ended;
    },
  };
}
