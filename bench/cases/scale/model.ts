// The real planners of parts, runs and merges, run on descriptions alone. No value is made, so a layout's size is
// taken to be its decoded size.
import { gzipSync } from 'node:zlib';
import { LARGEST_DIRECT_MERGE_BYTES, planMerges } from '../../../lib/catalog/merging/plan.ts';
import { RunMerge } from '../../../lib/catalog/merging/run-merge.ts';
import { combined, pruned } from '../../../lib/catalog/records/combine.ts';
import type { VariableRecord } from '../../../lib/catalog/records/record.ts';
import { recordOf } from '../../../lib/catalog/records/record-of.ts';
import { bytesPerValue } from '../../../lib/codec/numbers.ts';
import type { Rectangle } from '../../../lib/cube/block.ts';
import { REMOTE_READS } from '../../../lib/cube/files/read-entries.ts';
import { segmentRectangles } from '../../../lib/cube/lattice.ts';
import { isFormat2 } from '../../../lib/cube/run.ts';
import { type Layout, type Segment, slabCount } from '../../../lib/cube/series/layout.ts';
import { planRuns } from '../../../lib/cube/writer.ts';
import { DEFAULT_PART_BYTES } from '../../../lib/ingest/pipeline/limits.ts';
import { planParts } from '../../../lib/ingest/pipeline/plan-parts.ts';
import type { SourceVariable } from '../../../lib/source/source.ts';

export interface Modelled {
  /** Of a warm point: at the end, and the most after any upload. */
  gets: number;
  mostGets: number;
  runs: number;
  /** Decoded bytes of the data, and of all the series indexes and records that were ever written. */
  finalBytes: number;
  indexBytesWritten: number;
  recordBytesWritten: number;
  jobs: number;
  mostParts: number;
  largestPartBytes: number;
}

function bytesIn({ steps, dataType }: Layout, { rows, columns }: Rectangle): number {
  return rows * columns * steps * bytesPerValue(dataType);
}

/** A unit's chunks lie together, and are fetched in reads of a bounded size. */
function getsOfPoint({ runs }: VariableRecord): number {
  return runs.filter(isFormat2).reduce((gets, { layout }) => {
    const chunkBytes =
      layout.unitWidth * layout.unitHeight * layout.slabSteps * bytesPerValue(layout.dataType);
    return gets + Math.ceil(slabCount(layout) / Math.floor(REMOTE_READS.largestRead / chunkBytes));
  }, 0);
}

/** What uploading these files one after another would write, and what a point would then cost. */
export function modelUploads(
  uploads: Iterable<SourceVariable>,
  {
    largestBytes = LARGEST_DIRECT_MERGE_BYTES,
    segmentBytes,
  }: { largestBytes?: number; segmentBytes?: number } = {},
): Modelled {
  const model = {
    gets: 0,
    mostGets: 0,
    runs: 0,
    finalBytes: 0,
    indexBytesWritten: 0,
    recordBytesWritten: 0,
    jobs: 0,
    mostParts: 0,
    largestPartBytes: 0,
  };
  const segmentsOf = (layout: Layout): Segment[] =>
    segmentRectangles(layout).map((area) => {
      model.indexBytesWritten += bytesIn(layout, area);
      return {
        key: `segments/${crypto.randomUUID()}.series`,
        bytes: bytesIn(layout, area),
        firstLevels: [0, 1, 1, 2, 2],
      };
    });
  let record: VariableRecord | undefined;
  const commit = (next: VariableRecord): VariableRecord => {
    record = pruned(next);
    model.recordBytesWritten += gzipSync(JSON.stringify(record), { level: 1 }).length;
    return record;
  };

  for (const variable of uploads) {
    const { dataType, grid, time } = variable;
    const stepBytes = grid.spec.width * grid.spec.height * bytesPerValue(dataType);
    const pieces = planParts(
      { format: 'model', variables: [variable], skipped: [] },
      DEFAULT_PART_BYTES,
    ).flat();
    const written = pieces.flatMap(({ start, end }) =>
      planRuns(dataType, grid.spec, end - start).map(({ first, layout }) => ({
        layer: 0,
        firstStep: start + first,
        layout,
        segments: segmentsOf(layout),
        maps: [],
      })),
    );
    model.finalBytes += stepBytes * time.values.length;
    const origin = { key: String(time.values[0]), version: '1', modified: 0 };
    let latest = commit(combined(record, recordOf(variable, origin, written, { gridFiles: {} })));
    for (let [plan] = planMerges(latest); plan; [plan] = planMerges(latest)) {
      const merge = RunMerge.of(latest, plan.runs, segmentBytes) as RunMerge;
      const segments = segmentsOf(merge.layout);
      model.jobs += Number(plan.bytes > largestBytes);
      model.mostParts = Math.max(model.mostParts, segments.length);
      model.largestPartBytes = Math.max(model.largestPartBytes, ...segments.map(({ bytes }) => bytes));
      latest = commit(
        merge.applyTo(
          latest,
          segments.map((segment) => ({ segment })),
        ),
      );
    }
    [model.gets, model.runs] = [getsOfPoint(latest), latest.runs.length];
    model.mostGets = Math.max(model.mostGets, model.gets);
  }
  return model;
}
