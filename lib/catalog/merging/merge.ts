import type { RunFiles } from '../../cube/run.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { withLease } from '../../store/lease.ts';
import { type Draft, readSnapshot } from '../commits/commit.ts';
import { withStaging } from '../commits/staging.ts';
import { pruned } from '../records/combine.ts';
import { intervalsOfBands, packIntervals } from '../records/meaning.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { fromRepeats, toProgressions, toRepeats } from '../records/run-length.ts';
import { layerKey, winners } from '../records/winners.ts';
import { copyBands } from './copy.ts';
import { LARGEST_MERGE_BYTES, type MergePlan, planMerges } from './plan.ts';

const LEASE_NAME = 'merging.json';
/** What a merge costs besides its bytes, so that a budget also bounds very many small ones. */
const BYTES_PER_RUN = 1024 * 1024;

export interface MergeOptions {
  /** Decoded bytes after which no further merge is started. */
  budget?: number;
  signal?: AbortSignal;
}

interface Merged {
  name: string;
  plan: MergePlan;
  files: RunFiles;
}

function identity(run: Run): string {
  return run.segments[0].key;
}

/** The record with the copy in place of its sources, or as it is if a commit since has made the copy unfit. */
function applied(record: VariableRecord, { plan, files }: Merged): VariableRecord {
  const sources = new Set(plan.runs.map(identity));
  const layer = record.runs.filter((run) => layerKey(run.layer) === layerKey(plan.runs[0].layer));
  const present = layer.filter((run) => sources.has(identity(run)));
  if (present.length < sources.size) return record;
  const copied = new Set(plan.bands.map(({ run, band }) => `${identity(run)} ${band}`));
  for (const { run, band } of winners(layer, record.origins).values()) {
    if (sources.has(identity(run)) && !copied.has(`${identity(run)} ${band}`)) return record;
  }
  // Other commits renumber origins and withdraw them, so they are taken from the runs as they are now.
  const origins = new Map(present.map((run) => [identity(run), fromRepeats(run.origins)]));
  const packings = new Map(plan.runs.map((run) => [run, fromRepeats(run.packings)]));
  const intervals = intervalsOfBands(plan.bands);
  const merged: Run = {
    ...files,
    layer: plan.runs[0].layer,
    times: toProgressions(plan.bands.map(({ time }) => time)),
    packings: toRepeats(plan.bands.map(({ run, band }) => packings.get(run)?.[band] ?? {})),
    origins: toRepeats(plan.bands.map(({ run, band }) => origins.get(identity(run))?.[band] ?? -1)),
    intervals: intervals && packIntervals(intervals),
  };
  return {
    ...record,
    runs: record.runs.flatMap((run) => (run === present[0] ? merged : sources.has(identity(run)) ? [] : run)),
  };
}

function apply({ variables }: Draft, merges: readonly Merged[]): void {
  for (const [name, record] of variables) {
    const changed = merges.filter((merge) => merge.name === name).reduce(applied, record);
    if (changed !== record) variables.set(name, pruned(changed));
  }
}

async function copyDue(
  folder: CubeFolder,
  { variables }: Draft,
  left: { bytes: number },
  signal?: AbortSignal,
): Promise<Merged[]> {
  const merges: Merged[] = [];
  for (const [name, record] of variables) {
    for (const plan of planMerges(record)) {
      if (left.bytes <= 0) return merges;
      left.bytes -= plan.bytes + plan.runs.length * BYTES_PER_RUN;
      merges.push({ name, plan, files: await copyBands(folder, record, plan, signal) });
    }
  }
  return merges;
}

/** Merges a draft's small runs before anyone has seen them. */
export async function mergeDraft(
  folder: CubeFolder,
  draft: Draft,
  { budget = LARGEST_MERGE_BYTES, signal }: MergeOptions = {},
): Promise<void> {
  apply(draft, await copyDue(folder, draft, { bytes: budget }, signal));
}

/** Merges a dataset's small runs, beside any other commits. Tells whether none is left to merge. */
export async function mergeRuns(
  folder: CubeFolder,
  { budget = LARGEST_MERGE_BYTES, signal }: MergeOptions = {},
): Promise<boolean> {
  const left = { bytes: budget };
  const records = new Map<string, Promise<VariableRecord>>();
  // Whoever finds the lease taken leaves, so its holder looks once more after giving it up.
  for (;;) {
    const { variables } = await readSnapshot(folder, records);
    if (![...variables.values()].some((record) => planMerges(record).length > 0)) return true;
    if (left.bytes <= 0) return false;
    const ran = await withLease(folder.store, folder.prefix + LEASE_NAME, () =>
      withStaging(folder, async (staging) => {
        const merges = await copyDue(staging.folder, await readSnapshot(folder, records), left, signal);
        await staging.commit((draft) => apply(draft, merges));
      }),
    );
    if (!ran) return false;
  }
}
