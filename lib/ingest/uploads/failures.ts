import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Disagreement } from '../../catalog/records/agreement.ts';
import { isFault } from '../../errors.ts';
import type { Services } from '../../services.ts';
import { AwaitsSidecar } from '../../source/sidecars.ts';

/** Why an upload was not ingested, which decides whether and when it is tried again. */
export interface Failure {
  /**
   * `refused` and `disagrees` are the file's fault. `waits` needs another upload, `needs-sidecar` a sidecar, and
   * `unsupported` a program that is not installed.
   * `temporary` is the service's fault, and `interrupted` is nobody's.
   */
  kind: 'refused' | 'disagrees' | 'waits' | 'needs-sidecar' | 'unsupported' | 'temporary' | 'interrupted';
  cause: string;
  /** What was thrown, for a temporary failure outside a job. */
  error?: unknown;
}

/** Takes this machine's paths out of a message, as the errors of libraries can name them. */
export function withoutPaths({ stores }: Services, message: string): string {
  const folders = [stores.data.root, stores.own.root].filter((root) => root.length > 1);
  const relative = folders.reduce((text, root) => text.replaceAll(`${root}/`, ''), message);
  return relative
    .split(join(tmpdir(), 'rasterdrill-'))
    .map((part, index) => (index > 0 ? part.replace(/^[^\s'"`:,]*/, 'the file') : part))
    .join('');
}

export function failureOf(services: Services, error: unknown, signal?: AbortSignal): Failure {
  if (signal?.aborted)
    return { kind: 'interrupted', cause: 'Its ingest was interrupted, and will be taken up again.' };
  if ((error as NodeJS.ErrnoException).code === 'ENOSPC')
    return { kind: 'temporary', cause: 'The disk is full.' };
  if (!isFault(error))
    return { kind: 'temporary', cause: 'Something went wrong on the server. Its log has the cause.' };
  const cause = withoutPaths(services, error.message);
  if (error instanceof Disagreement) return { kind: 'disagrees', cause };
  if (error instanceof AwaitsSidecar) return { kind: 'needs-sidecar', cause };
  if (error.code === 'not-ready') return { kind: 'waits', cause };
  if (error.code === 'unsupported') return { kind: 'unsupported', cause };
  if (error.code === 'conflict') return { kind: 'interrupted', cause };
  return {
    kind: isFault(error, 'bad-file', 'bad-request', 'too-large', 'outside') ? 'refused' : 'temporary',
    cause,
  };
}
