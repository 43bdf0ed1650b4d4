import { layerBy, type SharedDimensions, sharedDimensions } from '../../source/conventions/era5.ts';
import { checkAgreement, outlineOf } from './agreement.ts';
import type { Origin, Run, VariableRecord } from './record.ts';
import type { Repeats } from './run-length.ts';
import { liveBands, runsByLayer } from './winners.ts';

function renumbered(run: Run, number: (origin: number) => number): Run {
  const origins: Repeats<number> = [];
  for (const [old, count] of run.origins) {
    const [origin, last] = [old < 0 ? -1 : number(old), origins.at(-1)];
    if (last?.[0] === origin) last[1] += count;
    else origins.push([origin, count]);
  }
  return { ...run, origins };
}

function originName({ key, version }: Origin): string {
  return `${key}\0${version}`;
}

export function sameOrigin(a: Origin, b: Origin): boolean {
  return originName(a) === originName(b);
}

/** The record without runs that answer for no step, and without origins that no run names. */
export function pruned(record: VariableRecord): VariableRecord {
  const live = new Set<Run>();
  for (const runs of runsByLayer(record.runs).values()) {
    for (const [run, bands] of liveBands(runs, record.origins)) if (bands.length > 0) live.add(run);
  }
  const numbers = new Map<number, number>();
  const runs = record.runs
    .filter((run) => live.has(run))
    .map((run) =>
      renumbered(run, (origin) => numbers.get(origin) ?? numbers.set(origin, numbers.size).size - 1),
    );
  return { ...record, runs, origins: [...numbers.keys()].map((origin) => record.origins[origin]) };
}

/** The record without the steps that came from these origins; the same object if it has none of them. */
export function withdrawn(record: VariableRecord, origins: readonly Origin[]): VariableRecord {
  const names = new Set(origins.map(originName));
  const gone = record.origins.map((origin) => names.has(originName(origin)));
  if (!gone.includes(true)) return record;
  return pruned({
    ...record,
    runs: record.runs.map((run) => renumbered(run, (origin) => (gone[origin] ? -1 : origin))),
  });
}

/** A variable with another file's steps added, and not yet pruned. Refuses a file that does not belong to it. */
export function combined(stored: VariableRecord | undefined, arriving: VariableRecord): VariableRecord {
  if (!stored) return arriving;
  const [had, has] = [outlineOf(stored), outlineOf(arriving)];
  const time = checkAgreement(had, has);
  const shared = sharedDimensions(had.dimensions, has.dimensions) as SharedDimensions;
  const kept =
    shared.dimensions.length === stored.dimensions.length
      ? stored.runs
      : stored.runs.map((run) => ({ ...run, layer: layerBy(shared.stored, run.layer) }));
  const added = arriving.runs.map((run) => ({
    ...renumbered(run, (origin) => origin + stored.origins.length),
    layer: layerBy(shared.arriving, run.layer),
  }));
  return {
    ...stored,
    time,
    dimensions: shared.dimensions,
    origins: [...stored.origins, ...arriving.origins],
    runs: [...kept, ...added],
  };
}
