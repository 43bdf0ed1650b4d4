// Files of one series have names that differ only by dates, counters and their variables' names.

const EXTENSIONS =
  /(\.(nc[34]?|cdf|h[45]|hdf[45]?|he[245]|gri?b[12]?|g?tiff?|zarr|asc|bil|bip|bsq|img|jp2|dat|zip|tar|tgz|gz|bz2))+$/i;
/** What a browser or a file manager adds to a second download of one name. */
const COPY_MARK = / ?\(\d+\)$| (- )?copy( \d+)?$/i;
/** Download services name files by a hash or a UUID. */
const HASH =
  /(?<![a-z\d])([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|(?=[a-f]*\d)(?=\d*[a-f])[\da-f]{16,})(?![a-z\d])/gi;
/** A date or a time stamp within a word, as in `A2020153` and `20200601T0000Z`. */
const STAMP = /(\d{6,}|(?<!\d)(1[7-9]|2[0-3])\d\d(?!\d))(t\d+)?z?/gi;
const MONTH =
  /^(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?|nov(ember)?|dec(ember)?)\d*$/i;
/** Forecast hours and cycles, and numbered parts. */
const COUNTER = /^((f|t|m|q|doy|day|month|step|part|file|chunk|out(put)?)\d+[hz]?|\d+[hz]|\d+t\d+z?)$/i;
/** How people tell apart two downloads of one thing. */
const SEQUEL = /^([a-d]|old|new|part|first|second|early|late)$/i;

/** A number is part of a date or a counter where it is padded, stands next to a year, or ends the name. */
function isDateOrCounter(words: readonly string[], at: number, afterDate: boolean): boolean {
  const word = words[at];
  if (!/^\d+$/.test(word)) return false;
  if (afterDate || /^0\d/.test(word)) return word.length <= 4;
  const beforeYear = words.slice(at + 1, at + 3).some((next) => /^\d{4}$/.test(next));
  return word.length <= 2 && (at === words.length - 1 || (beforeYear && Number(word) <= 31));
}

/** The words of a file's name and folders, without its dates and counters. */
export function lastingWords(name: string): string[] {
  const parts = name.replace(EXTENSIONS, '').replace(COPY_MARK, '').replace(HASH, '').split('/');
  let afterDate = false;
  return parts.flatMap((part) => {
    const words = part.split(/[^\p{L}\p{N}]+/u).filter(Boolean);
    return words.flatMap((word, at) => {
      const undated = word.replace(STAMP, '');
      const passes = isDateOrCounter(words, at, afterDate) || MONTH.test(undated) || COUNTER.test(undated);
      afterDate = undated !== word || passes;
      return passes || !undated ? [] : undated;
    });
  });
}

/** The same for all files of a series. A raster's one variable has no name of its own, so there every word counts. */
export function seriesKey(name: string, variables: readonly string[]): string {
  const own = new Set(variables.flatMap((variable) => variable.toLowerCase().split(/[^\p{L}\p{N}]+/u)));
  const isNamed = !variables.includes('value');
  return lastingWords(name)
    .map((word) => word.toLowerCase())
    .filter((word) => !isNamed || !(own.has(word) || SEQUEL.test(word)))
    .join(' ');
}

/** A name for a dataset of these files: the words that they all have, or else the first file's variable. */
export function seriesName(names: readonly string[], variable: string): string {
  const [first, ...others] = names.map(lastingWords);
  const shared = first.filter((word) => others.every((words) => words.includes(word)));
  return [...new Set(shared)].join('_').slice(0, 100) || variable.replaceAll('/', '_').replace(/^\./, '');
}

export function withoutExtension(name: string): string {
  return name.replace(EXTENSIONS, '');
}
