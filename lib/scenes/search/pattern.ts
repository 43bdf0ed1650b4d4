import { resolve } from 'node:path';
import { Fault } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import { DATE_FIELDS, type DateField, type DateFields, spanOf } from './date-fields.ts';

export type Token =
  | { kind: 'text'; text: string }
  | { kind: 'any' }
  | { kind: 'one'; allowed: RegExp }
  | { kind: 'placeholder'; name: string; width?: number }
  | { kind: 'date'; field: DateField };

/** The tokens between two slashes, or `**` for any number of folders. */
export type Segment = readonly Token[] | '**';

export interface Pattern {
  /** The folder that the plain start of the pattern names. Ends in a slash. */
  folder: string;
  segments: Segment[];
  placeholders: string[];
  dated: boolean;
}

/** What a key has given to the pattern's fields. A field that comes twice must have one value. */
export interface Bindings {
  values: Readonly<Record<string, string>>;
  date: DateFields;
}

export const UNBOUND: Bindings = { values: {}, date: {} };

const MOST_TOKENS = 60;
const MOST_DEAD_ENDS = 100_000;
const TOKEN = /%(-?.?)|\{([^{}]*)\}|\*+|\?|\[(!?)([^\]]+)\]|[{}]|[^%{}*?[]+|\[/gs;

function wrong(text: string, problem: string): Fault {
  return new Fault('bad-request', `The pattern ${text} ${problem}.`);
}

/** Numbers are the same whatever their zero padding. */
export function canonical(value: string): string {
  return /^\d+(\.0+)?$/.test(value) ? value.replace(/\.0+$/, '').replace(/^0+(?=\d)/, '') : value;
}

export function parseTokens(text: string): Token[] {
  const tokens: Token[] = [];
  const expanded = text.replace(/%[%F]/g, (code) => (code === '%F' ? '%Y-%m-%d' : code));
  for (const [whole, code, name, negated, members] of expanded.matchAll(TOKEN)) {
    if (code === '%') tokens.push({ kind: 'text', text: '%' });
    else if (code !== undefined) {
      const field = DATE_FIELDS[code];
      const known = Object.keys(DATE_FIELDS).map((key) => `%${key}`);
      if (!field) throw wrong(text, `has the unknown field ${whole}. Use ${known.join(' ')} %F, or %% for %`);
      tokens.push({ kind: 'date', field });
    } else if (name !== undefined || whole === '{' || whole === '}') {
      const [, own, width] = /^([A-Za-z]\w*)(?::0?([1-9]\d?)[ds]?)?$/.exec(name ?? '') ?? [];
      if (!own || own in Object.prototype)
        throw wrong(
          text,
          `has ${whole}, which is no placeholder. Write a name in braces, such as {tile}, or with its width, such as {utm:2}`,
        );
      tokens.push({ kind: 'placeholder', name: own, width: width ? Number(width) : undefined });
    } else if (whole[0] === '*') tokens.push({ kind: 'any' });
    else if (whole === '?') tokens.push({ kind: 'one', allowed: /./s });
    else if (members) {
      try {
        const allowed = new RegExp(`[${negated && '^'}${members.replace(/[\\^[]/g, '\\$&')}]`);
        tokens.push({ kind: 'one', allowed });
      } catch {
        throw wrong(text, `has the range ${whole}, which runs backwards`);
      }
    } else tokens.push({ kind: 'text', text: whole });
  }
  if (tokens.length > MOST_TOKENS) throw wrong(text, `has more than ${MOST_TOKENS} parts in one name`);
  return tokens;
}

export function placeholdersOf(tokens: readonly Token[]): string[] {
  return [...new Set(tokens.flatMap((token) => (token.kind === 'placeholder' ? [token.name] : [])))];
}

/** Warns of placeholders that touch, where neither a width nor a known value says where one ends. */
export function widthWarnings(segments: readonly Segment[], known: readonly string[]): Warning[] {
  const runs: Extract<Token, { kind: 'placeholder' }>[][] = [];
  for (const tokens of segments.filter((segment) => segment !== '**')) {
    for (const [i, token] of tokens.entries()) {
      if (token.kind !== 'placeholder') continue;
      if (tokens[i - 1]?.kind === 'placeholder') runs[runs.length - 1].push(token);
      else runs.push([token]);
    }
  }
  const settled = new Set([...known, ...runs.filter(({ length }) => length === 1).map(([{ name }]) => name)]);
  return runs
    .filter((run) => run.filter(({ name, width }) => !width && !settled.has(name)).length > 1)
    .map((run) => ({
      code: 'placeholder-width',
      message: `Nothing says where each of ${run.map(({ name }) => `{${name}}`).join('')} ends, so all but the last take one character. Give them widths, as in {utm:2}{lat:1}{sq:2}.`,
    }));
}

export function parsePattern(source: string): Pattern {
  const scheme = /^[a-z][a-z0-9+.-]+:\/\//i.exec(source)?.[0] ?? '';
  if (scheme && scheme !== 's3://')
    throw new Fault(
      'bad-request',
      `A pattern is searched in a folder or on s3://, not on ${scheme}. For a STAC catalog, use --stac.`,
    );
  const names = source.slice(scheme.length).split('/');
  const special = names.findIndex((name) => /[%{}*?[]/.test(name));
  const split = special < 0 ? names.length - 1 : special;
  if (scheme && !(split > 0 && names[0])) throw wrong(source, 'must be a plain bucket name and then a key');
  const rest = names.slice(split);
  if (rest.at(-1) === '') throw wrong(source, 'names a folder. End it with the files, such as *.tif');
  if (rest.some((name) => /^\.{0,2}$/.test(name))) throw wrong(source, 'has an empty, . or .. part');
  if (rest.at(-1) === '**') rest.push('*');
  const segments = rest.map((name): Segment => (name === '**' ? name : parseTokens(name)));
  const tokens = segments.flatMap((segment) => (segment === '**' ? [] : segment));
  const units = new Set(tokens.flatMap((token) => (token.kind === 'date' ? [token.field.unit] : [])));
  // A field that is read and then dropped would merge scenes of different times.
  const needs = {
    month: 'year',
    dayOfYear: 'year',
    day: 'month',
    hour: 'day',
    minute: 'hour',
    second: 'minute',
  };
  if (units.has('dayOfYear')) units.add('month').add('day');
  for (const unit of units) {
    const needed = unit === 'year' ? unit : needs[unit];
    if (!units.has(needed as 'year')) throw wrong(source, `gives part of a date, but not its ${needed}`);
  }
  const plain = names.slice(0, split).map((name) => `${name}/`);
  const folder = scheme ? scheme + plain.join('') : resolve(plain.join('')).replace(/\/?$/, '/');
  return { folder, segments, placeholders: placeholdersOf(tokens), dated: units.size > 0 };
}

/**
 * Reads a name by the tokens, or gives nothing. Wildcards take as little as they can, so the first date in a
 * name counts. `possible` says whether placeholders can have these values, which settles `{h}{v}`.
 */
export function matchName(
  tokens: readonly Token[],
  name: string,
  known: Bindings = UNBOUND,
  possible: (values: Bindings['values']) => boolean = () => true,
): Bindings | undefined {
  // Without this memory, a few wildcards would take exponential time.
  const failed = new Set<string>();

  function* choices(token: Token, at: number, bound: Bindings): Generator<[number, Bindings]> {
    if (token.kind === 'text') {
      if (name.startsWith(token.text, at)) yield [at + token.text.length, bound];
    } else if (token.kind === 'one') {
      if (at < name.length && token.allowed.test(name[at])) yield [at + 1, bound];
    } else if (token.kind === 'any') {
      for (let end = at; end <= name.length; end++) yield [end, bound];
    } else if (token.kind === 'date') {
      const { unit, widths, read } = token.field;
      for (const width of widths) {
        const value = at + width <= name.length ? read(name.slice(at, at + width)) : undefined;
        if (value === undefined || (bound.date[unit] ?? value) !== value) continue;
        const date = { ...bound.date, [unit]: value };
        if (spanOf(date)) yield [at + width, { ...bound, date }];
      }
    } else {
      const earlier = bound.values[token.name];
      const last = Math.min(name.length, at + (token.width ?? Infinity));
      for (let end = at + (token.width ?? 1); end <= last; end++) {
        const text = name.slice(at, end);
        if (earlier !== undefined && canonical(earlier) !== canonical(text)) continue;
        const values = { ...bound.values, [token.name]: earlier ?? text };
        if (possible(values)) yield [end, { ...bound, values }];
      }
    }
  }

  const from = (index: number, at: number, bound: Bindings): Bindings | undefined => {
    if (index === tokens.length) return at === name.length ? bound : undefined;
    const place = JSON.stringify([index, at, bound]);
    if (failed.has(place)) return undefined;
    const next = tokens[index + 1];
    for (const [end, grown] of choices(tokens[index], at, bound)) {
      if (next?.kind === 'text' && !name.startsWith(next.text, end)) continue;
      const found = from(index + 1, end, grown);
      if (found) return found;
    }
    if (failed.add(place).size > MOST_DEAD_ENDS)
      throw new Fault(
        'bad-request',
        `The pattern can be read in too many ways on ${name}. Put plain text between its placeholders, or give them widths, such as {utm:2}.`,
      );
    return undefined;
  };
  return from(0, 0, known);
}
