import type { Calendar } from './calendar.ts';
import { MONTH_NAMES, strptime } from './strptime.ts';

const YEAR = '(?<!\\d)(?<Y>1[89]\\d\\d|20\\d\\d|2100)';
const MONTH = '(?<m>0[1-9]|1[0-2])';
const NAMED_MONTH = `(?<![a-z])(?<b>${MONTH_NAMES.flatMap((name) => [name, name.slice(0, 3)]).join('|')})(?![a-z])`;
// Digits before a letter, as in `_10m`, are no hour.
const CLOCK =
  '(?:(?:[T_. -]|[_.-][ST])?(?<H>[01]\\d|2[0-3])(?:[:_.h-]?(?<M>[0-5]\\d)(?:[:_.-]?(?<S>[0-5]\\d))?)?(?=z|utc|h(?![a-z])|[^a-z\\d]|$))?(?!\\d)';
/** A number after a month or a year may be a dekad, a week or a quarter, and would be lost. */
const NO_MORE_NUMBERS = '(?![_. -]?[a-uw-z]{0,5}\\d)';

/** From the most telling form to the least. */
const FORMS = [
  // NASA's names give the day of acquisition after an A, and then the time of production.
  `(?<![a-z\\d])A${YEAR}(?<j>\\d{3})(?:\\.(?<H>[01]\\d|2[0-3])(?<M>[0-5]\\d))?(?!\\d)`,
  `${YEAR}(?<gap>[-_./]?)${MONTH}\\k<gap>(?<d>[0-3]\\d)${CLOCK}`,
  `${YEAR}(?:[_.]?doy)?(?<j>[0-3]\\d\\d)${CLOCK}`,
  `(?<!\\d)(?<d>[0-3]?\\d)[-_. ]?${NAMED_MONTH}[-_. ]?${YEAR}${CLOCK}`,
  `${YEAR}[-_./]?${MONTH}${NO_MORE_NUMBERS}`,
  `${YEAR}[-_. ]?${NAMED_MONTH}${NO_MORE_NUMBERS}`,
  `${NAMED_MONTH}[-_. ]?${YEAR}${NO_MORE_NUMBERS}`,
  `(?<!(?<![a-z\\d.])\\d+[-_./])${YEAR}(?![a-z\\d])${NO_MORE_NUMBERS}`,
].map((form) => new RegExp(form, 'gi'));

/** Beside this, a date is the start of a forecast, which all its files share. */
const FORECAST_HOUR = /[._-]fh?\d{3}(?![a-z\d])/i;
const SEASON = /(?<![a-z])(djf|mam|jja|son|spring|summer|autumn|fall|winter|[qh][1-4])(?![a-z\d])/i;

/** A date in a name, and how much of it the name gives. `day` stands for any finer time too. */
export interface NamedDate {
  start: number;
  span: 'year' | 'month' | 'day';
}

/** How much of a date a strptime pattern gives. */
export function spanOfPattern(pattern: string): NamedDate['span'] {
  return /%[djF]/.test(pattern) ? 'day' : /%[mbB]/.test(pattern) ? 'month' : 'year';
}

/** The one date in a file name or a band description. Nothing where there is none, or a choice. */
export function guessDate(text: string, calendar: Calendar): number | undefined {
  return guessNamedDate(text, calendar)?.start;
}

export function guessNamedDate(text: string, calendar: Calendar): NamedDate | undefined {
  if (FORECAST_HOUR.test(text)) return undefined;
  for (const form of FORMS) {
    const matches = [...text.matchAll(form)];
    if (matches.length === 0) continue;
    const dates = matches.map(({ groups = {} }) => {
      const fields = Object.entries(groups).filter(([letter, value]) => value && letter !== 'gap');
      const pattern = fields.map(([letter]) => `%${letter}`).join(' ');
      return strptime(pattern, fields.map(([, value]) => value).join(' '), calendar);
    });
    const onlyYear = form === FORMS.at(-1);
    if (onlyYear && (SEASON.test(text) || new RegExp(NAMED_MONTH, 'i').test(text))) return undefined;
    const years = new Set(text.match(new RegExp(`${YEAR}(?!\\d)`, 'g')));
    if (onlyYear && years.size > 1) return undefined;
    const span = spanOfPattern(`%${Object.keys(matches[0].groups ?? {}).join('%')}`);
    return new Set(dates).size === 1 && dates[0] !== undefined ? { start: dates[0], span } : undefined;
  }
  return undefined;
}

/** Folders that each give one part of a date, from the most parts to the fewest. */
const FOLDER_PATTERNS = ['%Y/%m/%d/%H', '%Y/%m/%d', '%Y/%b/%d', '%Y/%j', '%Y/%m', '%Y/%b'];

/** The date that the innermost folders of a path give: `2020/02/04`, `year=2020/month=2`, `S2A_20200204_L2A`. */
export function guessFolderDate(folders: readonly string[], calendar: Calendar): NamedDate | undefined {
  const isMonth = (folder: string): boolean => new RegExp(`^${NAMED_MONTH}$`, 'i').test(folder);
  const innermost = folders.findLastIndex((folder) => /\d/.test(folder) || isMonth(folder));
  const parts = folders.slice(0, innermost + 1).map((folder) => folder.replace(/^[a-z]+=/i, ''));
  for (const pattern of FOLDER_PATTERNS) {
    const text = parts.slice(-pattern.split('/').length).join('/');
    // A day of the year has three digits: `2020/12` is a month.
    const fits = new RegExp(`^${YEAR}/`).test(text) && pattern.endsWith('%j') === /\/\d{3}$/.test(text);
    const start = fits ? strptime(pattern, text, calendar) : undefined;
    if (start !== undefined) return { start, span: spanOfPattern(pattern) };
  }
  return innermost < 0 ? undefined : guessNamedDate(parts[innermost], calendar);
}
