import { Fault } from '../../errors.ts';
import type { SeriesAnswer } from '../output/answer.ts';
import { seriesName } from '../output/names.ts';
import type { Chart, ChartLine } from './svg.ts';

type Series = SeriesAnswer['series'][number];

const MOST_LINES = 500;

function distinctOf(series: readonly Series[], member: 'variable' | 'label'): string[] {
  return [...new Set(series.map((one) => one[member]))];
}

function listed(names: readonly string[], what: string): string {
  return names.length > 3 ? `${names.length} ${what}` : names.join('; ');
}

function subtitleOf({
  dataset,
  period,
  reducer,
  yearStart,
  months,
  transform,
  reference,
  window,
}: SeriesAnswer): string {
  const parts = [
    dataset,
    period && `${reducer} of ${period === 'all' ? 'all steps' : `each ${period}`}`,
    yearStart && `years from month ${yearStart}`,
    months && `months ${months.join(', ')}`,
    transform && transform + (reference ? ` of ${reference}` : ''),
    window && `moving average of ${window}`,
  ];
  return parts.filter(Boolean).join(' · ');
}

/** Dated points become dots: each point is one time, and each kind of series one line. */
function datedLines({ series }: SeriesAnswer): Pick<Chart, 'times' | 'lines'> {
  const lines = new Map<string, ChartLine & { values: (number | null)[] }>();
  series.forEach((one, index) => {
    const label = seriesName({ head: one, named: false });
    const line = lines.get(label) ?? { label, units: one.units, values: series.map(() => null) };
    line.values[index] = one.values[0] as number | null;
    lines.set(label, line);
  });
  return { times: series.map(({ time }) => time as string), lines: [...lines.values()] };
}

/** What to draw for an answer of the series route. */
export function chartOf(whole: SeriesAnswer): Chart {
  // A series with no values has no line, and would only take the legend's room and colours from those that have.
  const filled = whole.series.filter(({ values }) => values.some((value) => value !== null));
  const answer = filled.length > 0 ? { ...whole, series: filled } : whole;
  const empty = whole.series.length - answer.series.length;
  const { series, time, calendar, timeUnits, timeZone, transform } = answer;
  const scatter = time.length === 0;
  if (series.some(({ statistic }) => statistic === 'values'))
    throw new Fault(
      'bad-request',
      'A chart has one value a step, and stats=values has many. Use stats=box, or write a .csv file.',
    );
  if (!scatter && series.length > MOST_LINES)
    throw new Fault(
      'too-large',
      `A chart takes up to ${MOST_LINES} series, and this has ${series.length}. Write a .csv file.`,
    );
  const [variables, places] = [distinctOf(series, 'variable'), distinctOf(series, 'label')];
  const named = distinctOf(whole.series, 'label').length > 1;
  const lines = series.map((one) => ({
    label: seriesName({ head: one, named }),
    variable: one.variable,
    units: one.units,
    values: one.values as (number | null)[],
  }));
  const dated = calendar !== null && transform !== 'normals';
  const model =
    dated && !['standard', 'proleptic_gregorian'].includes(calendar) ? `, ${calendar} calendar` : '';
  const chosen = series.length > 0 && Object.entries(series[0].select ?? {});
  const shared = (chosen || []).filter(([name, value]) =>
    series.every(({ select }) => select?.[name] === value),
  );
  return {
    title: `${listed(variables, 'variables')} at ${listed(places, 'places')}`,
    subtitle: [subtitleOf(answer), ...shared.map(([name, value]) => `${name} ${value}`)].join(' · '),
    calendar: dated ? calendar : undefined,
    timeLabel: dated
      ? `time (${timeZone ?? 'UTC'}${model})`
      : (timeUnits ?? (transform === 'normals' ? 'day' : 'step')),
    ...(scatter ? datedLines(answer) : { times: time, lines }),
    scatter,
    notes: [
      ...(empty > 0 ? [`Not drawn, for want of values: ${empty} of ${whole.series.length} series.`] : []),
      ...(answer.warnings ?? []).map(({ message }) => `Warning: ${message}`),
    ],
  };
}
