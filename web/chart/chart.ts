import uPlot from 'uplot';
import type { Calendar } from '../../lib/time/calendar.ts';
import { parseTimeSpan } from '../../lib/time/iso.ts';
import { tickLabels, timeTicks } from '../../lib/time/ticks.ts';
import { byId, element, shortNumber, shortTime, shownUnits } from '../dom.ts';
import type { TimeLabel } from '../time-labels.ts';
import type { Line, Values } from './lines.ts';

export interface ChartData {
  time: (string | number)[];
  calendar?: Calendar | null;
  units: string;
  lines: Line[];
}

const AXIS = {
  stroke: '#56666f',
  font: '12px system-ui, sans-serif',
  grid: { stroke: '#edf1f3', width: 1 },
  ticks: { show: false },
};
const TICK_PIXELS = 90;

function timeAxis({ time, calendar }: ChartData): { positions: number[]; axis: uPlot.Axis } {
  if (typeof time[0] === 'number')
    return { positions: time as number[], axis: { values: (_, ticks) => ticks.map(String) } };
  // Without its offset a label is in local time, which is what the ticks should show.
  const local = (label: TimeLabel): string => String(label).replace(/(T.*)[+-]\d\d:\d\d$/, '$1');
  const instants = calendar ? time.map((label) => parseTimeSpan(calendar, local(label))?.start) : [];
  if (!calendar || time.length === 1 || instants.includes(undefined)) {
    return {
      positions: [...time.keys()],
      axis: { space: 160, values: (_, ticks) => ticks.map((tick) => shortTime(time[tick] ?? '')) },
    };
  }
  const splits: uPlot.Axis.Splits = (plot, _, from, to) =>
    timeTicks(calendar, from, to, plot.width / TICK_PIXELS);
  return {
    positions: instants as number[],
    axis: { splits, values: (_, ticks) => tickLabels(calendar, ticks) },
  };
}

/** A value between two gaps has no line, so it needs a dot. */
function loneValues(values: Values): number[] {
  return values.flatMap((value, at) =>
    value !== null && (values[at - 1] ?? null) === null && (values[at + 1] ?? null) === null ? at : [],
  );
}

export class Chart {
  readonly #box = byId('chart');
  #plot: uPlot | undefined;

  readonly #onPicked: (time: TimeLabel) => void;
  readonly #mark = element('div', { className: 'mark' });
  #time: readonly TimeLabel[] = [];
  #marked = -1;

  constructor(onPicked: (time: TimeLabel) => void) {
    this.#onPicked = onPicked;
    new ResizeObserver(() => this.#fit()).observe(this.#box);
    byId('unzoom').addEventListener('click', () => this.#plot?.setData(this.#plot.data));
    this.#box.tabIndex = 0;
    this.#box.addEventListener('keydown', (event) => this.#onKey(event));
  }

  clear(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
  }

  /** Draws a rule at the time that the map shows, or none for -1. */
  mark(at: number): void {
    this.#marked = at;
    const plot = this.#plot;
    const left = plot && at >= 0 ? plot.valToPos(plot.data[0][at], 'x') : -1;
    this.#mark.hidden = !(left >= 0 && left <= (plot?.over.clientWidth ?? 0) + 1);
    this.#mark.style.left = `${left}px`;
  }

  #pick(): void {
    const at = this.#plot?.cursor.idx;
    if (typeof at === 'number') this.#onPicked(this.#time[at]);
  }

  draw(chart: ChartData): void {
    this.clear();
    this.#time = chart.time;
    const { positions, axis } = timeAxis(chart);
    const data: Values[] = chart.lines.map(({ values }) => values);
    const bands: uPlot.Band[] = [];
    const series = chart.lines.map(
      ({ label, colour, values, band }): uPlot.Series => ({
        label,
        stroke: colour,
        width: 1.6,
        points: {
          fill: colour,
          size: 5,
          filter: (_plot, _index, shown) => (shown ? null : loneValues(values)),
        },
        value(_plot, value, _index, at) {
          if (value === null || at === null) return '–';
          const [spread, low, high] = [band?.spread?.[at], band?.low[at], band?.high[at]];
          if (typeof spread === 'number') return `${shortNumber(value, 5)} ± ${shortNumber(spread, 3)}`;
          if (typeof low !== 'number' || typeof high !== 'number') return shortNumber(value, 5);
          return `${shortNumber(value, 5)} (${shortNumber(low, 5)} to ${shortNumber(high, 5)})`;
        },
      }),
    );
    for (const { colour, band } of chart.lines) {
      if (!band) continue;
      for (const edge of [band.high, band.low]) {
        data.push(edge);
        series.push({ class: 'unseen', stroke: 'transparent', points: { show: false } });
      }
      bands.push({ series: [data.length - 1, data.length], fill: `${colour}2e` });
    }
    const timeSeries: uPlot.Series = {
      label: 'Time',
      value: (_plot, _value, _index, at) => (at === null ? '–' : shortTime(chart.time[at])),
    };
    const noteZoom = ({ scales: { x } }: uPlot): void => {
      byId('unzoom').hidden =
        Number(x.min) <= positions[0] && Number(x.max) >= positions[positions.length - 1];
    };
    const options: uPlot.Options = {
      width: 300,
      height: 200,
      padding: [8, 36, 0, 0],
      scales: { x: { time: false, range: (_, from, to) => (from === to ? [from - 1, to + 1] : [from, to]) } },
      axes: [
        { ...AXIS, ...axis, size: 36 },
        {
          ...AXIS,
          size: 56,
          label: shownUnits(chart.units),
          labelSize: 16,
          labelFont: AXIS.font,
          values: (_, ticks) => ticks.map((tick) => shortNumber(tick, 6)),
        },
      ],
      series: [timeSeries, ...series],
      bands,
      legend: { markers: { width: 0, fill: (_, index) => chart.lines[index - 1]?.colour ?? 'transparent' } },
      hooks: { setScale: [noteZoom], draw: [() => this.mark(this.#marked)] },
    };
    this.#plot = new uPlot(options, [positions, ...data], this.#box);
    this.#plot.over.append(this.#mark);
    // uPlot holds back the click that ends a drag.
    this.#plot.over.addEventListener('click', () => this.#pick());
    this.#box.ariaLabel = `Chart of ${chart.lines.length} series. Arrow keys step through the values, Enter maps one, and plus and minus zoom.`;
    this.#fit();
  }

  #fit(): void {
    if (!this.#plot) return;
    const { clientWidth: width, clientHeight: height } = this.#box;
    this.#plot.root.style.width = `${width}px`;
    const legend = this.#plot.root.querySelector('.u-legend')?.clientHeight ?? 0;
    this.#plot.setSize({ width, height: Math.max(150, height - legend - 2) });
  }

  #onKey(event: KeyboardEvent): void {
    const plot = this.#plot;
    if (event.key === 'Enter') this.#pick();
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const zoom = { '+': 0.5, '=': 0.5, '-': 2 }[event.key];
    if (!plot || !(step || zoom) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const times = plot.data[0];
    const at = Math.max(0, Math.min(times.length - 1, (plot.cursor.idx ?? -1) + (step ?? 0)));
    const { min = 0, max = 0 } = plot.scales.x;
    if (zoom || times[at] < min || times[at] > max) {
      const half = ((max - min) * (zoom ?? 1)) / 2;
      const range = {
        min: Math.max(times[0], times[at] - half),
        max: Math.min(times[times.length - 1], times[at] + half),
      };
      plot.batch(() => plot.setScale('x', range));
    }
    plot.setCursor({ left: plot.valToPos(times[at], 'x'), top: 10 });
  }
}
