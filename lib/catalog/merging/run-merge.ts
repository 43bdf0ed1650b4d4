import type { Rectangle } from '../../cube/block.ts';
import { blocksOfRuns, type CopiedRun } from '../../cube/blocks-of-run.ts';
import { segmentRectangles } from '../../cube/lattice.ts';
import { mapsOfBands } from '../../cube/maps/layout.ts';
import type { Packing } from '../../cube/packing.ts';
import { isFormat2, joinRanges, type ValueRange } from '../../cube/run.ts';
import { type Layout, planLayout, type Segment } from '../../cube/series/layout.ts';
import { SeriesWriter } from '../../cube/series/writer.ts';
import { type CubeFolder, isList, withWritingSpace } from '../../cube/writer.ts';
import type { StepRange } from '../../time/axis.ts';
import { cellAreasOf } from '../records/cell-areas.ts';
import { intervalsOfBands, packIntervals } from '../records/meaning.ts';
import type { Run, VariableRecord } from '../records/record.ts';
import { fromRepeats, toProgressions, toRepeats } from '../records/run-length.ts';
import { gridFileReader } from '../records/stored-variable.ts';
import { placementsOf } from '../records/time-axis.ts';
import { bandsInTimeOrder, layerKey, liveBands, type TimedBand } from '../records/winners.ts';
import { runId } from './plan.ts';

export interface WrittenSegment {
  segment: Segment;
  range?: ValueRange;
}

/** The live bands of the named runs, by id, or nothing if the record no longer has them all. */
function liveBandsOf(record: VariableRecord, ids: readonly string[]): Map<Run, StepRange[]> | undefined {
  const named = new Set(ids);
  const runs = record.runs.filter((run) => named.has(runId(run)));
  if (runs.length < named.size) return undefined;
  const key = layerKey(runs[0].layer);
  const live = liveBands(
    record.runs.filter(({ layer }) => layerKey(layer) === key),
    record.origins,
  );
  return new Map(runs.map((run) => [run, live.get(run) as StepRange[]]));
}

/**
 * The merging of some runs' series indexes into one. Each segment of the result is written by itself, so the depth
 * of a run does not depend on the size of the grid. The maps stay where they are.
 */
export class RunMerge {
  readonly layout: Layout;
  readonly #record: VariableRecord;
  readonly #live: Map<Run, StepRange[]>;
  readonly #bands: TimedBand[];
  readonly #packings: Packing[];

  /** Nothing if the record no longer has all the runs. */
  static of(record: VariableRecord, ids: readonly string[], segmentBytes?: number): RunMerge | undefined {
    const live = liveBandsOf(record, ids);
    return live && new RunMerge(record, live, segmentBytes);
  }

  private constructor(record: VariableRecord, live: Map<Run, StepRange[]>, segmentBytes?: number) {
    this.#record = record;
    this.#live = live;
    this.#bands = bandsInTimeOrder(live);
    const own = new Map([...live.keys()].map((run) => [run, fromRepeats(run.packings)]));
    this.#packings = fromRepeats(toRepeats(this.#bands.map(({ run, band }) => own.get(run)?.[band] ?? {})));
    const { dataType, width, height } = this.#bands[0].run.layout;
    this.layout = planLayout(
      { dataType, width, height, steps: this.#bands.length, isList: isList(record.grid) },
      segmentBytes,
    );
  }

  get areas(): Rectangle[] {
    return segmentRectangles(this.layout);
  }

  async writeSegment(folder: CubeFolder, number: number, signal?: AbortSignal): Promise<WrittenSegment> {
    const [layout, area, packings] = [this.layout, this.areas[number], this.#packings];
    const axis = this.#bands.map(({ time }) => time);
    const sources = [...this.#live].map(
      ([run, bands]): CopiedRun => ({ files: run, placements: placementsOf(run, bands, axis) }),
    );
    // In time order, each slab is whole, and leaves the disk, before the next begins.
    sources.sort((a, b) => (a.placements[0]?.step ?? 0) - (b.placements[0]?.step ?? 0));
    const hasMaps = sources.some(({ files }) => isFormat2(files) && files.maps.length > 0);
    const cellAreas = await cellAreasOf(this.#record.grid, gridFileReader(folder, this.#record));
    return withWritingSpace(folder, async (destination, room) => {
      const writer = new SeriesWriter(destination, room, {
        layout,
        area,
        packings,
        cellAreas,
        hasMaps,
        signal,
      });
      for await (const block of blocksOfRuns(folder, sources, area, signal)) await writer.add(block);
      if (!writer.isComplete) throw new Error('The merged runs did not give every cell once.');
      return { segment: writer.segments[number], range: writer.range };
    });
  }

  /** A later record with the merged run in place of its sources; the same record if a commit has made it unfit. */
  applyTo(record: VariableRecord, written: readonly WrittenSegment[]): VariableRecord {
    const copied = new Map([...this.#live].map(([run, bands]) => [runId(run), bands]));
    const now = liveBandsOf(record, [...copied.keys()]);
    // A band comes back to life when the file that had replaced it is withdrawn, and the copy then lacks it.
    const wasCopied = (run: Run, { start, end }: StepRange): boolean =>
      (copied.get(runId(run)) as StepRange[]).some((range) => range.start <= start && end <= range.end);
    if (!now || ![...now].every(([run, bands]) => bands.every((range) => wasCopied(run, range))))
      return record;

    // Other commits renumber origins and withdraw them, so they are taken from the runs as they are now.
    const origins = new Map([...now.keys()].map((run) => [runId(run), fromRepeats(run.origins)]));
    const bands = this.#bands;
    const intervals = intervalsOfBands(bands);
    const [first] = now.keys();
    const merged: Run = {
      layout: this.layout,
      segments: written.map(({ segment }) => segment),
      maps: mapsOfBands(
        bands.map(({ run, band }) => ({ maps: isFormat2(run) ? run.maps : undefined, band })),
      ),
      range: joinRanges(written.map(({ range }) => range)),
      layer: first.layer,
      times: toProgressions(bands.map(({ time }) => time)),
      packings: toRepeats(this.#packings),
      origins: toRepeats(bands.map(({ run, band }) => origins.get(runId(run))?.[band] ?? -1)),
      intervals: intervals && packIntervals(intervals),
    };
    return {
      ...record,
      runs: record.runs.flatMap((run) => (run === first ? merged : now.has(run) ? [] : run)),
    };
  }
}
