import type { Variable } from '../../catalog/dataset.ts';
import { Fault, listNames } from '../../errors.ts';
import type { Box, Grid, RequestCrs } from '../../grid/grid.ts';
import type { AskedPlaces } from './asked-places.ts';
import { type Found, isEmpty } from './find.ts';
import type { Place } from './places.ts';

function boxText(box: Box, [x, y]: [string, string]): string {
  const [west, south, east, north] = box.map((value) => Number(value.toPrecision(8)));
  return `${x} ${west} to ${east}, ${y} ${south} to ${north}`;
}

/** Says where the data lies, and whether swapping a point's coordinates would find it. */
async function outsideFault(grid: Grid, name: string, place: Place, crs: RequestCrs): Promise<Fault> {
  const { native, geographic } = await grid.extent();
  const extent =
    geographic && crs !== 'native'
      ? boxText(geographic, ['longitude', 'latitude'])
      : native && boxText(native, ['x', 'y']);
  const cells = `the cells of "${name}"${extent ? `, which lie within ${extent}` : ''}`;
  if (!('point' in place)) return new Fault('outside', `The shape is outside ${cells}.`);
  const [x, y] = place.point;
  const [swapped] = await grid.locate([[y, x]], crs).catch(() => []);
  const hint =
    swapped === undefined ? '' : ` ${y},${x} is inside: are the two swapped? Longitude, or x, comes first.`;
  return new Fault('outside', `The point ${x},${y} is outside ${cells}.${hint}`);
}

/** A request's only place must have cells in some variable. Of many places, those outside are only marked. */
export async function checkInside(
  variable: Variable,
  { many, places, crs }: AskedPlaces,
  targets: readonly (readonly Found[])[],
): Promise<void> {
  if (many || places.length === 0 || !targets.every(([{ place }]) => isEmpty(place))) return;
  if (targets[0][0].outside)
    throw await outsideFault(await variable.grid(), variable.name, places[0].place, crs);
  throw new Fault('outside', "The shape holds no cell's centre. Use cells=exact or cells=touched.");
}

/** For the places that an answer marks as outside, where the marks are easy to overlook. */
export function outsideNotes({
  batches,
}: {
  batches: readonly { targets: readonly { label: string; outside: boolean }[] }[];
}): string[] {
  const labels = new Set(
    batches.flatMap(({ targets }) => targets.flatMap(({ label, outside }) => (outside ? `"${label}"` : []))),
  );
  return labels.size > 0 ? [`Outside the grid, and so without values: ${listNames(labels)}.`] : [];
}
