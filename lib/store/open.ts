import { Fault } from '../errors.ts';
import { FolderStore } from './folder.ts';
import type { Store, StoreOptions } from './store.ts';

/** Opens a folder or `s3://bucket[/prefix]`. The S3 SDK loads only when it is needed. */
export async function openStore(root: string, options: StoreOptions = {}): Promise<Store> {
  if (!root.startsWith('s3://')) {
    const scheme = /^[a-z][a-z0-9+.-]+:\/\//i.exec(root)?.[0];
    if (scheme)
      throw new Fault('bad-request', `A data root is a folder or s3://bucket[/prefix], not ${scheme}….`);
    return new FolderStore(root);
  }
  const { S3Store, createS3Client } = await import('./s3.ts');
  return new S3Store(root, createS3Client(options), options);
}
