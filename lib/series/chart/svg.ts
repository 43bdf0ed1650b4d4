import type { Calendar } from '../../time/calendar.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import { tickLabels, timeTicks } from '../../time/ticks.ts';

// Draws series as an SVG file. It uses nothing of Node's, so that a browser can offer the same chart.

type Values = readonly (number | null)[];

export interface ChartLine {
  label: string;
  /** One for each time. */
  values: Values;
  /** Lines in other units get a panel of their own. */
  units?: string;
  /** What it measures, for the axis. */
  variable?: string;
  colour?: string;
  band?: { low: Values; high: Values };
}

export interface Chart {
  title: string;
  subtitle?: string;
  /** As answers show them: dates, numbers or names. */
  times: readonly (string | number)[];
  /** Set if the times are dates. */
  calendar?: Calendar | null;
  timeLabel: string;
  /** Of lines that name none. */
  units?: string;
  lines: readonly ChartLine[];
  /** Draws dots that are not joined. */
  scatter?: boolean;
  /** Printed under the chart. */
  notes?: readonly string[];
}

interface Scale {
  at(value: number): number;
  ticks: { value: number; label: string }[];
}

const [WIDTH, LEFT, RIGHT, LINE_HEIGHT] = [900, 84, 870, 17];
/** About the width of a character of the text, which no font is at hand to measure. */
const CHARACTER = 6.6;
/** Okabe and Ito's colours, which people with any colour vision tell apart, and three more. */
const COLOURS = '#0072b2 #d55e00 #009e73 #cc79a7 #e69f00 #56b4e9 #000000 #7f7f7f #882255 #999933'.split(' ');
const DASHES = ['none', '6 3', '2 3'];
const UNNAMED = '#d0d0d0';
const MOST_IN_LEGEND = COLOURS.length * DASHES.length;
/** Up to this many steps, each value gets a dot. */
const FEW_STEPS = 60;

function text(x: number, y: number, content: string, attributes = ''): string {
  // XML has no way to write most control characters.
  const plain = content
    .replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, ' ')
    .replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
  return `<text x="${round(x)}" y="${round(y)}"${attributes && ` ${attributes}`}>${plain}</text>`;
}

function round(pixels: number): number {
  return Math.round(pixels * 10) / 10;
}

function shortened(content: string, most: number): string {
  return content.length > most ? `${content.slice(0, most - 1)}…` : content;
}

function extentOf(lists: readonly Values[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists)
    for (const value of list) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return low <= high ? [low, high] : [0, 1];
}

/** Multiples of 1, 2 or 5 times a power of ten, which reach past both ends. */
function roundTicks([low, high]: [number, number], most: number): Scale['ticks'] {
  const pad = high - low > Math.abs(low) * 1e-9 ? 0 : Math.abs(low) / 10 || 1;
  const least = (high - low + 2 * pad) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const [first, last] = [Math.floor((low - pad) / step + 1e-9), Math.ceil((high + pad) / step - 1e-9)];
  const size = Math.max(Math.abs(first), Math.abs(last)) * step;
  return Array.from({ length: last - first + 1 }, (_, i) => {
    const value = Number(((first + i) * step).toPrecision(12));
    return {
      value,
      label: value !== 0 && (size >= 1e7 || size < 1e-3) ? value.toExponential() : String(value),
    };
  });
}

/** Where each time lies along the axis, and the axis. Dates are drawn by the clock that they are written in. */
function timeScale({ times, calendar }: Chart): { places: number[]; scale: Scale } {
  const places = times.map((time, index) => {
    if (typeof time === 'number') return time;
    return calendar
      ? (parseTimeSpan(calendar, time.replace(/[+-]\d\d:\d\d(:\d\d)?$/, ''))?.start ?? 0)
      : index;
  });
  const [from, to] = extentOf([places]);
  const at = (value: number): number =>
    LEFT + 12 + (to > from ? (value - from) / (to - from) : 0.5) * (RIGHT - LEFT - 24);
  const every = Math.ceil(times.length / 12);
  let ticks = places.flatMap((value, i) =>
    i % every === 0 ? { value, label: shortened(String(times[i]), 10) } : [],
  );
  if (calendar) {
    const instants = to > from ? timeTicks(calendar, from, to, 9) : [];
    const values = instants.length > 1 ? instants : [...new Set([from, to])];
    ticks = tickLabels(calendar, values).map((label, i) => ({ value: values[i], label }));
  } else if (typeof times[0] === 'number' && every > 1) {
    ticks = roundTicks([from, to], 9).filter(({ value }) => value >= from && value <= to);
  }
  return { places, scale: { at, ticks } };
}

/** The runs of steps that have values. */
function runsOf(values: Values): number[][] {
  const runs: number[][] = [];
  values.forEach((value, step) => {
    if (value === null) return;
    if ((values[step - 1] ?? null) === null) runs.push([]);
    runs[runs.length - 1].push(step);
  });
  return runs;
}

/** Of the steps in each column of pixels, the first, lowest, highest and last, which draw as all of them would. */
function thinned(run: readonly number[], xs: readonly number[], values: Values): number[] {
  const kept: number[] = [];
  for (let first = 0, next = 0; first < run.length; first = next) {
    let [low, high] = [run[first], run[first]];
    for (; next < run.length && Math.round(xs[run[next]]) === Math.round(xs[run[first]]); next++) {
      if (Number(values[run[next]]) < Number(values[low])) low = run[next];
      if (Number(values[run[next]]) > Number(values[high])) high = run[next];
    }
    kept.push(...new Set([run[first], Math.min(low, high), Math.max(low, high), run[next - 1]]));
  }
  return kept;
}

function strokeOf({ colour }: ChartLine, index: number): { colour: string; stroke: string } {
  // A line that the legend does not name must not look like one that it does.
  const usual = index < MOST_IN_LEGEND ? COLOURS[index % COLOURS.length] : UNNAMED;
  const own = colour && /^#[\da-f]{3,8}$/i.test(colour) ? colour : usual;
  const dashes = DASHES[Math.floor(index / COLOURS.length) % DASHES.length];
  return { colour: own, stroke: `stroke="${own}" stroke-dasharray="${dashes}"` };
}

function lineMarks(
  line: ChartLine,
  index: number,
  xs: readonly number[],
  y: Scale,
  scatter = false,
): string[] {
  const { colour, stroke } = strokeOf(line, index);
  const corners = (run: readonly number[], values: Values): string[] =>
    thinned(run, xs, values).map((step) => `${round(xs[step])},${round(y.at(values[step] as number))}`);
  const { low = [], high = [] } = line.band ?? {};
  const bands = runsOf(low.map((value, step) => ((high[step] ?? null) === null ? null : value))).map(
    (run) => `M${[...corners(run, high), ...corners(run, low).reverse()].join(' ')}Z`,
  );
  const runs = runsOf(line.values);
  const dotted = runs.filter((run) => scatter || run.length === 1 || xs.length <= FEW_STEPS).flat();
  const dots = new Set(dotted.flatMap((step) => `M${corners([step], line.values)}h0.01`));
  const joined = scatter
    ? []
    : runs.filter((run) => run.length > 1).map((run) => `M${corners(run, line.values).join(' ')}`);
  return [
    bands.length > 0 && `<path d="${bands.join('')}" fill="${colour}" fill-opacity="0.18"/>`,
    joined.length > 0 &&
      `<path d="${joined.join('')}" fill="none" ${stroke} stroke-width="${xs.length > 800 ? 1 : 1.6}"/>`,
    dots.size > 0 &&
      `<path d="${[...dots].join('')}" stroke="${colour}" stroke-width="5" stroke-linecap="round"/>`,
  ].filter((mark) => typeof mark === 'string');
}

function panel(
  chart: Chart,
  units: string | undefined,
  [top, bottom]: number[],
  xs: readonly number[],
  x: Scale,
): string[] {
  const lines = [...chart.lines.entries()].filter(([, line]) => (line.units ?? chart.units) === units);
  const ticks = roundTicks(
    extentOf(lines.flatMap(([, { values, band }]) => [values, band?.low ?? [], band?.high ?? []])),
    6,
  );
  const [low, high] = [ticks[0].value, ticks[ticks.length - 1].value];
  const y: Scale = { ticks, at: (value) => bottom - ((value - low) / (high - low)) * (bottom - top) };
  const grid = [
    ...ticks.map(({ value }) => `M${LEFT},${round(y.at(value))}H${RIGHT}`),
    ...x.ticks.map(({ value }) => `M${round(x.at(value))},${top}V${bottom + 4}`),
  ];
  const name = shortened(
    [...new Set(lines.map(([, { variable, label }]) => variable ?? label))].join(', '),
    20,
  );
  const title = units && units !== '1' ? `${name} (${units})` : name;
  const empty = lines.every(([, { values }]) => values.every((value) => value === null));
  return [
    `<path d="${grid.join('')}" stroke="#e2e2e2"/><path d="M${LEFT},${top}V${bottom}H${RIGHT}" fill="none" stroke="#555"/>`,
    ...ticks.map(({ value, label }) => text(LEFT - 7, y.at(value) + 4, label, 'text-anchor="end"')),
    text(
      -(top + bottom) / 2,
      18,
      shortened(title, (bottom - top) / CHARACTER),
      'transform="rotate(-90)" text-anchor="middle"',
    ),
    ...(empty
      ? [text((LEFT + RIGHT) / 2, (top + bottom) / 2 - 8, 'Every value is missing', 'text-anchor="middle"')]
      : []),
    ...lines.flatMap(([index, line]) => lineMarks(line, index, xs, y, chart.scatter)),
  ];
}

/** The legend, and the height at which it ends. */
function legend({ lines }: Chart, top: number): [string[], number] {
  const more = lines.length - MOST_IN_LEGEND;
  let [x, y] = [LEFT, top];
  const entries = lines.slice(0, MOST_IN_LEGEND + 1).map((line, index) => {
    const label = index < MOST_IN_LEGEND ? shortened(line.label, 70) : `and ${more} more`;
    const width = 52 + label.length * CHARACTER;
    if (x > LEFT && x + width > RIGHT) [x, y] = [LEFT, y + LINE_HEIGHT];
    const key =
      index < MOST_IN_LEGEND
        ? `<path d="M${round(x)},${y - 4}h22" ${strokeOf(line, index).stroke} stroke-width="2.5"/>`
        : '';
    x += width;
    return key + text(x - width + 28, y, label);
  });
  return [entries, y];
}

export function chartSvg(chart: Chart): string {
  const { places, scale: x } = timeScale(chart);
  const xs = places.map(x.at);
  const panels = [...new Set(chart.lines.map(({ units }) => units ?? chart.units))];
  const height = panels.length > 1 ? 200 : 330;
  const parts = [text(LEFT, 28, shortened(chart.title, 85), 'font-size="16" font-weight="bold"')];
  if (chart.subtitle) parts.push(text(LEFT, 47, shortened(chart.subtitle, 120), 'fill="#555"'));
  let bottom = 40;
  for (const units of panels) {
    parts.push(...panel(chart, units, [bottom + 24, bottom + 24 + height], xs, x));
    bottom += 24 + height;
  }
  const rows = x.ticks.map(({ label }) => label.split('\n'));
  x.ticks.forEach(({ value }, tick) => {
    for (const [row, label] of rows[tick].entries())
      parts.push(text(x.at(value), bottom + 19 + 14 * row, label, 'text-anchor="middle"'));
  });
  bottom += 26 + 14 * Math.max(1, ...rows.map(({ length }) => length));
  parts.push(text((LEFT + RIGHT) / 2, bottom, chart.timeLabel, 'text-anchor="middle"'));
  const [entries, legendEnd] = legend(chart, bottom + 24);
  const notes = (chart.notes ?? []).flatMap(
    (note) => shortened(note, 480).match(/\S.{0,118}(?=\s|$)|\S{119}/g) ?? [],
  );
  parts.push(
    ...entries,
    ...notes.map((note, row) => text(LEFT, legendEnd + 24 + 15 * row, note, 'fill="#8a4b00"')),
  );
  const whole = legendEnd + 18 + (notes.length > 0 ? 9 + 15 * notes.length : 0);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${whole}" viewBox="0 0 ${WIDTH} ${whole}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222" stroke-linejoin="round">`,
    text(0, 0, chart.title).replace(/^<text[^>]*>(.*)<\/text>$/, '<title>$1</title>'),
    `<rect width="${WIDTH}" height="${whole}" fill="#fff"/>`,
    ...parts,
    '</svg>\n',
  ].join('\n');
}
