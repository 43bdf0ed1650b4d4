import { afterAll, describe, vi } from 'vitest';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { openLambdaStore } from '../../lib/store/s3-direct.ts';
import { startS3 } from '../support/s3.ts';
import { tempFolder } from '../support/tools.ts';
import { storeContract } from './contract.ts';

const s3 = await startS3();
afterAll(() => s3.close());
vi.stubEnv('AWS_ENDPOINT_URL', s3.endpoint);

describe.each([
  ['a folder', async () => new FolderStore(tempFolder())],
  ['memory', async () => new MemoryStore()],
  ['S3', () => s3.newStore('some/prefix')],
  ['S3, from a Lambda', async () => openLambdaStore((await s3.newStore('some/prefix')).root, process.env)],
])('a store on %s', (_, newStore) => storeContract(newStore));
