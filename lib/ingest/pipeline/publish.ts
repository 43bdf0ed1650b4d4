import type { Draft } from '../../catalog/commits/commit.ts';
import { type Contribution, contributeEach } from '../../catalog/commits/contribute.ts';
import type { Staging } from '../../catalog/commits/staging.ts';
import { mergeDraft, mergeRuns } from '../../catalog/merging/merge.ts';
import type { Disagreement } from '../../catalog/records/agreement.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { refreshPreviews } from '../../preview/stored.ts';

/** Data that waits for a merge is not visible yet, so only a short one comes before the commit. */
const MERGE_BEFORE_COMMIT_BYTES = 256 * 1024 * 1024;

/** Commits files together, and gives those that were refused. `prepare` runs first in each attempt. */
export async function publish<T extends Contribution>(
  staging: Staging,
  files: readonly T[],
  { prepare, signal }: { prepare?: (draft: Draft) => void | Promise<void>; signal?: AbortSignal } = {},
): Promise<Map<T, Disagreement>> {
  let refused = new Map<T, Disagreement>();
  if (files.length === 0) return refused;
  await staging.commit(async (draft, attempt) => {
    await prepare?.(draft);
    refused = contributeEach(draft, files);
    // Segments that no reader ever saw can go at once. With rivals about, a quick commit matters more.
    if (attempt === 1 && files.length - refused.size > 1)
      await mergeDraft(staging.folder, draft, { budget: MERGE_BEFORE_COMMIT_BYTES, signal }).catch(
        () => undefined,
      );
  });
  return refused;
}

/** What follows a commit. It cannot fail the ingest: the data is safe, and maintenance tries again. */
export async function settle(folder: CubeFolder, signal?: AbortSignal, budget?: number): Promise<void> {
  await mergeRuns(folder, { signal, budget }).catch(() => undefined);
  if (!signal?.aborted) await refreshPreviews(folder).catch(() => undefined);
}
