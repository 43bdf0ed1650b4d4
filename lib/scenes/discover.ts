import type { PixelType } from '../export/encoding.ts';
import { type Hooks, parseRequest } from '../export/request.ts';
import type { Box, Point } from '../grid/grid.ts';
import { formatInstant } from '../time/iso.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import { cellSize, footprints } from './geometry/footprint.ts';
import { boundsOf, near } from './geometry/outline.ts';
import { type DiscoverRequest, discoverRequestSchema } from './request.ts';
import { type ArchiveAccess, openArchive, pathOf } from './search/archive.ts';
import { type SkippedScene, searchScenes } from './search/search.ts';

export interface DiscoveredBand {
  /** Its place in its file or subdataset, from 1. */
  index: number;
  name: string;
  type: PixelType;
  resolution: [x: number, y: number];
  crs: string;
}

export interface DiscoveredScene {
  path: string;
  time?: string;
  /** What the key gave for each placeholder. */
  values: Record<string, string>;
  /** In longitude and latitude. West is greater than east across the antimeridian. */
  bbox: Box;
  bands: DiscoveredBand[];
}

export interface Discovery {
  scenes: DiscoveredScene[];
  /** The distinct bands, and how many scenes have each. */
  bands: (DiscoveredBand & { scenes: number })[];
  skipped: SkippedScene[];
  warnings: Warning[];
}

function boxOfFootprint(points: readonly Point[]): Box {
  const [plain, turned] = [0, 180].map((middle) => boundsOf(points.map((point) => near(middle, point))));
  const [plainWidth, turnedWidth] = [plain, turned].map(([west, , east]) => east - west);
  const [south, north] = [Math.max(-90, plain[1]), Math.min(90, plain[3])];
  // The points are a sample, so those of a scene that goes round the globe or a pole stop short of doing so.
  if (Math.min(plainWidth, turnedWidth) > 330) return [-180, south, 180, north];
  if (plainWidth > 180 && turnedWidth < 180) return [turned[0], south, near(0, [turned[2], 0])[0], north];
  return [plain[0], south, plain[2], north];
}

export function distinctBands<Band>(
  scenes: readonly { bands: readonly Band[] }[],
): (Band & { scenes: number })[] {
  const bands = new Map<string, Band & { scenes: number }>();
  for (const band of scenes.flatMap((scene) => scene.bands)) {
    const key = JSON.stringify(band);
    bands.set(key, { ...band, scenes: (bands.get(key)?.scenes ?? 0) + 1 });
  }
  return [...bands.values()];
}

/** Finds the scenes of a pattern or a STAC catalog that lie in a time range and meet a place. */
export async function discover(
  request: DiscoverRequest,
  hooks: Hooks & Pick<ArchiveAccess, 'credentials'> = {},
): Promise<Discovery> {
  const settings = parseRequest(discoverRequestSchema, request);
  const archive = await openArchive(settings, { credentials: hooks.credentials, signal: hooks.signal });
  const found = await searchScenes(archive, settings, settings.bands, hooks);
  const all = found.scenes.flatMap(({ rasters }) => rasters);
  const footprintOf = found.footprintOf ?? (await footprints(all, undefined, hooks.signal));
  const scenes = found.scenes.map(({ key, time, values, rasters }): DiscoveredScene => {
    const points = rasters.flatMap((raster) => footprintOf(raster).points);
    return {
      path: pathOf(archive, { key }),
      time: time === undefined ? undefined : formatInstant('standard', time),
      values,
      bbox: boxOfFootprint(points),
      bands: rasters.flatMap((raster) => {
        const resolution = cellSize(raster).map((size) => Number(size.toPrecision(10))) as [number, number];
        return raster.bands.map(({ index, name, type }) => ({
          index,
          name,
          type,
          resolution,
          crs: raster.crs,
        }));
      }),
    };
  });
  const warnings = distinctWarnings([
    ...found.warnings,
    ...found.scenes.flatMap((scene) => scene.warnings ?? []),
  ]);
  return { scenes, bands: distinctBands(scenes), skipped: found.skipped, warnings };
}
