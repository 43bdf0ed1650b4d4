import { contributeEach, type Draft } from '../../catalog/commits/contribute.ts';
import { originId, type Replacement } from '../../catalog/commits/replacements.ts';
import { type Staging, withStaging } from '../../catalog/commits/staging.ts';
import { mergeDraft } from '../../catalog/merging/merge.ts';
import type { Disagreement } from '../../catalog/records/agreement.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { Warning } from '../../warnings.ts';
import type { Converted } from './convert-source.ts';
import type { Ingestion } from './ingestion.ts';

/** Data that waits for a merge is not visible yet, so only a short merge comes before the commit. */
const MERGE_BEFORE_COMMIT_BYTES = 256 * 1024 * 1024;
const MOST_WARNINGS_KEPT = 8;

interface CommitOptions extends Pick<Ingestion<never, never>, 'beforeCommit' | 'warnOf'> {
  signal?: AbortSignal;
}

/** Each source as a commit leaves it: with the replacements that it is part of, and any warnings on them. */
function afterCommit(
  sources: readonly Converted[],
  replacements: readonly Replacement[],
  { warnOf }: CommitOptions,
): Map<string, Pick<Converted, 'replacements'> & { warnings: Warning[] }> {
  const notes = new Map(
    sources.map(({ origin, warnings = [] }) => [
      originId(origin),
      { replacements: [] as Replacement[], warnings: [...warnings] },
    ]),
  );
  for (const replacement of replacements) {
    const parties = [replacement.winner, replacement.loser].flatMap((one) => notes.get(originId(one)) ?? []);
    for (const party of parties) party.replacements.push(replacement);
    const warning = warnOf?.(replacement);
    if (warning) parties[0].warnings.push(warning);
  }
  return notes;
}

/** Keeps the warnings on each file with its origin, for the dataset's description. They go when its steps do. */
function keepWarnings({ variables }: Draft, notes: ReturnType<typeof afterCommit>): void {
  for (const [name, record] of variables) {
    const origins = record.origins.map((origin) => {
      const warnings = notes.get(originId(origin))?.warnings.slice(0, MOST_WARNINGS_KEPT);
      return warnings?.length ? { ...origin, fileWarnings: warnings } : origin;
    });
    if (origins.some((origin, index) => origin !== record.origins[index]))
      variables.set(name, { ...record, origins });
  }
}

/**
 * Commits converted sources together, and gives those that disagree with the dataset and were left out.
 * The others are given their `replacements`.
 */
export async function commitSources(
  target: Staging | CubeFolder,
  sources: readonly Converted[],
  options: CommitOptions = {},
): Promise<Map<Converted, Disagreement>> {
  let refused = new Map<Converted, Disagreement>();
  if (sources.length === 0) return refused;
  if (!('commit' in target))
    return withStaging(target, (staging) => commitSources(staging, sources, options));
  let notes: ReturnType<typeof afterCommit> = new Map();
  await target.commit(async (draft, attempt) => {
    await options.beforeCommit?.(draft);
    const contributed = contributeEach(draft, sources);
    refused = contributed.refused;
    const accepted = sources.filter((source) => !refused.has(source));
    notes = afterCommit(accepted, contributed.replacements, options);
    keepWarnings(draft, notes);
    // Merging first lets the small files go before any reader has seen them. After a lost race, speed matters more.
    if (attempt > 1 || accepted.length < 2) return;
    const merging = { budget: MERGE_BEFORE_COMMIT_BYTES, signal: options.signal };
    await mergeDraft(target.folder, draft, merging).catch(() => undefined);
  });
  for (const source of sources) Object.assign(source, notes.get(originId(source.origin)));
  return refused;
}
