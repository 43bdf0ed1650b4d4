import { Fault, isFault } from '../errors.ts';
import { type Attempt, backoff, withRetries } from '../net/retry.ts';
import { changedMeanwhile } from './store.ts';

export interface Patience {
  attempts: number;
  /** A request that shows no progress for this long is dropped. It doubles with each attempt. */
  stallMs: number;
  /** The first pause between attempts. It doubles too. */
  pauseMs: number;
}

export const USUAL_PATIENCE: Patience = { attempts: 5, stallMs: 3000, pauseMs: 50 };

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

function lacksRegion(error: unknown): boolean {
  return (error as Error).message === 'Region is missing';
}

function isTransient(error: unknown): boolean {
  const { name } = error as Error;
  if (isFault(error) || name === 'CredentialsProviderError' || lacksRegion(error)) return false;
  const status = statusOf(error) ?? 0;
  // 409 means that a rival's conditional write was under way, not that it won. A 200 can carry an error.
  return (
    status < 300 ||
    status >= 500 ||
    [408, 409, 429].includes(status) ||
    /^RequestTime(out|TooSkewed)$/.test(name)
  );
}

/** The SDK's own messages can name the bucket, the account and the role. */
export function explain(error: unknown, key: string): Error {
  if (isFault(error)) return error;
  const { name, code } = error as NodeJS.ErrnoException;
  const status = statusOf(error);
  const fault = (kind: Fault['code'], message: string): Fault => new Fault(kind, message, { cause: error });
  if (status === 409 || status === 412) return changedMeanwhile(key);
  if (name === 'CredentialsProviderError')
    return fault(
      'forbidden',
      'No AWS credentials were found. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and its secret.',
    );
  if (lacksRegion(error)) return fault('unavailable', 'No AWS region is set. Set AWS_REGION.');
  if (name === 'NoSuchBucket') return fault('unavailable', 'The S3 bucket does not exist.');
  if (name === 'InvalidObjectState') return fault('forbidden', `${key} is archived. Restore it first.`);
  if (status === 403) {
    const hint =
      'Check the credentials and the bucket policy; without s3:ListBucket, S3 also denies a missing key.';
    return fault('forbidden', `S3 denied access to ${key || 'the bucket'}. ${hint}`);
  }
  const how = status && status >= 300 ? `${status} ${name}` : (code ?? name);
  return fault('unavailable', `S3 failed on ${key || 'the bucket'} (${how}). Try again.`);
}

export function brokenAnswer(name: 'CutShort' | 'WrongRange'): Error {
  return Object.assign(new Error(name), { name });
}

/** Sends a request to S3 until it is answered, or the failure is one that trying again cannot mend. */
export function retryS3<T>(
  { attempts, stallMs, pauseMs }: Patience,
  send: (attempt: Attempt) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  return withRetries(
    {
      attempts,
      signal,
      shouldRetry: isTransient,
      pauseMs: backoff(pauseMs),
      stallMs: (attempt) => stallMs * 2 ** (attempt - 1),
    },
    send,
  );
}
