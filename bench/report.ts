export interface Row {
  name: string;
  ours: string;
  other?: string;
  /** The figure that the target is about. */
  result: string;
  target?: string;
  met?: boolean;
  /** How many times as fast as a peer, and the target for that, for the chart. */
  speedUp?: { measured: number; target: number };
}

export function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

export function rounded(value: number): string {
  return Number(value.toPrecision(value < 10 ? 2 : 3)).toLocaleString('en');
}

export function duration(ms: number): string {
  return ms < 1000 ? `${rounded(ms)} ms` : `${rounded(ms / 1000)} s`;
}

export function size(bytes: number): string {
  if (bytes >= 2 ** 30) return `${Number((bytes / 2 ** 30).toFixed(2))} GB`;
  return bytes < 2 ** 20 ? `${rounded(bytes / 1024)} KB` : `${rounded(bytes / 2 ** 20)} MB`;
}

export function faster(name: string, ours: number, theirs: number, target?: number): Row {
  const speedUp = theirs / ours;
  const judged = target
    ? { target: `${target}×`, met: speedUp >= target, speedUp: { measured: speedUp, target } }
    : {};
  return {
    name,
    ours: duration(ours),
    other: duration(theirs),
    result: `${rounded(speedUp)}× as fast`,
    ...judged,
  };
}

/** A ratio of ours to another figure that must stay within `most`. */
export function within(
  name: string,
  ours: number,
  other: number,
  most: number,
  show: (value: number) => string = duration,
): Row {
  const result = `${(ours / other).toFixed(2)}×`;
  return {
    name,
    ours: show(ours),
    other: show(other),
    result,
    target: `≤ ${most}×`,
    met: ours / other <= most,
  };
}

export function atMost(
  name: string,
  ours: number,
  most: number,
  show: (value: number) => string = String,
): Row {
  return { name, ours: show(ours), result: '', target: `≤ ${show(most)}`, met: ours <= most };
}

export const TABLE_HEAD =
  '| Case | rasterdrill | Compared with | Result | Target | Met |\n|---|--:|--:|--:|--:|---|';

export function tableRow({ name, ours, other = '', result, target = '', met }: Row): string {
  return `| ${name} | ${ours} | ${other} | ${result} | ${target} | ${met === undefined ? '' : met ? 'yes' : '**no**'} |`;
}

/** A bar for each speed-up that has a target, on a logarithmic scale, with a mark at the target. */
export function chart(rows: readonly Row[]): string {
  const bars = rows.flatMap(({ name, speedUp }) =>
    speedUp ? [{ name: name.replaceAll('`', ''), ...speedUp }] : [],
  );
  const [names, level, decade, bottom] = [370, 470, 165, 40 + bars.length * 24];
  const x = (ratio: number): number => Math.round(level + Math.log10(Math.max(0.3, ratio)) * decade);
  const title = 'Times as fast as the peer (the black mark is the target)';
  const parts = [
    `<rect width="100%" height="100%" fill="#fff"/><text x="${level}" y="22" font-weight="600">${title}</text>`,
    ...[0.5, 1, 2, 5, 10, 20, 50, 100].map(
      (tick) =>
        `<path d="M${x(tick)} 34V${bottom}" stroke="#ddd"/><text x="${x(tick)}" y="${bottom + 16}" text-anchor="middle">${tick}×</text>`,
    ),
    ...bars.map(({ name, measured, target }, i) => {
      const y = 40 + i * 24;
      const fill = measured >= target ? '#1d6b8c' : '#d9822b';
      return [
        `<text x="${names}" y="${y + 13}" text-anchor="end">${name}</text>`,
        `<rect x="${Math.min(level, x(measured))}" y="${y}" width="${Math.abs(x(measured) - level)}" height="17" fill="${fill}"/>`,
        `<path d="M${x(target)} ${y - 2}v21" stroke="#000" stroke-width="2"/>`,
        `<text x="${x(Math.max(measured, target)) + 6}" y="${y + 13}">${rounded(measured)}×</text>`,
      ].join('');
    }),
  ];
  const frame = `viewBox="0 0 860 ${bottom + 26}" font-family="sans-serif" font-size="12" fill="#222"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame}><title>${title}</title>\n${parts.join('\n')}\n</svg>\n`;
}
