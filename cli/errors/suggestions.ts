// Most refusals quote what was typed and list what would do. From those, this works out what was probably meant.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { closestName } from '../../lib/errors.ts';

/** The words typed for the running command, and its flags' values by the flags' names. */
export interface Typed {
  words: readonly string[];
  values: ReadonlyMap<string, unknown>;
}

/** What other tools call the same thing. */
const OTHER_WORDS: Record<string, RegExp> = {
  mean: /^(average|avg)$/,
  min: /^minimum$/,
  max: /^maximum$/,
  sum: /^total$/,
  std: /^(stdev|stddev|sd)$/,
  day: /^daily$/,
  year: /^(annual|annually)$/,
  season: /^seasonal$/,
  cog: /^(geo)?tiff?$/,
  netcdf: /^nc$/,
  netcdf4: /^nc4$/,
};

const CHOICES =
  /(?:There are|It has|[Tt]hey are| are| has|one of)(?::|(?<=one of)) ([^\n]+?)\.?(?:\n|$| [A-Z][a-z]* [a-z])/;

function closestChoice(typed: string, choices: readonly string[]): string | undefined {
  const word = typed.toLowerCase();
  return (
    choices.find((choice) => choice !== typed && OTHER_WORDS[choice]?.test(word)) ??
    closestName(typed, choices) ??
    // A key that was held too long, in a name too short for any other slip to be told.
    choices.find((choice) => choice !== typed && choice.toLowerCase() === word.replace(/(.)\1+/g, '$1'))
  );
}

function amongChoices(message: string, { values }: Typed): string | undefined {
  const match = CHOICES.exec(message);
  if (!match) return undefined;
  const before = message.slice(0, match.index);
  const given = values.get(/^--[\w-]+/.exec(message)?.[0] ?? '');
  const typed =
    /asked for \(([^,)]+)\)/.exec(before)?.[1] ??
    /\bno [\w ]*?"([^"]+)"/i.exec(before)?.[1] ??
    /^(\S+) is not /.exec(before)?.[1] ??
    (typeof given === 'string' ? given : undefined);
  // The number nearest in spelling is not the one nearest in value.
  if (typed === undefined || Number.isFinite(Number(typed))) return undefined;
  const choice = closestChoice(typed, match[1].split(/, (?:and |or )?/));
  return choice && `Did you mean "${choice}"?`;
}

function amongFiles(message: string): string | undefined {
  const [, first, second] =
    /^There is no file (?:or folder )?(.+?)\.$|^(.+) cannot be read: there is no such file/.exec(message) ??
    [];
  const path = first ?? second;
  try {
    const name = path && closestName(basename(path), readdirSync(dirname(path)));
    return name && `Did you mean ${join(dirname(path), name)}?`;
  } catch {
    return undefined;
  }
}

/** 20/08/2017 can be one date only, and 03/08/2017 either of two. */
function asDate(message: string): string | undefined {
  const text = /"([^"]+)" is not a date/.exec(message)?.[1] ?? '';
  const [, year, month, day] = /^(\d{4})[/.]?(\d\d?)[/.]?(\d\d?)$/.exec(text) ?? [];
  const [, a, b, last] = /^(\d\d?)[/.-](\d\d?)[/.-](\d{4})$/.exec(text) ?? [];
  const readings = year
    ? [[year, month, day]]
    : last
      ? [
          [last, b, a],
          [last, a, b],
        ]
      : [];
  const dates = readings
    .map((parts) => parts.map((part) => part.padStart(2, '0')).join('-'))
    .filter((date) => Number.isFinite(Date.parse(date)));
  return dates.length > 0 ? `Did you mean ${[...new Set(dates)].join(' or ')}?` : undefined;
}

function spacedCoordinates({ words }: Typed): string | undefined {
  const isNumber = (word: string): boolean => /^,?-?[\d.]+,?$|^,$/.test(word);
  const at = words.findIndex((word, i) => /^--(point|bbox)$/.test(word) && isNumber(words[i + 2] ?? ''));
  if (at < 0) return undefined;
  const end = words.findIndex((word, i) => i > at + 1 && !isNumber(word));
  const numbers = words
    .slice(at + 1, end < 0 ? undefined : end)
    .join(',')
    .split(',')
    .filter(Boolean);
  return `Coordinates take commas and no spaces: ${words[at]} ${numbers.join(',')}`;
}

function forgottenRoot(message: string, { values }: Typed): string | undefined {
  const isDefault =
    values.has('--data') && !values.get('--data') && !values.get('--url') && !process.env.RASTERDRILL_DATA;
  return isDefault && /^There is no (uploaded )?dataset .*There are: none/.test(message)
    ? 'That is in the current folder: name another with --data, or a server with --url.'
    : undefined;
}

/** zod's words for a value that is not among the choices. */
export function plainChoices(message: string): string {
  return message.replace(
    /: Invalid option: expected one of ((?:"[^"]*"\|?)+)/g,
    (_, choices: string) => ` must be one of: ${choices.replaceAll('"', '').split('|').join(', ')}`,
  );
}

/** A sentence to add to an error, where it suggests nothing itself. */
export function suggestionFor(message: string, typed: Typed): string | undefined {
  if (message.includes('Did you mean')) return undefined;
  return (
    spacedCoordinates(typed) ??
    amongFiles(message) ??
    asDate(message) ??
    amongChoices(message, typed) ??
    forgottenRoot(message, typed)
  );
}
