// Radar and satellite images in the KNMI HDF5 Data Format Specification.
import { Fault } from '../../errors.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { strptime } from '../../time/strptime.ts';
import { type ArrayInfo, groupOf } from '../arrays.ts';
import type { DatasetOptions } from '../options.ts';
import {
  type Attributes,
  affineGrid,
  gridBetween,
  numberIn,
  placeImages,
  projectionOf,
  textIn,
} from './attribute-grids.ts';
import type { Convention, FileEditor, StatedTime } from './file-editor.ts';

const IMAGE = /^\/image\d+\/image_data$/;
const NUMBER = String.raw`[-+]?[\d.]+(?:e[-+]?\d+)?`;
/** As in `GEO=0.5*PV+-32.0`, where PV is the stored number. */
const CALIBRATION = new RegExp(String.raw`^GEO=(?:(${NUMBER})\*)?PV(?:\+?(${NUMBER}))?$`, 'i');
const UNITS: Record<string, string | undefined> = {
  MM: 'mm',
  'MM/H': 'mm/h',
  DBZ: 'dBZ',
  KM: 'km',
  M: 'm',
  K: 'K',
  '%': '%',
};
/** A nowcast has an image for each five minutes ahead, and its file's start and end span them all. */
const NOWCAST_STEP_MS = 5 * 60_000;

async function gridOf(
  editor: FileEditor,
  shape: number[],
  options: DatasetOptions,
): Promise<GridDescription> {
  const geographic = editor.group('/geographic');
  const definition = textIn(editor.group('/geographic/map_projection'), 'projection_proj4_params');
  const { text, crs } = await projectionOf(definition, options, 'km');
  const unit = crs.angular
    ? 1
    : (/^KM/i.test(textIn(geographic, 'geo_dim_pixel') || 'KM') ? 1000 : 1) / crs.metresPerUnit;
  const [dx, dy] = ['x', 'y'].map((axis) => numberIn(geographic, `geo_pixel_size_${axis}`) * unit);
  const [column, row] = ['column', 'row'].map((axis) => numberIn(geographic, `geo_${axis}_offset`));
  if (!Number.isNaN(column + row)) {
    const half = /^CENT/i.test(textIn(geographic, 'geo_pixel_def')) ? 0.5 : 0;
    return affineGrid(text, shape, [(column - half) * dx, (row - half) * dy], [dx, dy]);
  }
  // The corners run clockwise from the lower left, in degrees or, from some writers, in the projection.
  const corners = [geographic.geo_product_corners ?? []].flat().map(Number);
  const inDegrees = corners.every((value) => Math.abs(value) <= 360);
  const [first, last] = [2, 6].map((at) => {
    const point = [corners[at], corners[at + 1]] as const;
    return (inDegrees && corners.length === 8 && crs.fromLonLat(point)) || point;
  });
  return gridBetween(text, shape, first, last, [dx, dy]);
}

/** As in `04-NOV-2026;13:00:00.000`. The end of a day may be written as 24:00. */
function instantIn(attributes: Attributes, name: string): number | undefined {
  const [, date, hours, minutes, seconds] = /^(.+);(\d\d):(\d\d):(\d\d)/.exec(textIn(attributes, name)) ?? [];
  const day = date && strptime('%d-%b-%Y', date, 'standard');
  return typeof day === 'number'
    ? day + ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000
    : undefined;
}

function timeOf(overview: Attributes, image: Attributes, isTotal: boolean): StatedTime | undefined {
  const valid = instantIn(image, 'image_datetime_valid');
  const first = instantIn(overview, 'product_datetime_start');
  const end = valid ?? instantIn(overview, 'product_datetime_end') ?? first;
  if (end === undefined) return undefined;
  const start =
    valid !== undefined && numberIn(overview, 'number_image_groups') > 3 ? end - NOWCAST_STEP_MS : first;
  return { time: end, covers: isTotal && start !== undefined ? { start, end, method: 'sum' } : undefined };
}

function setCalibration(image: ArrayInfo, calibration: Attributes): void {
  const formula = textIn(calibration, 'calibration_formulas').replace(/\s/g, '');
  const match = CALIBRATION.exec(formula || 'GEO=PV');
  if (!match) image.unreadable ??= `Its calibration (${formula.slice(0, 60)}) is not a scale and an offset.`;
  const codes = ['missing_data', 'out_of_image'].map((name) => numberIn(calibration, `calibration_${name}`));
  Object.assign(image.attributes, {
    scale_factor: Number(match?.[1] ?? 1),
    add_offset: Number(match?.[2] ?? 0),
    missing_value: codes.filter((code) => !Number.isNaN(code)),
  });
}

export const knmi: Convention = {
  name: 'KNMI',
  recognizes: ({ groups }) =>
    Boolean(groups?.has('/overview') && (groups.has('/image1') || groups.has('/scan1'))),
  async restate(editor, options) {
    const images = editor.arrays.filter(({ path, shape }) => IMAGE.test(path) && shape.length === 2);
    if (images.length === 0)
      throw new Fault(
        'bad-file',
        'The file is a KNMI radar volume in range and azimuth, not on a map. Use a composite made from it.',
      );
    editor.arrays = [...images];
    for (const image of images) {
      const own = editor.group(groupOf(image.path));
      const parameter = textIn(own, 'image_geo_parameter');
      const units = UNITS[/\[(.*)\]/.exec(parameter)?.[1].toUpperCase() ?? ''];
      image.attributes = { long_name: parameter || undefined, units };
      setCalibration(image, editor.group(`${groupOf(image.path)}/calibration`));
      const time = timeOf(editor.group('/overview'), own, units === 'mm');
      if (time) editor.setTime(image, time);
    }
    await placeImages(images, (shape) => gridOf(editor, shape, options));
  },
};
