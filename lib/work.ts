import { forEachLimited } from './concurrency.ts';
import { withScratch } from './scratch.ts';
import { FolderStore } from './store/folder.ts';
import type { Store } from './store/store.ts';

/** What one step of some work is given. */
export interface StepContext {
  /** For objects that one step leaves to a later one. A job keeps them in the bucket, a command on disk. */
  workspace: { store: Store; prefix: string };
  /** An empty folder that lasts for this step. */
  scratch: string;
  /** How far this part has come, in any unit. Only parts that run in process have it. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/**
 * Long work in three steps: plan, parts side by side, finish. In a job, each step may run on another
 * machine, and more than once. So parts and their results are JSON, and a repeated step must do no harm.
 */
export interface Work<Part = unknown, Result = unknown, Outcome = unknown> {
  plan(context: StepContext): Promise<Part[]>;
  runPart(part: Part, context: StepContext): Promise<Result>;
  /** `results` are in the order of the parts. */
  finish(results: Result[], context: StepContext): Promise<Outcome>;
}

export interface RunOptions {
  /** By default one, so that parts run in their order. */
  partsAtOnce?: number;
  /** In parts, with fractions. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/** Runs the three steps here and now, as a command or a library call does. The first error ends the work. */
export function runInProcess<Part, Result, Outcome>(
  work: Work<Part, Result, Outcome>,
  { partsAtOnce = 1, onProgress, signal }: RunOptions = {},
): Promise<Outcome> {
  return withScratch(async (folder) => {
    const workspace = { store: new FolderStore(folder), prefix: '' };
    const step = <T>(run: (context: StepContext) => Promise<T>): Promise<T> => {
      signal?.throwIfAborted();
      return withScratch((scratch) => run({ workspace, scratch, signal }));
    };
    const parts = await step((context) => work.plan(context));
    const results: Result[] = [];
    let done = 0;
    await forEachLimited(parts, partsAtOnce, async (part, index) => {
      let share = 0;
      const advance = (partDone: number, partTotal: number): void => {
        const reached = partTotal > 0 ? Math.min(1, Math.max(share, partDone / partTotal)) : share;
        done = Math.min(parts.length, done + reached - share);
        share = reached;
        onProgress?.(done, parts.length);
      };
      results[index] = await step((context) => work.runPart(part, { ...context, onProgress: advance }));
      advance(1, 1);
    });
    const outcome = await step((context) => work.finish(results, context));
    onProgress?.(parts.length, parts.length);
    return outcome;
  });
}
