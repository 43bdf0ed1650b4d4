import type { Block } from '../../../cube/block.ts';
import { type TimeValue, timeLabel } from '../../../time/axis.ts';
import type { Warning } from '../../../warnings.ts';
import type { SourceVariable } from '../../source.ts';

/** The variable with only the steps `kept`, which ascend. */
function withSteps(variable: SourceVariable, kept: readonly number[], warnings: Warning[]): SourceVariable {
  const pick = <T>(all: readonly T[]): T[] => kept.map((step) => all[step]);
  const { time, intervals } = variable;
  return {
    ...variable,
    time: { ...time, values: pick(time.values) },
    intervals: intervals && {
      starts: pick(intervals.starts),
      ends: pick(intervals.ends),
      methods: pick(intervals.methods),
    },
    warnings: [...(variable.warnings ?? []), ...warnings],
    // Its steps are no longer the array's, so it cannot be read in place.
    array: undefined,
    packingOf: (layer, step) => variable.packingOf(layer, kept[step]),
    async *blocks({ start, end }, area, layer): AsyncIterable<Block> {
      for (let first = start, last = start; first < end; first = ++last) {
        while (last + 1 < end && kept[last + 1] === kept[last] + 1) last++;
        for await (const block of variable.blocks({ start: kept[first], end: kept[last] + 1 }, area, layer))
          yield { ...block, step: block.step - kept[first] + first };
      }
    },
  };
}

/**
 * Leaves each time once. A restarted model writes some times again, and the later step wins. A run that was cut
 * short leaves steps with no time, which are dropped. Nothing, if no step has a time.
 */
export function withDistinctTimes(variable: SourceVariable): SourceVariable | undefined {
  const { time } = variable;
  const lastStepAt = new Map<TimeValue, number>(time.values.map((value, step) => [value, step]));
  lastStepAt.delete(Number.NaN);
  const count = time.values.length;
  if (lastStepAt.size === count) return variable;
  if (lastStepAt.size === 0) return undefined;
  const missing = time.values.filter((value) => Number.isNaN(value)).length;
  if (lastStepAt.size === 1 && count - missing > 2) {
    const message = `All ${count} steps have the same time, so they are numbered from 1. Set "time" to the variable that holds their times, or set "timeStart" and "timeStep".`;
    return {
      ...variable,
      time: { kind: 'numbers', values: time.values.map((_, step) => step + 1) },
      intervals: undefined,
      warnings: [...(variable.warnings ?? []), { code: 'time-unreadable', message }],
    };
  }
  const repeated = time.values.filter((value, step) => (lastStepAt.get(value) ?? step) !== step);
  const warnings: Warning[] = [];
  if (repeated.length > 0) {
    const others = repeated.length > 1 ? `, and ${repeated.length - 1} more times are repeated` : '';
    warnings.push({
      code: 'repeated-time',
      message: `One file has the time ${timeLabel(time, repeated[0])} repeated${others}. The later step is used. If another variable holds the true times, set "time".`,
    });
  }
  if (missing > 0)
    warnings.push({
      code: 'missing-time',
      message: `In one file, ${missing} of ${count} steps have no time, and are left out. If another variable holds the times, set "time".`,
    });
  return withSteps(
    variable,
    [...lastStepAt.values()].sort((a, b) => a - b),
    warnings,
  );
}
