// A formula works on one scene's bands together, and those may be separate files.
import type { Warning } from '../../warnings.ts';
import { cellSize, latticeOf } from '../geometry/footprint.ts';
import { boundsOf } from '../geometry/outline.ts';
import type { Scene } from './band-names.ts';

/** Bands of one scene may differ at their edges by a cell of the coarsest, as Landsat's panchromatic band does. */
function coverSamePlace({ rasters: [a] }: Scene, { rasters: [b] }: Scene): boolean {
  const slack = Math.max(...cellSize(a), ...cellSize(b)) * 0.99;
  const [one, other] = [a, b].map((raster) => boundsOf(latticeOf(raster, 1)));
  return a.crs === b.crs && one.every((edge, i) => Math.abs(edge - other[i]) <= slack);
}

function namesIn(files: readonly Scene[]): Set<string> {
  return new Set(
    files.flatMap(({ rasters }) => rasters.flatMap(({ bands }) => bands.map(({ name }) => name))),
  );
}

/** Whether two files say the same for each placeholder but the band. */
function haveSameValues(a: Scene, b: Scene): boolean {
  return Object.keys(a.values).every((name) => name === 'band' || a.values[name] === b.values[name]);
}

function groupFiles<File extends Scene>(files: readonly File[]): File[][] {
  const byId = new Map<string, File[]>();
  for (const file of files) {
    const id = `${file.time} ${file.sceneId ?? file.key}`;
    if (!byId.get(id)?.push(file)) byId.set(id, [file]);
  }
  // Keys may differ by more than the band, as R10m/B04_10m and R20m/SCL_20m do. Then the place joins them.
  const byTime = new Map<number | undefined, File[][]>();
  for (const group of byId.values()) {
    const [first] = group;
    const ofTime = byTime.get(first.time) ?? [];
    const names = [...namesIn(group)];
    const fitting = ofTime.filter(
      (other) => coverSamePlace(other[0], first) && !names.some((name) => namesIn(other).has(name)),
    );
    const joined = fitting.find((other) => haveSameValues(other[0], first)) ?? fitting[0];
    if (joined && !first.stated?.some(({ name }) => name)) joined.push(...group);
    else byTime.set(first.time, [...ofTime, group]);
  }
  return [...byTime.values()].flat();
}

/** Gives the files of each scene one `sceneId`, and warns of scenes that lack a band that a formula uses. */
export function joinBandFiles<File extends Scene>(
  files: readonly File[],
  used: readonly string[],
  pathOf: (file: File) => string,
): { files: File[]; warnings: Warning[] } {
  const groups = used.length > 0 ? groupFiles(files) : files.map((file) => [file]);
  const ids = new Map(groups.flatMap((group) => group.map((file) => [file, group[0].key] as const)));
  const warnings = used.flatMap((name) => {
    const lacking = groups.filter((group) => !namesIn(group).has(name));
    if (lacking.length === 0) return [];
    const message = `${lacking.length} of ${groups.length} scenes have no band "${name}", so formulas that need it give nothing there. The first is that of ${pathOf(lacking[0][0])}. A scene's files must have one time, and cover one place or differ only by {band}.`;
    return [{ code: 'missing-band', message }];
  });
  return { files: files.map((file) => ({ ...file, sceneId: ids.get(file) })), warnings };
}
