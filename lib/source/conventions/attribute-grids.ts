// What the conventions that keep a grid in attributes have in common.
import { Fault, isFault, messageOf } from '../../errors.ts';
import type { Point } from '../../grid/grid.ts';
import type { GridDescription } from '../../grid/spec.ts';
import type { ArrayInfo } from '../arrays.ts';
import { crsAdvice, type Mapping, mappingOfText } from '../cf/grid-mapping.ts';
import type { DatasetOptions } from '../options.ts';

export type Attributes = ArrayInfo['attributes'];

/** NaN where the attribute is absent or no number. */
export function numberIn(attributes: Attributes, name: string): number {
  const [value] = [attributes[name]].flat();
  return value === undefined || value === '' ? Number.NaN : Number(value);
}

export function textIn(attributes: Attributes, name: string): string {
  return String(attributes[name] ?? '').trim();
}

/** No planet's radius is this small in metres. */
const LARGEST_KILOMETRES = 50_000;

/** KNMI and NWC SAF give the size of the Earth in kilometres, so that PROJ answers in them. This gives it in metres. */
function withEarthInMetres(definition: string, unit: string): string {
  // KNMI leaves the plus off its last term.
  const text = definition.replace(/(^|\s)(?=\w+=)/g, '$1+');
  if (!(Number(/\+(?:a|R)=([\d.]+)/.exec(text)?.[1]) < LARGEST_KILOMETRES)) return text;
  const scaled = text.replace(
    /\+(a|b|R|h|x_0|y_0)=([-\d.]+)/g,
    (_, key, km) => `+${key}=${Number((km * 1000).toPrecision(12))}`,
  );
  return `${scaled.replace(/\s\+units=\w+/, '')} +units=${unit}`;
}

/** The `crs` setting, or else the file's PROJ string. `unit` is that of coordinates where the Earth is given in kilometres. */
export async function projectionOf(
  definition: string,
  { crs }: DatasetOptions,
  unit: 'm' | 'km' = 'm',
): Promise<Mapping> {
  if (!crs && !definition)
    throw new Fault('bad-file', 'The file names no projection. Set "crs" in dataset.json.');
  return mappingOfText(crs ?? withEarthInMetres(definition, unit)).catch((error) => {
    if (!isFault(error)) throw error;
    if (crs) throw new Fault('bad-file', `"crs" in dataset.json is at fault. ${messageOf(error)}`);
    const cause = messageOf(error.cause ?? error);
    throw new Fault('bad-file', `Its CRS cannot be used: ${cause}. ${crsAdvice(cause)}`);
  });
}

export function affineGrid(
  crs: string,
  [height, width]: readonly number[],
  [x, y]: Point,
  [dx, dy]: Point,
): GridDescription {
  if (![x, y, dx, dy].every(Number.isFinite) || dx * dy === 0)
    throw new Fault('bad-file', 'The attributes that should place its grid are missing or incomplete.');
  return { spec: { kind: 'affine', width, height, crs, transform: [x, dx, 0, y, 0, dy] } };
}

/**
 * A grid from its first and last corners. Producers differ on whether those are the outer corners or the centres
 * of the corner cells, and the stated size of a cell tells which.
 */
export function gridBetween(
  crs: string,
  shape: readonly number[],
  first: Point,
  last: Point,
  cell: Point,
): GridDescription {
  const [[x, dx], [y, dy]] = [shape[1], shape[0]].map((count, axis) => {
    const span = last[axis] - first[axis];
    const step = Math.sign(span) * Math.abs(cell[axis]);
    const cells = span / step;
    if ([count, count - 1].some((whole) => Math.abs(cells - whole) < 0.25))
      return [first[axis] + (span - count * step) / 2, step];
    // The stated size is on the ground, or absent.
    return [first[axis], span / count];
  });
  return affineGrid(crs, shape, [x, y], [dx, dy]);
}

/** Puts images on a grid, or marks why they cannot be. It runs along their last two dimensions. */
export async function placeImages(
  images: readonly ArrayInfo[],
  gridOf: (shape: number[]) => Promise<GridDescription> | GridDescription,
  order: 'rows first' | 'columns first' = 'rows first',
): Promise<void> {
  const grids = new Map<string, GridDescription>();
  for (const image of images) {
    const last = image.shape.length - 1;
    const [y, x] = order === 'rows first' ? [last - 1, last] : [last, last - 1];
    const shape = [image.shape[y], image.shape[x]];
    try {
      const grid = grids.get(String(shape)) ?? (await gridOf(shape));
      grids.set(String(shape), grid);
      image.place = { grid, y, x };
    } catch (error) {
      if (!isFault(error, 'bad-file')) throw error;
      image.unreadable ??= error.message;
    }
  }
}
