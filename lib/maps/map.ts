import { Fault } from '../errors.ts';
import type { Cut } from '../export/cut.ts';
import { type Images, planImages, readImages } from '../export/images.ts';
import type { ExportSettings } from '../export/request.ts';
import type { Box } from '../grid/grid.ts';
import { timeLabel } from '../time/axis.ts';
import type { Picture } from './cells-under.ts';
import { type MapLayer, stepAt } from './layer.ts';
import type { MapParameters } from './request.ts';

/** What fits a request's 28 seconds and 512 MB. */
const MOST_CELLS = 10e6;
const MOST_VALUES_READ = 5e8;
const MOST_PIXELS = 4096 * 2048;

export function isReduction({ reducer, start, end, months }: MapParameters): boolean {
  return [reducer, start, end, months].some((given) => given !== undefined);
}

/** The export that gives the same image, and that a job can run. */
function exportOf(
  dataset: string,
  { variable, coordinates }: MapLayer,
  asked: MapParameters,
): ExportSettings {
  const { expression, units, bbox, crs, start, end, months, reducer = 'mean' } = asked;
  const time =
    isReduction(asked) ||
    String(timeLabel(variable.time, variable.time.values[stepAt(variable, asked.time)]));
  const select = variable.dimensions.map(({ name }, index) => [name, coordinates[index]]);
  return {
    dataset,
    ...(expression ? { expression } : { variable: asked.variable }),
    units,
    bbox,
    crs,
    select: select.length > 0 ? Object.fromEntries(select) : undefined,
    ...(time === true ? { start, end, months, period: 'all', reducer } : { start: time, end: time }),
    cells: 'exact',
    format: 'cog',
  };
}

/** Checks one step or one reduction, on the dataset's own grid, and reads nothing yet. */
export async function planMap(
  dataset: string,
  layer: MapLayer,
  asked: MapParameters,
  signal?: AbortSignal,
): Promise<Images> {
  const settings = exportOf(dataset, layer, asked);
  const images = await planImages(layer.variable, settings, signal);
  // A label is exact to the millisecond, but one without a fraction names a whole second.
  if (!images.reduction) images.groups.length = 1;
  const cells = images.cut.rows * images.cut.columns;
  const values = cells * images.groups[0].to * (layer.variable.inputs?.length ?? 1);
  if (cells <= MOST_CELLS && values <= MOST_VALUES_READ) return images;
  const [count, most] = (cells > MOST_CELLS ? [cells, MOST_CELLS] : [values, MOST_VALUES_READ]).map(
    (number) => number.toLocaleString('en'),
  );
  const problem = cells > MOST_CELLS ? `has ${count} cells` : `would read ${count} values (cells × steps)`;
  const format = layer.variable.gridSpec.kind === 'affine' ? 'cog' : 'netcdf4';
  const job = JSON.stringify({ type: 'export', ...settings, cells: undefined, format });
  const offer = layer.variable.gridSpec.kind === 'mesh' ? '' : `, or run it as a job: POST /jobs with ${job}`;
  throw new Fault(
    'too-large',
    `The map ${problem}, and the limit is ${most}. Ask for a smaller bbox or a shorter time${offer}.`,
  );
}

/** The map's values, row by row. */
export async function readMap(images: Images, signal?: AbortSignal): Promise<Float64Array> {
  const { rows, columns } = images.cut;
  const image = new Float64Array(rows * columns);
  for await (const { window, values } of readImages(images, { first: 0, count: 1 }, { signal })) {
    for (let row = 0; row < window.rows; row++) {
      const own = values.subarray(row * window.columns, (row + 1) * window.columns);
      image.set(own, (window.row + row) * columns + window.column);
    }
  }
  return image;
}

/** The values of the grid's cells, from an image of a cut of it. */
export function pickFromCut(
  image: Float64Array,
  cut: Cut,
  gridWidth: number,
  cells: Float64Array,
): Float64Array {
  return cells.map((cell) => {
    const row = Math.floor(cell / gridWidth) - cut.row;
    const column = ((cell % gridWidth) - cut.column + gridWidth) % gridWidth;
    if (cell < 0 || row < 0 || row >= cut.rows || column >= cut.columns) return Number.NaN;
    return image[(cut.flipped ? cut.rows - 1 - row : row) * cut.columns + column];
  });
}

/** A picture of a box, or of the whole grid, in longitude and latitude or else in the grid's own coordinates. */
export async function pictureOver(
  { variable }: MapLayer,
  { bbox, crs }: MapParameters,
  width: number,
): Promise<Picture> {
  if (crs !== undefined && crs !== 'native')
    throw new Fault(
      'bad-request',
      'This picture is drawn in longitude and latitude. Give bbox so, or with crs=native.',
    );
  const extent = await (await variable.grid()).extent();
  const native = crs === 'native' || !extent.geographic;
  const [west, south, given, north] = (bbox ?? (native ? extent.native : extent.geographic)) as Box;
  const east = !native && given < west ? given + 360 : given;
  const height = Math.max(1, Math.round((width * (north - south)) / (east - west)));
  if (!(width * height <= MOST_PIXELS && east > west))
    throw new Fault('too-large', `The picture would be ${width} × ${height} pixels. Give a smaller width.`);
  return {
    width,
    height,
    x: (column) => west + ((column + 0.5) / width) * (east - west),
    y: (row) => north - ((row + 0.5) / height) * (north - south),
    crs: native ? 'native' : undefined,
  };
}
