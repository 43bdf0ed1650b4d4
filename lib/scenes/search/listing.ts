import { forEachLimited } from '../../concurrency.ts';
import { Fault, isFault, listNames } from '../../errors.ts';
import { isSidecar } from '../../source/sidecars.ts';
import { isObject, type Listed } from '../../store/store.ts';
import type { Warning } from '../../warnings.ts';
import type { Region } from '../geometry/region.ts';
import type { SearchSettings } from '../request.ts';
import type { Archive } from './archive.ts';
import { namingOf } from './band-names.ts';
import { spanOf } from './date-fields.ts';
import type { Match } from './match.ts';
import {
  type Bindings,
  matchName,
  type Pattern,
  parsePattern,
  parseTokens,
  type Token,
  UNBOUND,
  widthWarnings,
} from './pattern.ts';
import { prefixesFor, tilesWith, type Wanted } from './prefixes.ts';
import { tilesMeeting } from './tile-grid.ts';
import { timeRange } from './time-range.ts';

/** A folder that may hold wanted names for one segment of the pattern. */
interface Place {
  folder: string;
  segment: number;
  known: Bindings;
}

const LISTINGS_AT_ONCE = 24;
const NAMES_SHOWN = 12;

async function nothingMatches(archive: Archive, tried: string, source: string): Promise<Fault> {
  const { store, base } = archive;
  const parent = (key: string): string => key.slice(0, key.lastIndexOf('/') + 1);
  let folder = parent(tried);
  const names: string[] = [];
  for (; ; folder = parent(folder.slice(0, -1))) {
    for await (const listed of store.list(folder, { shallow: true })) {
      if (names.push((isObject(listed) ? listed.key : listed.folder).slice(folder.length)) > NAMES_SHOWN)
        break;
    }
    if (names.length > 0 || !folder) break;
  }
  const shown = listNames(names.slice(0, NAMES_SHOWN)) + (names.length > NAMES_SHOWN ? ' and more' : '');
  const there = names.length > 0 ? `holds: ${shown}` : 'is empty or absent';
  return new Fault(
    'not-found',
    `No scene matches ${source}. The search got as far as the prefix ${base}${tried}, and ${base}${folder} ${there}.`,
  );
}

/** A key with its band cut out. Only the last place that spells it is, as a band `1` may be a tile's number too. */
function withoutBand(key: string, band: string | undefined): string {
  const at = band === undefined ? -1 : key.lastIndexOf(band);
  return at < 0 ? key : `${key.slice(0, at)}{band}${key.slice(at + (band as string).length)}`;
}

/** Walks down the pattern a folder at a time, listing only prefixes that wanted names can have. In time and key order. */
async function findMatches(
  archive: Archive,
  { segments }: Pattern,
  wanted: Wanted,
  source: string,
  signal?: AbortSignal,
): Promise<Match[]> {
  const { range, tiles } = wanted;
  const possible = tiles && ((values: Bindings['values']): boolean => tilesWith(tiles, values).length > 0);
  const matches = new Map<string, Match>();
  let tried = archive.folder;

  /** Notes a name that fits, and gives the place under it if it is a folder. */
  const consider = ({ folder, segment, known }: Place, listed: Listed): Place | undefined => {
    const tokens = segments[segment];
    if (tokens === '**') return isObject(listed) ? undefined : { folder: listed.folder, segment, known };
    if (isObject(listed) !== (segment === segments.length - 1)) return undefined;
    const name = (isObject(listed) ? listed.key : listed.folder.slice(0, -1)).slice(folder.length);
    // As in a shell, wildcards pass over hidden files, such as the `._` twins that macOS leaves.
    if (name.startsWith('.') && tokens[0].kind !== 'text') return undefined;
    if (isObject(listed) && isSidecar(name)) return undefined;
    const bound = matchName(tokens, name, known, possible);
    const span = bound && spanOf(bound.date);
    if (!bound || !span || span.end <= range.start || span.start >= range.end) return undefined;
    if (!isObject(listed)) return { folder: listed.folder, segment: segment + 1, known: bound };
    const time = Number.isFinite(span.start) ? span.start : undefined;
    if (!matches.has(listed.key))
      matches.set(listed.key, {
        ...listed,
        time,
        until: time === undefined ? undefined : span.end,
        values: bound.values,
        sceneId: withoutBand(listed.key, bound.values.band),
      });
    return undefined;
  };

  for (let places: Place[] = [{ folder: archive.folder, segment: 0, known: UNBOUND }]; places.length > 0; ) {
    const deeper: (Place | undefined)[] = [];
    const listings = places.flatMap((place) => {
      const tokens = segments[place.segment];
      if (tokens === '**') {
        deeper.push({ ...place, segment: place.segment + 1 });
        return [{ place, prefix: place.folder }];
      }
      const { prefixes, whole } = prefixesFor(tokens, place.known, wanted);
      const isFolder = place.segment < segments.length - 1;
      if (whole && isFolder && prefixes.length === 1) {
        deeper.push(consider(place, { folder: `${place.folder}${prefixes[0]}/` }));
        return [];
      }
      // A level of tile folders is short, and one listing of it costs less than one for each spelling.
      const chosen = isFolder && !hasDate(tokens) && prefixes.length > 1 ? [commonStart(prefixes)] : prefixes;
      return chosen.map((prefix) => ({ place, prefix: place.folder + prefix }));
    });
    tried = listings[0]?.prefix ?? tried;
    await forEachLimited(listings, LISTINGS_AT_ONCE, async ({ place, prefix }) => {
      for await (const listed of archive.store.list(prefix, { shallow: true })) {
        signal?.throwIfAborted();
        deeper.push(consider(place, listed));
      }
    });
    const unique = new Map(
      deeper.flatMap((place) => (place ? [[JSON.stringify(place), place] as const] : [])),
    );
    places = [...unique.keys()].sort().map((key) => unique.get(key) as Place);
  }
  if (matches.size === 0) throw await nothingMatches(archive, tried, source);
  return [...matches.values()].sort((a, b) => (a.time ?? 0) - (b.time ?? 0) || (a.key < b.key ? -1 : 1));
}

function hasDate(tokens: readonly Token[]): boolean {
  return tokens.some(({ kind }) => kind === 'date');
}

function commonStart(sorted: readonly string[]): string {
  const [first, last] = [sorted[0], sorted[sorted.length - 1]];
  let length = 0;
  while (length < first.length && first[length] === last[length]) length++;
  return first.slice(0, length);
}

function refuseWithoutDates({ segments, dated }: Pattern, settings: SearchSettings): void {
  const { source, start, end, period, months, timeZone } = settings;
  const needs =
    (start ?? end) !== undefined
      ? 'A start or end'
      : period
        ? 'A period'
        : months !== undefined && 'A choice of months';
  if (needs && !dated)
    throw new Fault('bad-request', `${needs} needs date fields, such as %Y%m%d, and ${source} has none.`);
  const hasHours = segments.some(
    (tokens) =>
      tokens !== '**' && tokens.some((token) => token.kind === 'date' && token.field.unit === 'hour'),
  );
  if (timeZone !== undefined && !hasHours)
    throw new Fault(
      'bad-request',
      `A time zone needs the hour, %H, and ${source} has none. Leave it out: each scene then keeps its key's date.`,
    );
}

/** The keys that fit the pattern, the dates and the tile grid. No scene is opened. */
export async function findKeys(
  archive: Archive,
  settings: SearchSettings,
  { region, bands, signal }: { region?: Region; bands?: readonly string[]; signal?: AbortSignal } = {},
): Promise<{ files: Match[]; warnings: Warning[] }> {
  const { source = '', gridValues = '' } = settings;
  const pattern = parsePattern(source);
  refuseWithoutDates(pattern, settings);
  const range = timeRange(settings);
  const tiles = await tilesMeeting(settings, region, pattern.placeholders);
  const warnings = [
    ...widthWarnings([parseTokens(gridValues.replace(/^[^=]*=/, ''))], []),
    ...widthWarnings(pattern.segments, Object.keys(tiles?.[0] ?? {})),
  ];
  const all = await findMatches(archive, pattern, { range, tiles }, source, signal).catch((error) => {
    if (isFault(error, 'not-found') && warnings.length > 0) error.message += ` ${warnings[0].message}`;
    throw error;
  });
  // Where keys name the bands, and all that are asked for are there, other files need not be opened.
  const names = new Set(all.map(({ values }) => values.band));
  const byKey = bands?.every((band) => names.has(band)) && namingOf(settings, all[0]) === 'filename';
  return { files: byKey ? all.filter(({ values }) => bands?.includes(values.band)) : all, warnings };
}
