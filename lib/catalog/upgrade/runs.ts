// Rewrites runs of an older format in the current one. Each commit replaces a few runs by copies that hold the
// same numbers, so readers see no change, and stopping loses only the runs that were under way.
import { bytesPerValue } from '../../codec/numbers.ts';
import { wholeGrid } from '../../cube/block.ts';
import { blocksOfRuns } from '../../cube/blocks-of-run.ts';
import { type Format2Files, isFormat2 } from '../../cube/run.ts';
import { type CubeFolder, writeCube } from '../../cube/writer.ts';
import { type Draft, readSnapshot } from '../commits/commit.ts';
import { withStaging } from '../commits/staging.ts';
import { runId } from '../merging/plan.ts';
import { cellAreasOf } from '../records/cell-areas.ts';
import { mapLabels } from '../records/map-labels.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { fromProgressions, fromRepeats } from '../records/run-length.ts';
import { gridFileReader } from '../records/stored-variable.ts';

export interface RewriteOptions {
  /** `false` stores the series index alone. */
  maps?: boolean;
  /** Decoded bytes after which what has been rewritten is committed. */
  commitBytes?: number;
  /** In decoded bytes. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

const COMMIT_BYTES = 256 * 1024 * 1024;

function decodedBytes({ layout: { width, height, steps, dataType } }: Run): number {
  return width * height * steps * bytesPerValue(dataType);
}

/** Every band is copied in its place, also one that a newer file has replaced, so the rest of the run holds as it is. */
async function rewrite(
  folder: CubeFolder,
  record: VariableRecord,
  run: Run,
  options: { maps?: boolean; onProgress(bytes: number): void; signal?: AbortSignal },
): Promise<Format2Files> {
  const { dataType, steps } = run.layout;
  const packings = fromRepeats(run.packings);
  const labels = mapLabels(record, { ...record.time, values: fromProgressions(run.times) }, run.layer);
  const whole = { files: run, placements: [{ band: 0, step: 0, count: steps }] };
  const [{ layer, firstStep, ...files }] = await writeCube(
    folder,
    {
      ...{ dataType, grid: record.grid, layers: 1, steps: { start: 0, end: steps } },
      packingOf: (_, step) => packings[step],
      labelsOf: () => labels,
      cellAreas: await cellAreasOf(record.grid, gridFileReader(folder, record)),
      blocks: blocksOfRuns(folder, [whole], wholeGrid(run.layout), options.signal),
    },
    { ...options, stepsPerRun: steps },
  );
  return files;
}

function replaceRuns({ variables }: Draft, rewritten: ReadonlyMap<string, Format2Files>): void {
  const replaced = (run: Run): Run => {
    const files = rewritten.get(runId(run));
    return files ? { ...run, ...files } : run;
  };
  for (const [name, record] of variables) {
    if (record.runs.some((run) => rewritten.has(runId(run))))
      variables.set(name, { ...record, runs: record.runs.map(replaced) });
  }
}

/** Rewrites a dataset's older runs, beside any other commits, and gives how many there were. */
export async function rewriteOldRuns(folder: CubeFolder, options: RewriteOptions = {}): Promise<number> {
  const { maps, commitBytes = COMMIT_BYTES, signal } = options;
  const { variables } = await readSnapshot(folder);
  const old = [...variables.values()].flatMap((record) =>
    record.runs.filter((run) => !isFormat2(run)).map((run) => ({ record, run })),
  );
  const total = old.reduce((bytes, { run }) => bytes + decodedBytes(run), 0);
  let done = 0;
  const onProgress = (bytes: number): void => {
    done += bytes;
    options.onProgress?.(done, total);
  };
  for (let next = 0; next < old.length; ) {
    await withStaging(folder, async (staging) => {
      const rewritten = new Map<string, Format2Files>();
      for (const end = done + commitBytes; next < old.length && done < end; next++) {
        const { record, run } = old[next];
        rewritten.set(runId(run), await rewrite(staging.folder, record, run, { maps, onProgress, signal }));
      }
      await staging.commit((draft) => replaceRuns(draft, rewritten));
    });
  }
  return old.length;
}
