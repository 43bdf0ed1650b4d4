import { groupBy } from '../../lists.ts';
import { DAY_MS } from '../../time/calendar.ts';
import type { TimeSpan } from '../../time/iso.ts';
import { agree, type DateFields, fieldsOfDay, spanOf } from './date-fields.ts';
import { type Bindings, canonical, type Token } from './pattern.ts';

/** Placeholder values that go together, in canonical form. All tiles name the same placeholders. */
export type Tile = Readonly<Record<string, string>>;

/** The scenes that are wanted. An open end of the range is infinite. */
export interface Wanted {
  range: TimeSpan;
  tiles?: readonly Tile[];
}

/** A request brings up to a thousand names, so a few short prefixes beat many long ones. */
const MOST_DATE_PREFIXES = 16;
const MOST_PREFIXES = 1000;
const MOST_DAYS = 40_000;
const WIDEST_PADDING = 6;

export function tilesWith(tiles: readonly Tile[], values: Bindings['values']): Tile[] {
  const entries = Object.entries(values).map(([name, value]) => [name, canonical(value)]);
  return tiles.filter((tile) => entries.every(([name, value]) => (tile[name] ?? value) === value));
}

function spellings(value: string, width?: number): string[] {
  if (!/^\d+$/.test(value)) return [value];
  if (width) return [value.padStart(width, '0')];
  const widths = Math.max(1, WIDEST_PADDING - value.length + 1);
  return Array.from({ length: widths }, (_, zeros) => '0'.repeat(zeros) + value);
}

function daysWanted(known: DateFields, range: TimeSpan): DateFields[] | undefined {
  const span = spanOf(known) as TimeSpan;
  const first = Math.floor(Math.max(span.start, range.start) / DAY_MS);
  const count = Math.ceil(Math.min(span.end, range.end) / DAY_MS) - first;
  if (!(count <= MOST_DAYS)) return undefined;
  return Array.from({ length: count }, (_, day) => fieldsOfDay(first + day)).filter((day) =>
    agree(known, day),
  );
}

/** One way in which a name can start, with the days and tiles that would start so. */
interface Start {
  text: string;
  days?: readonly DateFields[];
  tiles?: readonly Tile[];
}

/** The ways to go on by one token, or nothing where it could be anything. */
function continuations(token: Token, start: Start, known: Bindings): Start[] | undefined {
  const then = (text: string, narrowed = {}): Start => ({ ...start, ...narrowed, text: start.text + text });
  if (token.kind === 'text') return [then(token.text)];
  if (token.kind === 'date') {
    const { unit, write } = token.field;
    if (known.date[unit] !== undefined) return [then(write(known.date[unit]))];
    if (start.days?.[0]?.[unit] === undefined) return undefined;
    return [...groupBy(start.days, (day) => write(day[unit] as number))].map(([text, days]) =>
      then(text, { days }),
    );
  }
  if (token.kind !== 'placeholder') return undefined;
  const value = known.values[token.name];
  if (value !== undefined && !/^\d+$/.test(value)) return [then(value)];
  if (start.tiles?.[0]?.[token.name] === undefined) return undefined;
  return [...groupBy(start.tiles, (tile) => tile[token.name])].flatMap(([text, tiles]) =>
    spellings(text, token.width).map((spelling) => then(spelling, { tiles })),
  );
}

/**
 * Prefixes that cover every wanted name of one folder, none of them the start of another. `whole` says that
 * they are the names themselves.
 */
export function prefixesFor(
  tokens: readonly Token[],
  known: Bindings,
  { range, tiles }: Wanted,
): { prefixes: string[]; whole: boolean } {
  const days = tokens.some(({ kind }) => kind === 'date') ? daysWanted(known.date, range) : undefined;
  let starts: Start[] = [{ text: '', days, tiles: tiles && tilesWith(tiles, known.values) }];
  let most = MOST_DATE_PREFIXES;
  let whole = true;
  for (const token of tokens) {
    const options = starts.map((start) => continuations(token, start, known));
    const next = options.flatMap((option) => option ?? []);
    if (options.includes(undefined) || next.length > MOST_PREFIXES) {
      whole = false;
      break;
    }
    if (token.kind === 'placeholder') most = Math.max(most, next.length);
    if (next.length <= most) {
      starts = next;
      continue;
    }
    // The days 001 to 031 are covered by 00, 01, 02 and 03.
    const cut = (by: number): Set<string> => new Set(next.map(({ text }) => text.slice(0, -by)));
    if (cut(1).size <= most) starts = [...cut(1)].map((text) => ({ text }));
    whole = false;
    break;
  }
  const prefixes: string[] = [];
  for (const text of starts.map((start) => start.text).sort())
    if (prefixes.length === 0 || !text.startsWith(prefixes[prefixes.length - 1])) prefixes.push(text);
  return { prefixes, whole: whole && prefixes.length === starts.length };
}
