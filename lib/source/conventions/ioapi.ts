// The Models-3 I/O API, which CMAQ, SMOKE and CAMx write: see "Grids and coordinate systems" and "Dates and times"
// in its manual.
import { Fault } from '../../errors.ts';
import { LON_LAT } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { DAY_MS, dayNumber } from '../../time/calendar.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import type { DatasetOptions } from '../options.ts';
import { type Attributes, affineGrid, numberIn, placeImages, projectionOf } from './attribute-grids.ts';
import type { Convention, FileEditor } from './file-editor.ts';

/** The files do not say it, but this is the sphere of WRF, from which their grids come. */
const EARTH = '+a=6370000 +b=6370000';
/** BADVAL3 and IMISS3. */
const [MISSING_FLOAT, MISSING_INTEGER] = [-9.999e36, -9999];
const [LONGITUDE_LATITUDE, UTM] = [1, 5];

/** By GDTYP, from P_ALP, P_BET, P_GAM and YCENT. */
const PROJECTIONS: Record<
  number,
  ((alpha: number, beta: number, gamma: number, latitude: number) => string) | undefined
> = {
  2: (alpha, beta, gamma, latitude) =>
    `lcc +lat_1=${alpha} +lat_2=${beta} +lon_0=${gamma} +lat_0=${latitude}`,
  6: (alpha, beta, gamma) => `stere +lat_0=${alpha < 0 ? -90 : 90} +lat_ts=${beta} +lon_0=${gamma}`,
  7: (alpha, _, gamma) => `merc +lat_ts=${alpha} +lon_0=${gamma}`,
  8: (alpha, beta, gamma) => `tmerc +lat_0=${alpha} +k_0=${beta || 1} +lon_0=${gamma}`,
  9: (alpha, beta, gamma, latitude) =>
    `aea +lat_1=${alpha} +lat_2=${beta} +lon_0=${gamma} +lat_0=${latitude}`,
  10: (alpha, _, gamma) => `laea +lat_0=${alpha} +lon_0=${gamma}`,
};

async function crsOf(file: Attributes, options: DatasetOptions): Promise<string> {
  const [type, alpha, beta, gamma, x, y] = ['GDTYP', 'P_ALP', 'P_BET', 'P_GAM', 'XCENT', 'YCENT'].map(
    (name) => numberIn(file, name),
  );
  if (options.crs) return (await projectionOf('', options)).text;
  if (type === LONGITUDE_LATITUDE) return LON_LAT;
  if (type === UTM) {
    // Here XCENT and YCENT are an origin in the zone's own metres.
    const origin = `+x_0=${500_000 - (x || 0)} +y_0=${(alpha < 0 ? 1e7 : 0) - (y || 0)}`;
    return `+proj=tmerc +lon_0=${6 * Math.abs(alpha) - 183} +k_0=0.9996 ${origin} +ellps=GRS80`;
  }
  const terms = PROJECTIONS[type]?.(alpha, beta, gamma, y);
  if (!terms)
    throw new Fault(
      'bad-file',
      `Its I/O API projection (GDTYP ${type}) is not supported. Set "crs" in dataset.json.`,
    );
  // Coordinates count from the point XCENT, YCENT, which need not be the projection's own origin.
  const { text, crs } = await projectionOf(`+proj=${terms} ${EARTH}`, options);
  const [east, north] = (crs.fromLonLat([x, y]) ?? [0, 0]).map((metres) => Number(metres.toFixed(3)));
  return east || north ? `${text} +x_0=${-east} +y_0=${-north}` : text;
}

async function gridOf(file: Attributes, shape: number[], options: DatasetOptions): Promise<GridDescription> {
  const [x, y, dx, dy, rows, columns] = ['XORIG', 'YORIG', 'XCELL', 'YCELL', 'NROWS', 'NCOLS'].map((name) =>
    numberIn(file, name),
  );
  // Tools that cut a NetCDF file leave its attributes as they were.
  if (shape[0] !== rows || shape[1] !== columns)
    throw new Fault(
      'bad-file',
      `It has ${shape.join(' × ')} cells where NROWS and NCOLS say ${rows} × ${columns}, so XORIG and YORIG may not hold. Cut I/O API files with m3wndw.`,
    );
  return affineGrid(await crsOf(file, options), shape, [x, y], [dx, dy]);
}

/** A time of day, or a duration, written as HHMMSS. */
function clockMs(clock: number): number {
  return (Math.trunc(clock / 10_000) * 3600 + (Math.trunc(clock / 100) % 100) * 60 + (clock % 100)) * 1000;
}

/** A date written as YYYYDDD. NaN for 0, which marks a step that was never written or a file without time. */
function instantOf(date: number, clock: number): number {
  if (!(date > 1000)) return Number.NaN;
  return (
    (dayNumber('standard', { year: Math.floor(date / 1000), month: 1, day: 1 }) + (date % 1000) - 1) *
      DAY_MS +
    clockMs(clock)
  );
}

async function timesOf(editor: FileEditor, steps: number): Promise<number[]> {
  const flags = editor.find('/TFLAG');
  const [date, clock, step] = ['SDATE', 'STIME', 'TSTEP'].map((name) => numberIn(editor.attributes, name));
  if (flags?.shape[0] !== steps)
    return Array.from({ length: steps }, (_, i) => instantOf(date, clock) + i * clockMs(step));
  const values = await unpackedValues(editor.file, flags);
  const perStep = values.length / steps;
  return Array.from({ length: steps }, (_, i) => instantOf(values[i * perStep], values[i * perStep + 1]));
}

export const ioapi: Convention = {
  name: 'I/O API',
  recognizes: ({ attributes, arrays }) =>
    ['GDTYP', 'XORIG', 'XCELL'].every((name) => name in attributes) &&
    arrays.some(({ dimensions }) => dimensions.includes('/COL')),
  async restate(editor, options) {
    const images = editor.arrays.filter(({ dimensions }) => String(dimensions.slice(-2)) === '/ROW,/COL');
    const stepped = images.filter(({ dimensions }) => dimensions[0] === '/TSTEP');
    const times = stepped.length > 0 ? await timesOf(editor, stepped[0].shape[0]) : [];
    editor.remove(({ path }) => /^\/E?TFLAG$/.test(path));
    if (!times.every(Number.isNaN)) editor.addTimeAxis('/TSTEP', times);
    else for (const image of stepped) if (image.shape[0] === 1) editor.regroup(image, [0], [], [0]);
    for (const { attributes, dataType } of images) {
      attributes.missing_value ??= dataType === 'int32' ? MISSING_INTEGER : MISSING_FLOAT;
      // Its texts are padded with spaces, and its `long_name` only repeats the name.
      attributes.long_name = String(attributes.var_desc ?? attributes.long_name ?? '').trim() || undefined;
    }
    await placeImages(images, (shape) => gridOf(editor.attributes, shape, options));
  },
};
