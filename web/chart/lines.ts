import { groupBy } from '../../lib/lists.ts';
import type { SeriesAnswer } from '../../lib/series/output/answer.ts';

export type Values = (number | null)[];

export interface Line {
  label: string;
  colour: string;
  values: Values;
  /** Shaded around the line. `spread` is half its height, where it is as wide on both sides. */
  band?: { low: Values; high: Values; spread?: Values };
}

/** What the answer holds for one place. */
export interface PlaceSeries {
  outside: boolean;
  lines: Omit<Line, 'colour'>[];
}

type Series = SeriesAnswer['series'][number];

const ENSEMBLE = /member|ensemble|reali[sz]ation|^(number|ens|run)$/i;

/** Whether a dimension's values are equally likely runs, which are drawn as one band and not as a line each. */
export function isEnsemble(dimension: string): boolean {
  return ENSEMBLE.test(dimension);
}

/** A second series of the same label is the first one's uncertainty or standard deviation. */
function lineOf([main, second]: Series[]): Omit<Line, 'colour'> {
  const [values, spread] = [main.values, second?.values] as Values[];
  const edge = (sign: number): Values =>
    values.map((value, at) => (value === null || spread[at] === null ? null : value + sign * spread[at]));
  return {
    label: main.label || main.variable,
    values,
    band: spread && { low: edge(-1), high: edge(1), spread },
  };
}

/** The members' mean, in a band from the lowest to the highest. */
function ensembleLine(label: string, members: readonly Values[]): Omit<Line, 'colour'> {
  const overMembers = (combine: (present: number[]) => number): Values =>
    members[0].map((_, at) => {
      const present = members.flatMap((values) => values[at] ?? []);
      return present.length > 0 ? combine(present) : null;
    });
  return {
    label,
    values: overMembers((present) => present.reduce((sum, value) => sum + value) / present.length),
    band: {
      low: overMembers((present) => Math.min(...present)),
      high: overMembers((present) => Math.max(...present)),
    },
  };
}

/** The answer's series by the label of their place. `every` is the dimension of which all values were asked for. */
export function seriesByPlace({ series }: SeriesAnswer, every: string | undefined): Map<string, PlaceSeries> {
  const placeOf = ({ label, select }: Series): string => {
    const suffix = every === undefined ? undefined : `${every}=${select?.[every]}`;
    return suffix && label.endsWith(suffix) ? label.slice(0, -suffix.length - 1) : label;
  };
  return new Map(
    [...groupBy(series, placeOf)].map(([place, own]) => {
      const lines = [...groupBy(own, ({ label }) => label).values()].map(lineOf);
      const members = every && isEnsemble(every) && lines.map(({ values }) => values);
      const outside = own[0].outside === true;
      return [place, { outside, lines: members ? [ensembleLine(place || own[0].variable, members)] : lines }];
    }),
  );
}
