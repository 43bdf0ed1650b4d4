import { mapLimited } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Hooks } from '../../export/request.ts';
import { monthFilter, parseMonths } from '../../time/periods.ts';
import type { Warning } from '../../warnings.ts';
import { clipOf } from '../geometry/clip.ts';
import { byPlace, type Footprint, footprints, type Located } from '../geometry/footprint.ts';
import { boundsOf } from '../geometry/outline.ts';
import { type Region, regionOf } from '../geometry/region.ts';
import { labelGribBands } from '../read/gdal-bands.ts';
import { landsatScaling } from '../read/landsat.ts';
import { withSceneFile } from '../read/scene-file.ts';
import { esaConventions } from '../read/sentinel.ts';
import type { SearchSettings } from '../request.ts';
import { AddressStore } from '../stac/address-store.ts';
import { filesOf } from '../stac/assets.ts';
import { findItems } from '../stac/items.ts';
import { parseQuery } from '../stac/query.ts';
import { type Archive, findSidecars, pathOf } from './archive.ts';
import { nameBands, type Scene } from './band-names.ts';
import { findKeys } from './listing.ts';
import type { Candidate } from './match.ts';
import { timeRange, zoneOf } from './time-range.ts';

export interface SkippedScene {
  path: string;
  reason: string;
}

export interface SearchResult {
  /** In time and key order. */
  scenes: Scene[];
  skipped: SkippedScene[];
  warnings: Warning[];
  region?: Region;
  /** Worked out only where there is a region. */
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
export function blame(archive: Archive, file: Candidate, error: unknown): unknown {
  return isFault(error, 'bad-file', 'forbidden', 'not-ready')
    ? new UnreadableScene(pathOf(archive, file), error)
    : error;
}

/** The files that may hold wanted bands, from a STAC catalog or from a pattern. None is opened. */
async function findFiles(
  archive: Archive,
  settings: SearchSettings,
  region: Region | undefined,
  bands: readonly string[] | undefined,
  signal?: AbortSignal,
): Promise<{ files: Candidate[]; warnings: Warning[] }> {
  const { stac, collection: collections, query = [] } = settings;
  if (!(archive.store instanceof AddressStore && stac))
    return findKeys(archive, settings, { region, bands, signal });
  const search = {
    range: timeRange(settings),
    bbox: region?.box,
    boxes: region?.boxes,
    collections,
    conditions: query.flatMap(parseQuery),
  };
  return { files: filesOf(await findItems(archive.store, stac, search), bands), warnings: [] };
}

function inMonths(files: Candidate[], settings: SearchSettings): Candidate[] {
  if (settings.months === undefined) return files;
  const isKept = monthFilter({ calendar: 'standard', zone: zoneOf(settings) }, parseMonths(settings.months));
  const kept = files.filter(({ time }) => isKept(time as number));
  if (kept.length > 0) return kept;
  throw new Fault(
    'not-found',
    `None of the ${files.length} matching scenes is of the months ${settings.months}.`,
  );
}

/** A function that opens a file and describes it, with what its product's metadata says where a catalog says nothing. */
function sceneReader(
  archive: Archive,
  settings: SearchSettings,
  signal?: AbortSignal,
): (file: Candidate) => Promise<Scene> {
  const scalingOf = landsatScaling(archive.store);
  return async (file) => {
    const object =
      file.etag === undefined ? await archive.store.stat(file.key) : (file as Required<Candidate>);
    if (!object) throw new Fault('bad-file', 'It does not exist.');
    const { size, etag, modified } = object;
    const match = { ...file, size, etag, modified, sidecars: await findSidecars(archive, file.key) };
    return withSceneFile(archive, match, signal, async (opened) => {
      const rasters = opened.rasters();
      if (opened.path && opened.format.startsWith('GRIB')) await labelGribBands(opened.path, rasters, signal);
      const isScaled = (file.stated?.[0]?.scale ?? rasters[0].bands[0].packing.scale ?? 1) !== 1;
      const known = isScaled
        ? {}
        : { ...esaConventions(archive.base + file.key), ...(await scalingOf(file.key)) };
      const stated = known.stated ? [{ ...file.stated?.[0], ...known.stated[0] }] : file.stated;
      const warnings = [...(file.warnings ?? []), ...(known.warnings ?? []), ...opened.warnings];
      return nameBands({ ...match, stated, warnings }, rasters, settings);
    });
  };
}

/** The scenes with only their rasters that meet the region. */
async function within(
  region: Region,
  all: Scene[],
  signal?: AbortSignal,
): Promise<Pick<SearchResult, 'scenes' | 'footprintOf'>> {
  const { box, shape } = region;
  const rasters = all.flatMap((scene) => scene.rasters);
  const footprintOf = await footprints(rasters, box, signal);
  const inBox = rasters.filter((raster) => footprintOf(raster).meetsBox);
  const meetsShape = await byPlace(inBox, (_, places) =>
    mapLimited(places, 1, async (place) => !shape || (await clipOf(place, shape, 'exact', signal)).size > 0),
  );
  const scenes = all
    .map((scene) => ({ ...scene, rasters: scene.rasters.filter(meetsShape) }))
    .filter((scene) => scene.rasters.length > 0);
  if (scenes.length > 0) return { scenes, footprintOf };
  const reach = boundsOf([...new Set(rasters.map(footprintOf))].flatMap(({ points }) => points));
  const rounded = (edges: readonly number[]): string => edges.map((edge) => edge.toFixed(3)).join(',');
  const place = shape ? `the shape, within ${rounded(box)}` : `the box ${box.join(',')}`;
  throw new Fault(
    'not-found',
    `None of the ${all.length} matching scenes meets ${place}. They lie within ${rounded(reach)}.`,
  );
}

/** Finds the scenes and reads their headers. Where `bands` are given, files that hold only others may be left out. */
export async function searchScenes(
  archive: Archive,
  settings: SearchSettings,
  bands: readonly string[] | undefined,
  { onProgress, signal }: Hooks,
): Promise<SearchResult> {
  const region = await regionOf(settings);
  const { files: all, warnings } = await findFiles(archive, settings, region, bands, signal);
  const files = inMonths(all, settings);
  const readScene = sceneReader(archive, settings, signal);
  let done = 0;
  const read = await mapLimited(files, HEADERS_AT_ONCE, async (file): Promise<Scene | SkippedScene> => {
    try {
      return await readScene(file);
    } catch (error) {
      const blamed = blame(archive, file, error);
      if (blamed instanceof UnreadableScene && settings.skipUnreadable) return blamed.scene;
      throw blamed;
    } finally {
      onProgress?.(++done, files.length);
    }
  });
  const skipped = read.filter((entry) => 'reason' in entry);
  const scenes = read.filter((entry) => 'rasters' in entry);
  if (scenes.length === 0)
    throw new Fault(
      'bad-file',
      `No matching scene can be read. The first is ${skipped[0].path}. ${skipped[0].reason}`,
    );
  return { scenes, skipped, warnings, region, ...(region && (await within(region, scenes, signal))) };
}
