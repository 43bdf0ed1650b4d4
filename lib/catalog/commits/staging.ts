import { forEachLimited } from '../../concurrency.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { observed } from '../../store/observed.ts';
import { objectsOf } from '../records/record.ts';
import { commit, type Draft } from './commit.ts';

/** Objects on their way into a dataset. */
export interface Staging {
  /** Write new objects here. */
  folder: CubeFolder;
  commit(change: (draft: Draft, attempt: number) => void | Promise<void>): Promise<void>;
}

/**
 * Afterwards, removes what `work` wrote and no commit ever named. An object that a failed commit named
 * is left to the clean-up: that commit may have landed, with only its answer lost.
 */
export async function withStaging<T>(target: CubeFolder, work: (staging: Staging) => Promise<T>): Promise<T> {
  const unnamed = new Set<string>();
  const store = observed(target.store, (operation, perform) => {
    if (operation.kind === 'write') unnamed.add(operation.key);
    return perform();
  });
  try {
    return await work({
      folder: { store, prefix: target.prefix },
      async commit(change) {
        await commit(target, async (draft, attempt) => {
          await change(draft, attempt);
          for (const record of draft.variables.values()) {
            for (const key of objectsOf(record)) unnamed.delete(target.prefix + key);
          }
        });
      },
    });
  } finally {
    await forEachLimited(unnamed, 16, (key) => target.store.delete(key)).catch(() => undefined);
  }
}
