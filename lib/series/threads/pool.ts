// Worker threads for heavy queries. They start when one first comes, so that light use never pays for them.
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { Fault } from '../../errors.ts';
import type { TaskResult } from '../cells/tasks.ts';
import type { Assignment, Threads } from './helpers.ts';
import type { FromThread, ToThread } from './messages.ts';

export interface PoolOptions {
  /** A module that calls `serveAssignments`. */
  entry: URL;
  /** What it needs to open the same data. */
  opening: unknown;
  /** No thread starts until this much work has come, in numbers decoded. */
  startingCost?: number;
  count?: number;
}

interface Job {
  assignment: Assignment;
  resolve(result: TaskResult | undefined): void;
  reject(error: unknown): void;
}

interface Thread {
  worker: Worker;
  isReady: boolean;
  job?: Job;
}

/** Each takes about 40 MB before it does anything. */
const MOST_THREADS = 8;
/** What all threads together may hold for their tasks. */
const MOST_BYTES = 288 * 2 ** 20;
/** A task of this many numbers takes about as long as a thread takes to start. */
const WORTH_WAITING = 30_000_000;
const IDLE_MILLISECONDS = 300_000;

export class ThreadPool implements Threads {
  readonly count: number;
  readonly #options: PoolOptions;
  readonly #threads = new Set<Thread>();
  readonly #waiting: Job[] = [];
  readonly #idle = setTimeout(() => this.#endIfIdle(), IDLE_MILLISECONDS).unref();
  #costSeen = 0;
  #cannotStart = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.count = options.count ?? Math.min(MOST_THREADS, availableParallelism());
  }

  async run(assignment: Assignment, signal?: AbortSignal): Promise<TaskResult | undefined> {
    signal?.throwIfAborted();
    this.#costSeen += assignment.task.cost;
    if (this.#cannotStart || this.#costSeen < (this.#options.startingCost ?? 0)) return undefined;
    this.#idle.refresh();
    while (this.#threads.size < this.count) this.#start();
    const isAnyReady = [...this.#threads].some(({ isReady }) => isReady);
    if (!isAnyReady && assignment.task.cost < WORTH_WAITING) return undefined;
    let stop = (): void => undefined;
    return new Promise<TaskResult | undefined>((resolve, reject) => {
      const job = { assignment, resolve, reject };
      stop = (): void => {
        if (this.#waiting.includes(job)) this.#waiting.splice(this.#waiting.indexOf(job), 1);
        for (const thread of this.#threads) if (thread.job === job) post(thread, { stop: true });
        reject(signal?.reason);
      };
      signal?.addEventListener('abort', stop);
      this.#waiting.push(job);
      this.#assign();
    }).finally(() => signal?.removeEventListener('abort', stop));
  }

  async close(): Promise<void> {
    const threads = [...this.#threads];
    this.#threads.clear();
    await Promise.all(threads.map(({ worker }) => worker.terminate()));
  }

  #start(): void {
    const workerData = { opening: this.#options.opening, keptBytes: MOST_BYTES / this.count };
    // The young generation is small, as tasks keep their numbers outside the JavaScript heap.
    const resourceLimits = { maxYoungGenerationSizeMb: 12 };
    const worker = new Worker(this.#options.entry, { workerData, resourceLimits });
    const thread: Thread = { worker, isReady: false };
    this.#threads.add(thread);
    worker.on('message', (message: FromThread) => this.#hear(thread, message));
    worker.on('error', (error) => {
      console.error('A query thread failed, so the main thread does its work:', error);
      if (!thread.isReady) this.#cannotStart = true;
    });
    worker.on('exit', () => {
      this.#threads.delete(thread);
      thread.job?.resolve(undefined);
      if (this.#threads.size === 0) for (const job of this.#waiting.splice(0)) job.resolve(undefined);
      this.#assign();
    });
    worker.unref();
  }

  #hear(thread: Thread, message: FromThread): void {
    const { job } = thread;
    [thread.isReady, thread.job] = [true, undefined];
    if ('result' in message) job?.resolve(message.result);
    if ('error' in message) {
      const { code, message: text, stack } = message.error;
      job?.reject(code ? new Fault(code, text) : Object.assign(new Error(text), { stack }));
    }
    this.#assign();
  }

  /** Hands out waiting jobs in their order, while there are threads and memory for them. */
  #assign(): void {
    const threads = [...this.#threads];
    for (const thread of threads) {
      const held = threads.reduce((bytes, { job }) => bytes + (job?.assignment.task.bytes ?? 0), 0);
      const [next] = this.#waiting;
      if (
        next &&
        thread.isReady &&
        !thread.job &&
        (held === 0 || held + next.assignment.task.bytes <= MOST_BYTES)
      ) {
        thread.job = this.#waiting.shift();
        post(thread, { assignment: next.assignment });
      }
    }
    // Only work keeps the process alive.
    for (const { worker, job } of threads) worker[job || this.#waiting.length > 0 ? 'ref' : 'unref']();
  }

  #endIfIdle(): void {
    if ([...this.#threads].some(({ job }) => job)) this.#idle.refresh();
    else void this.close();
  }
}

function post({ worker }: Thread, message: ToThread): void {
  worker.postMessage(message);
}
