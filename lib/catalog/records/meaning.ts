// What a variable's files said about the meaning of its numbers: intervals, traits and warnings.
import { suspectedFillWarning } from '../../cube/suspected-fills.ts';
import type { Traits } from '../../source/traits.ts';
import type { TimeValue } from '../../time/axis.ts';
import type { StepIntervals, StepMethod } from '../../time/intervals.ts';
import { distinctWarnings, type Warning } from '../../warnings.ts';
import { hasStepsOfFormat1, type Run, type VariableRecord } from './record.ts';
import { fromProgressions, fromRepeats, toProgressions, toRepeats } from './run-length.ts';
import { bandsInTimeOrder, liveBands, runsByLayer, type TimedBand } from './winners.ts';

/** A thousand files may each raise the same doubt under their own name. */
const MOST_WARNINGS_OF_A_KIND = 3;

export function packIntervals({ starts, ends, methods }: StepIntervals): NonNullable<Run['intervals']> {
  return { starts: toProgressions(starts), ends: toProgressions(ends), methods: toRepeats(methods) };
}

function unpackIntervals({ starts, ends, methods }: NonNullable<Run['intervals']>): StepIntervals {
  return {
    starts: fromProgressions(starts) as number[],
    ends: fromProgressions(ends) as number[],
    methods: fromRepeats(methods),
  };
}

/** The intervals of some bands of several runs, or nothing where no run has any. Other bands are instants. */
export function intervalsOfBands(bands: readonly TimedBand[]): StepIntervals | undefined {
  if (!bands.some(({ run }) => run.intervals)) return undefined;
  const unpacked = new Map<Run, StepIntervals | undefined>();
  const all = { starts: [] as number[], ends: [] as number[], methods: [] as StepMethod[] };
  for (const { run, band, time } of bands) {
    if (!unpacked.has(run)) unpacked.set(run, run.intervals && unpackIntervals(run.intervals));
    const own = unpacked.get(run);
    all.starts.push(own?.starts[band] ?? Number(time));
    all.ends.push(own?.ends[band] ?? Number(time));
    all.methods.push(own?.methods[band] ?? 'instant');
  }
  return all;
}

/**
 * The interval of each of the variable's times. A variable that still has steps from format 1 has none: placing
 * some steps by their stamps and others by their intervals would put two months into one.
 */
export function intervalsOf(record: VariableRecord, times: readonly TimeValue[]): StepIntervals | undefined {
  if (hasStepsOfFormat1(record) || !record.runs.some((run) => run.intervals)) return undefined;
  const byTime = new Map<TimeValue, TimedBand>();
  for (const runs of runsByLayer(record.runs).values()) {
    const bands = bandsInTimeOrder(liveBands(runs, record.origins));
    if (bands.length === times.length) return intervalsOfBands(bands);
    for (const band of bands) if (!byTime.has(band.time)) byTime.set(band.time, band);
  }
  return intervalsOfBands(times.map((time) => byTime.get(time) as TimedBand));
}

/** Format 1 kept no hint of a running total, but ERA5-Land's are told by their names and their 0.1° grid. */
function isEra5LandTotal({ name, units = '', grid }: VariableRecord): boolean {
  const isTotal =
    /^(tp|sf|smlt|s{0,2}ro|ssrd?|strd?|slhf|sshf|p?ev?|es|eva\w+)$/.test(name) && /^[mJ]\b/.test(units);
  const width =
    grid.kind === 'affine'
      ? grid.transform[1]
      : grid.kind === 'rectilinear'
        ? grid.xEdges[1] - grid.xEdges[0]
        : 0;
  return isTotal && Math.abs(width - 0.1) < 1e-3;
}

/** What any of the variable's files said. `steps` is the length of its time axis. */
export function traitsOf(record: VariableRecord, steps: number): Traits {
  const { origins } = record;
  const { timeless, suspectedFills, ...traits }: Traits = Object.assign(
    {},
    ...origins.map((one) => one.traits),
  );
  const fills = [...new Set(origins.flatMap((one) => one.traits?.suspectedFills ?? []))].sort(
    (a, b) => a - b,
  );
  // Format 1 did not note whether a file had a time dimension, so there one step is taken for none.
  const isTimeless = steps === 1 && origins.every((one) => !one.traits || one.traits.timeless);
  return {
    ...traits,
    ...(isTimeless && { timeless: true }),
    ...(hasStepsOfFormat1(record) && isEra5LandTotal(record) && { mayAccumulate: true }),
    ...(fills.length > 0 && { suspectedFills: fills }),
  };
}

function isStampedAtEnd({ times, intervals }: Run): boolean {
  if (!intervals) return false;
  const { starts, ends } = unpackIntervals(intervals);
  return fromProgressions(times).some((time, band) => time === ends[band] && starts[band] < ends[band]);
}

/** The doubts that every answer about the variable repeats. */
export function warningsOf(record: VariableRecord): Warning[] {
  const counts = new Map<string, number>();
  const warnings = distinctWarnings(record.origins.flatMap((origin) => origin.warnings ?? [])).filter(
    ({ code }) =>
      (counts.set(code, (counts.get(code) ?? 0) + 1).get(code) as number) <= MOST_WARNINGS_OF_A_KIND,
  );
  if (hasStepsOfFormat1(record) && record.runs.some(isStampedAtEnd)) {
    warnings.push({
      code: 'periods-by-stamp',
      message:
        `The steps of "${record.name}" are stamped at the end of the time that they cover, but some were stored ` +
        'without their intervals, so periods go by the stamps. Ingest the older files again to place them rightly.',
    });
  }
  return warnings;
}

/** What to tell whoever ingests these variables: their own doubts, and any suspected fills. */
export function ingestWarnings(records: readonly VariableRecord[]): Warning[] {
  return distinctWarnings(
    records.flatMap((record) => {
      const fills = traitsOf(record, 0).suspectedFills;
      return [...warningsOf(record), ...(fills ? [suspectedFillWarning(record.name, fills)] : [])];
    }),
  );
}
