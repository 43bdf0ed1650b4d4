import { S3Client } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openLambdaStore } from '../../lib/store/s3-direct.ts';
import { listObjects } from '../../lib/store/store.ts';
import { hasMinio, startMinio } from '../built/minio.ts';
import { storeContract } from './contract.ts';

describe.skipIf(!hasMinio)('on MinIO, over TLS', () => {
  let minio: Awaited<ReturnType<typeof startMinio>>;
  beforeAll(async () => {
    minio = await startMinio();
    for (const [name, value] of Object.entries(minio.env)) vi.stubEnv(name, value);
  });
  afterAll(() => minio?.close());
  const lambdaStore = async () => openLambdaStore((await minio.newStore('some/prefix')).root, process.env);

  describe('the S3 store', () => storeContract(() => minio.newStore('some/prefix')));
  describe("a Lambda's store", () => storeContract(lambdaStore));

  // A refused signature would go unseen above, since the SDK is then asked.
  test('our own signatures are accepted, whatever the key', async () => {
    const store = await lambdaStore();
    const key = 'a b/é+(1)/x*!~%20=?#,;:@$.tif';
    const { etag } = await store.write(key, Buffer.from('0123456789'));
    vi.stubEnv('_X_AMZN_TRACE_ID', 'Root=1-5759e988-bd862e3fe1be46a994272793');
    const sdk = vi.spyOn(S3Client.prototype, 'send');
    onTestFinished(() => sdk.mockRestore());
    const { bytes } = await store.read(key, { range: { offset: 2, length: 3 }, ifMatch: etag });
    expect(Buffer.from(bytes).toString()).toBe('234');
    expect(await listObjects(store, 'a b/é+')).toEqual([await store.stat(key)]);
    expect([await store.read('absent'), await store.stat('absent')]).toEqual([undefined, undefined]);
    expect(sdk).not.toHaveBeenCalled();
  });

  test('presigned addresses work, and a wrong secret does not', async () => {
    const store = await lambdaStore();
    await fetch(await store.presign('PUT', 'a b+c', 60), { method: 'PUT', body: 'sent' });
    expect(await (await fetch(await store.presign('GET', 'a b+c', 60))).text()).toBe('sent');
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'wrong');
    const stranger = await openLambdaStore(store.root, process.env);
    await expect(stranger.read('a b+c')).rejects.toMatchObject({ code: 'forbidden' });
  });
});
