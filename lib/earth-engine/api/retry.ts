import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../../errors.ts';

export interface RetryOptions {
  attempts?: number;
  /** The first wait, which doubles each time. */
  backoffMs?: number;
  signal?: AbortSignal;
}

/** Earth Engine itself gives up on a computation after five minutes. */
const TIMEOUT_MS = 330_000;
const LONGEST_WAIT_MS = 60_000;

/** Retries 429, 5xx, and connections that fail or are cut. After the last attempt, any status is returned. */
export async function fetchWithRetries(
  url: string,
  prepare: () => Promise<RequestInit>,
  { attempts = 7, backoffMs = 1000, signal }: RetryOptions,
): Promise<{ status: number; body: Buffer }> {
  for (let attempt = 1; ; attempt++) {
    const init = await prepare();
    let asked = 0;
    try {
      const limits = [AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])];
      const response = await fetch(url, { ...init, signal: AbortSignal.any(limits) });
      const { status } = response;
      const body = Buffer.from(await response.arrayBuffer());
      if ((status !== 429 && status < 500) || attempt >= attempts) return { status, body };
      asked = 1000 * Number(response.headers.get('retry-after')) || 0;
    } catch (error) {
      signal?.throwIfAborted();
      const { cause, name } = error as Error & { cause?: { code?: string } };
      if (attempt >= attempts)
        throw new Fault(
          'unavailable',
          `${new URL(url).host} cannot be reached (${cause?.code ?? name}). Check the network.`,
        );
    }
    const wait = Math.max(asked, backoffMs * 2 ** (attempt - 1) * (0.5 + Math.random()));
    await sleep(Math.min(wait, LONGEST_WAIT_MS), undefined, { signal });
  }
}
