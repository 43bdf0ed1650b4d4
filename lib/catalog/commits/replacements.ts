import type { TimeValue } from '../../time/axis.ts';
import type { Origin, Run, VariableRecord } from '../records/record.ts';
import { fromProgressions, fromRepeats } from '../records/run-length.ts';
import { runsByLayer, winners } from '../records/winners.ts';

/** Steps that two files both hold, where a commit has made one of them the one that answers. */
export interface Replacement {
  winner: Origin;
  loser: Origin;
  variables: Set<string>;
  times: Set<TimeValue>;
}

export function originId({ key, version }: Origin): string {
  return `${key}\0${version}`;
}

/**
 * What arriving files replace, and what replaces them. The records hold the old runs and the new, not yet pruned.
 * An old step counts only if it still answered, so each replacement is told once.
 */
export function findReplacements(
  records: Iterable<VariableRecord>,
  arriving: readonly Origin[],
): Replacement[] {
  const arrivingIds = new Set(arriving.map(originId));
  const found = new Map<string, Replacement>();
  for (const { name, runs, origins } of records) {
    const ids = origins.map(originId);
    const isNew = (run: Run): boolean => run.origins.some(([origin]) => arrivingIds.has(ids[origin]));
    for (const layer of runsByLayer(runs).values()) {
      const newRuns = layer.filter(isNew);
      if (newRuns.length === 0 || layer.length === 1) continue;
      const now = winners(layer, origins);
      const note = (time: TimeValue, loser: number): void => {
        const winner = now.get(time)?.origin ?? loser;
        if (loser < 0 || ids[winner] === ids[loser]) return;
        const pair = `${ids[winner]}\0${ids[loser]}`;
        const replacement = found.get(pair) ?? {
          winner: origins[winner],
          loser: origins[loser],
          variables: new Set(),
          times: new Set(),
        };
        replacement.variables.add(name);
        replacement.times.add(time);
        found.set(pair, replacement);
      };
      const oldRuns = layer.filter((run) => !isNew(run));
      for (const [time, { origin }] of winners(oldRuns, origins)) note(time, origin);
      for (const run of newRuns) {
        const times = fromProgressions(run.times);
        for (const [band, origin] of fromRepeats(run.origins).entries()) note(times[band], origin);
      }
    }
  }
  return [...found.values()];
}
