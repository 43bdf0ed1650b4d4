import { forEachLimited } from '../concurrency.ts';
import { Fault, isFault } from '../errors.ts';
import { withRetries } from '../net/retry.ts';
import type { Services } from '../services.ts';
import { isObject, type Store } from '../store/store.ts';
import { JOBS_PREFIX } from './keys.ts';
import { hasEnded, readJob } from './record.ts';
import { caught, INTERRUPTED, stepError } from './step-errors.ts';
import { createStepHandler, type StepEvent, type StepResult } from './steps.ts';

const PARTS_AT_ONCE = 2;
const RETRY_DELAYS_MS = [200, 2000];

interface LocalRun {
  /** Leaves the job unfinished, to be resumed. */
  signal?: AbortSignal;
  onError?(error: unknown): void;
}

/** Does on this machine what the state machine does on AWS, with the same step handler. */
export async function runJobLocally(
  services: Services,
  id: string,
  { signal, onError }: LocalRun = {},
): Promise<void> {
  const handler = createStepHandler(services);
  const policy = {
    attempts: RETRY_DELAYS_MS.length + 1,
    shouldRetry: (error: unknown) => (error as Error).name === INTERRUPTED,
    pauseMs: (attempt: number) => RETRY_DELAYS_MS[attempt - 1],
    signal,
  };
  const run = (event: StepEvent): Promise<StepResult> => withRetries(policy, () => handler(event, signal));
  try {
    const { parts = 0 } = await run({ step: 'plan', id });
    await forEachLimited(Array(parts).keys(), PARTS_AT_ONCE, async (part) => {
      await run({ step: 'part', id, part });
    });
    await run({ step: 'finish', id });
  } catch (error) {
    if (signal?.aborted) return;
    onError?.((error as Error).cause);
    await run({ step: 'fail', id, error: caught(error as Error) });
  }
}

/** The jobs that a local server took on and did not end, oldest first. */
export async function unfinishedLocalJobs(own: Store): Promise<string[]> {
  const jobs = [];
  for await (const listed of own.list(JOBS_PREFIX, { shallow: true })) {
    if (isObject(listed)) continue;
    // Expiry removes a job's record before its last files. One that is damaged must not hold up the others.
    const job = await readJob(own, listed.folder.slice(JOBS_PREFIX.length, -1)).catch((error) =>
      isFault(error, 'not-found', 'damaged') ? undefined : Promise.reject(error),
    );
    if (job?.runner === 'local' && !hasEnded(job)) jobs.push(job);
  }
  return jobs.sort((a, b) => a.created.localeCompare(b.created)).map(({ id }) => id);
}

/** Counts a crash of the local worker against the job whose turn it was, so that no job crashes it for ever. */
export async function noteCrash(services: Services, crashes: Map<string, number>): Promise<void> {
  const [id] = await unfinishedLocalJobs(services.stores.own);
  if (id === undefined) return;
  const count = (crashes.get(id) ?? 0) + 1;
  crashes.set(id, count);
  if (count <= RETRY_DELAYS_MS.length) return;
  const cause = `The server's background process died ${count} times during this job, perhaps for lack of memory.`;
  const error = caught(stepError(new Fault('unavailable', cause), id));
  await createStepHandler(services)({ step: 'fail', id, error });
}
