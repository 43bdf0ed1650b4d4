import { setImmediate } from 'node:timers/promises';

/** Works through names, one batch at a time. A name that is already waiting is not added twice. */
export class WorkQueue {
  readonly #work: (names: string[]) => Promise<void>;
  readonly #signal: AbortSignal;
  readonly #batchSize: number;
  readonly #urgent = new Set<string>();
  readonly #waiting = new Set<string>();
  #running: Promise<void> | undefined;

  /** `work` deals with its own errors. */
  constructor(work: (names: string[]) => Promise<void>, signal: AbortSignal, batchSize = 1) {
    this.#work = work;
    this.#signal = signal;
    this.#batchSize = batchSize;
  }

  /** Urgent names, for which someone is waiting, go before the others. */
  add(name: string, urgent = false): void {
    if (urgent) this.#waiting.delete(name);
    if (!this.#urgent.has(name)) (urgent ? this.#urgent : this.#waiting).add(name);
    // Names that are reported in one go are let in before the first batch is cut.
    this.#running ??= setImmediate().then(() => this.#drain());
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  async #drain(): Promise<void> {
    while (!this.#signal.aborted) {
      const names = this.#urgent.size > 0 ? this.#urgent : this.#waiting;
      const batch: string[] = [];
      for (const name of names) if (batch.push(name) === this.#batchSize) break;
      if (batch.length === 0) break;
      for (const name of batch) names.delete(name);
      await this.#work(batch);
    }
    this.#running = undefined;
  }
}
