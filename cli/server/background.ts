import { type ChildProcess, fork } from 'node:child_process';
import { extname } from 'node:path';
import type { Settings } from '../../lib/settings.ts';
import type { LooseRequest } from './loose/candidates.ts';

export interface WorkerSetup {
  settings: Settings;
  loose?: LooseRequest;
}

export type WorkerMessage = WorkerSetup | { ingest: string } | { job: string };

// From source and in the bundle alike, the worker lies beside this file and has its extension.
const WORKER = new URL(`./worker${extname(import.meta.url)}`, import.meta.url);
const FIRST_RESTART_MS = 1000;
const LONGEST_RESTART_MS = 60_000;
const GRACE_MS = 5000;

/**
 * The process that ingests and runs jobs, so that they neither stall queries nor, by running out of memory,
 * end the server. A message lost in a crash does no harm: a new process looks at all files and jobs again.
 */
export class BackgroundProcess {
  readonly #setup: WorkerSetup;
  readonly #onCrash: () => Promise<void>;
  #child: ChildProcess | undefined;
  #restart: NodeJS.Timeout | undefined;
  #restartMs = FIRST_RESTART_MS;
  #closing = false;

  /** `onCrash` runs before a new process is started. */
  constructor(setup: WorkerSetup, onCrash: () => Promise<void>) {
    this.#setup = setup;
    this.#onCrash = onCrash;
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  start(): void {
    const started = Date.now();
    const child = fork(WORKER, { execArgv: [], serialization: 'advanced' });
    this.#child = child;
    child.on('error', () => undefined);
    child.once('close', (code, signal) => {
      this.#child = undefined;
      if (this.#closing) return;
      if (Date.now() - started > LONGEST_RESTART_MS) this.#restartMs = FIRST_RESTART_MS;
      this.#restart = setTimeout(async () => {
        console.error(`The ingest process ended (${signal ?? `code ${code}`}). Starting it again.`);
        await this.#onCrash().catch(console.error);
        if (!this.#closing) this.start();
      }, this.#restartMs);
      this.#restartMs = Math.min(this.#restartMs * 2, LONGEST_RESTART_MS);
    });
    this.send(this.#setup);
  }

  send(message: WorkerMessage): void {
    if (this.#child?.connected) this.#child.send(message);
  }

  async close(): Promise<void> {
    this.#closing = true;
    clearTimeout(this.#restart);
    const child = this.#child;
    if (!child) return;
    const ended = new Promise((resolve) => child.once('close', resolve));
    child.kill('SIGTERM');
    const force = setTimeout(() => child.kill('SIGKILL'), GRACE_MS);
    await ended;
    clearTimeout(force);
  }
}
