import type { TimeValue } from '../../time/axis.ts';
import { listAt } from '../cells/cell-lists.ts';
import type { SeriesPlan } from '../plan.ts';
import type { Series } from '../read/series.ts';
import { distinct } from './names.ts';
import { timeColumnName, timeLabels } from './time-text.ts';

// The table with a row for each time and series, which `long` writes as CSV and `parquet` as Parquet.

export type Field = string | number | null | undefined;

/** A column has one field for all of a series' rows, or one for each of its times. */
export type Column = { name: string; type: 'time' | 'text' | 'number' } & (
  | { ofSeries(series: Series): Field }
  | { atTimes(series: Series): ArrayLike<Field> }
);

/** A series' rows. Under the statistic `values` a time has a row for each cell, and `times` says which time. */
export interface Rows {
  values: Float64Array;
  times?: Int32Array;
}

/** All columns but the last, which is `value`. Those that no series needs are left out. */
export function columnsOf(plan: SeriesPlan): Column[] {
  const { parameters, dated, times, batches, statistics, reducers } = plan;
  const targets = batches.flatMap((batch) => batch.targets);
  const type =
    times.axis.kind === 'dates' ? 'time' : times.axis.kind === 'numbers' && !dated ? 'number' : 'text';
  const labels = dated ? [] : timeLabels(times);
  const ofHead = (
    name: 'variable' | 'label' | 'statistic' | 'reducer' | 'units' | 'class' | 'covered' | 'distance',
    kind: Column['type'],
  ): Column => ({
    name,
    type: kind,
    ofSeries: ({ head }) => head[name],
  });
  const bound = (side: number): Column => ({
    name: side === 0 ? 'start' : 'end',
    type,
    atTimes: ({ head }) => (head.timeBounds ?? plan.timeBounds ?? []).map((span) => span[side]),
  });
  const chosen = targets.flatMap(({ select = {} }) => Object.entries(select));
  const named = new Set(chosen.flatMap(([name, value]) => (typeof value === 'string' ? name : [])));
  const dimensions = [...new Set(chosen.map(([name]) => name))].map(
    (name): Column => ({
      name,
      type: named.has(name) ? 'text' : 'number',
      ofSeries: ({ head }) => head.select?.[name],
    }),
  );
  const own: (Column | false | undefined)[] = [
    {
      name: timeColumnName(parameters),
      type,
      atTimes: ({ head }) => (dated ? [head.time as TimeValue] : labels),
    },
    dated && { name: 'step', type, ofSeries: ({ head }) => head.step },
    ...(parameters.timeBounds ? [bound(0), bound(1)] : []),
    ofHead('variable', 'text'),
    ofHead('label', 'text'),
    ofHead('statistic', 'text'),
    statistics.includes('shares') && ofHead('class', 'number'),
    reducers.length > 0 && {
      name: 'reducer',
      type: 'text',
      ofSeries: ({ head }) => head.reducer ?? reducers[0],
    },
    targets.some(({ covered }) => covered !== undefined) && ofHead('covered', 'number'),
    parameters.sample === 'nearest-valid' && ofHead('distance', 'number'),
    (reducers.length > 0 || parameters.transform === 'normals') && {
      name: 'steps',
      type: 'number',
      atTimes: ({ steps }) => steps ?? [],
    },
    ofHead('units', 'text'),
  ];
  const fixed = own.filter((column) => typeof column === 'object');
  const names = distinct(['value', ...[...fixed, ...dimensions].map(({ name }) => name)]).slice(
    1 + fixed.length,
  );
  const afterLabel = fixed.findIndex(({ name }) => name === 'label') + 1;
  return fixed.toSpliced(
    afterLabel,
    0,
    ...dimensions.map((column, index) => ({ ...column, name: names[index] })),
  );
}

export function rowsOf({ values }: Series): Rows {
  if (values instanceof Float64Array) return { values };
  const times = new Int32Array(values.ends.at(-1) ?? 0);
  for (const [step, end] of values.ends.entries()) times.fill(step, end - listAt(values, step).length, end);
  return { values: values.values.subarray(0, times.length), times };
}
