import { setTimeout as sleep } from 'node:timers/promises';

export interface RetryPolicy {
  /** How many times the work may run, the first included. */
  attempts: number;
  /** Whether another attempt could succeed after this error. */
  shouldRetry(error: unknown): boolean;
  /** The pause after a failed attempt; attempts are numbered from 1. The default is none. */
  pauseMs?(attempt: number, error: unknown): number;
  /** An attempt that reports no progress for this long is aborted, and fails with `Stalled`. */
  stallMs?(attempt: number): number;
  /** Ends the attempt or the pause, and is then the error that is thrown. */
  signal?: AbortSignal;
}

export interface Attempt {
  /** From 1. */
  number: number;
  /** Aborts when the attempt stalls or the caller gives up. */
  signal: AbortSignal;
  /** Says that bytes are still moving, so that the attempt has not stalled. */
  progressed(): void;
}

export class Stalled extends Error {
  override readonly name = 'Stalled';
}

/**
 * Pauses that start near `firstMs` and double, up to `longestMs`. Each is moved at random by up to half, so that
 * callers who failed together do not all come back together.
 */
export function backoff(firstMs: number, longestMs = 60_000): (attempt: number) => number {
  return (attempt) => Math.min(longestMs, firstMs * 2 ** (attempt - 1)) * (0.5 + Math.random());
}

/** Runs `work` until it succeeds, the attempts are used up, or it fails in a way that trying again cannot mend. */
export async function withRetries<T>(
  policy: RetryPolicy,
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  const { attempts, shouldRetry, pauseMs, stallMs, signal } = policy;
  for (let number = 1; ; number++) {
    signal?.throwIfAborted();
    const stall = new AbortController();
    const watchdog =
      stallMs && setTimeout(() => stall.abort(new Stalled('it stopped answering')), stallMs(number));
    let failure: unknown;
    try {
      return await work({
        number,
        // Unlike a listener, `any` draws no warning when hundreds of reads share one signal.
        signal: signal ? AbortSignal.any([signal, stall.signal]) : stall.signal,
        progressed: () => void watchdog?.refresh(),
      });
    } catch (error) {
      failure = stall.signal.aborted ? stall.signal.reason : error;
    } finally {
      clearTimeout(watchdog);
    }
    signal?.throwIfAborted();
    if (number >= attempts || !shouldRetry(failure)) throw failure;
    await sleep(pauseMs?.(number, failure) ?? 0, undefined, { signal }).catch(() => undefined);
  }
}
