import { mapLimited } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Hooks } from '../../export/request.ts';
import { parseTimeSpan, type TimeSpan } from '../../time/iso.ts';
import { type Footprint, footprints, type Located } from '../geometry/footprint.ts';
import { boundsOf } from '../geometry/outline.ts';
import { labelGribBands } from '../read/gdal-bands.ts';
import { withSceneFile } from '../read/scene-file.ts';
import type { DiscoverSettings } from '../request.ts';
import { type Archive, findSidecars } from './archive.ts';
import { nameBands, namingOf, type Scene } from './band-names.ts';
import { findMatches, type Match } from './listing.ts';
import { type Pattern, parsePattern } from './pattern.ts';
import { tilesMeeting } from './tile-grid.ts';

export interface SkippedScene {
  path: string;
  reason: string;
}

export interface SearchResult {
  /** In time and key order. */
  scenes: Scene[];
  skipped: SkippedScene[];
  /** Worked out only where there is a box. */
  footprintOf?(raster: Located): Footprint;
}

const HEADERS_AT_ONCE = 8;

/** A failure that lies in the scene itself. One of the network or the machine is never a reason to skip it. */
export class UnreadableScene extends Fault {
  readonly scene: SkippedScene;

  constructor(path: string, cause: Fault) {
    const way = 'Ask to skip unreadable scenes (--skip-unreadable) to go on without it.';
    super('bad-file', `The scene ${path} cannot be read. ${cause.message.replace(/\.?$/, '.')} ${way}`, {
      cause,
    });
    this.scene = { path, reason: cause.message };
  }
}

/** The error as the scene's own, where it is. */
export function blame({ base }: Archive, { key }: Match, error: unknown): unknown {
  return isFault(error, 'bad-file', 'forbidden', 'not-ready')
    ? new UnreadableScene(base + key, error)
    : error;
}

function timeRange({ start, end, source }: DiscoverSettings, dated: boolean): TimeSpan {
  if ((start ?? end) !== undefined && !dated)
    throw new Fault(
      'bad-request',
      `A start or end needs date fields, such as %Y%m%d, and ${source} has none.`,
    );
  const [from, to] = [start, end].map((text) => {
    // 20200601 would otherwise be no date, and 202006 a far year.
    const span = text === undefined ? undefined : /^\d{4}(-|$)/.test(text) && parseTimeSpan('standard', text);
    if (span || text === undefined) return span || undefined;
    throw new Fault('bad-request', `"${text}" is not a date. Write 2020, 2020-06 or 2020-06-30.`);
  });
  const range = { start: from?.start ?? -Infinity, end: to?.end ?? Infinity };
  if (range.start >= range.end)
    throw new Fault('bad-request', `The start, ${start}, is after the end, ${end}.`);
  return range;
}

/** The keys that fit the pattern, the dates and the grid. No scene is opened. */
export async function listScenes(
  archive: Archive,
  pattern: Pattern,
  settings: DiscoverSettings,
  signal?: AbortSignal,
): Promise<Match[]> {
  const range = timeRange(settings, pattern.dated);
  const tiles = await tilesMeeting(settings, pattern.placeholders);
  return findMatches(archive, pattern, { range, tiles }, settings.source, signal);
}

/** Where keys name the bands, and all that are asked for are there, other files need not be opened. */
function withBands(matches: Match[], settings: DiscoverSettings, bands: readonly string[] = []): Match[] {
  const names = new Set(matches.map(({ values }) => values.band));
  const byKey =
    bands.length > 0 && namingOf(settings, matches[0]) === 'filename' && bands.every((b) => names.has(b));
  return byKey ? matches.filter(({ values }) => bands.includes(values.band)) : matches;
}

async function readHeader(
  archive: Archive,
  listed: Match,
  settings: DiscoverSettings,
  signal?: AbortSignal,
): Promise<Scene> {
  const match = { ...listed, sidecars: await findSidecars(archive, listed.key) };
  return withSceneFile(archive, match, signal, async (file) => {
    const rasters = file.rasters();
    if (file.path && file.format.startsWith('GRIB')) await labelGribBands(file.path, rasters, signal);
    return nameBands(match, rasters, settings);
  });
}

export async function searchScenes(
  archive: Archive,
  settings: DiscoverSettings & { bands?: string[] },
  { onProgress, signal }: Hooks,
): Promise<SearchResult> {
  const pattern = parsePattern(settings.source);
  const matches = withBands(await listScenes(archive, pattern, settings, signal), settings, settings.bands);
  let done = 0;
  const read = await mapLimited(matches, HEADERS_AT_ONCE, async (match): Promise<Scene | SkippedScene> => {
    try {
      return await readHeader(archive, match, settings, signal);
    } catch (error) {
      const blamed = blame(archive, match, error);
      if (blamed instanceof UnreadableScene && settings.skipUnreadable) return blamed.scene;
      throw blamed;
    } finally {
      onProgress?.(++done, matches.length);
    }
  });
  const skipped = read.filter((entry) => 'reason' in entry);
  const opened = read.filter((entry) => 'rasters' in entry);
  if (opened.length === 0)
    throw new Fault(
      'bad-file',
      `No matching scene can be read. The first is ${skipped[0].path}. ${skipped[0].reason}`,
    );
  if (!settings.bbox) return { scenes: opened, skipped };
  const rasters = opened.flatMap((scene) => scene.rasters);
  const footprintOf = await footprints(rasters, settings.bbox, signal);
  const scenes = opened
    .map((scene) => ({ ...scene, rasters: scene.rasters.filter((raster) => footprintOf(raster).meetsBox) }))
    .filter((scene) => scene.rasters.length > 0);
  if (scenes.length === 0) {
    const reach = boundsOf([...new Set(rasters.map(footprintOf))].flatMap(({ points }) => points));
    throw new Fault(
      'not-found',
      `None of the ${opened.length} matching scenes meets the box ${settings.bbox.join(',')}. They lie within ${reach.map((edge) => edge.toFixed(3)).join(',')}.`,
    );
  }
  return { scenes, skipped, footprintOf };
}
