// The OPERA Data Information Model for HDF5 (ODIM_H5), in which Europe's weather radars are exchanged.
import { Fault } from '../../errors.ts';
import type { Point } from '../../grid/grid.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { strptime } from '../../time/strptime.ts';
import { type ArrayInfo, groupOf } from '../arrays.ts';
import { type DatasetOptions, fillValuesFor } from '../options.ts';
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

const IMAGE = /^\/dataset\d+\/(?:(?:data|quality)\d+\/)+data$/;
const POLAR_OBJECTS = /^(?:PVOL|SCAN|RAY|AZIM|ELEV|VP|XSEC)$/;

const UNITS: [quantity: RegExp, units: string][] = [
  [/^(?:DBZ|T[HV]$)/, 'dBZ'],
  [/^U?RATE$/, 'mm/h'],
  [/^ACRR$/, 'mm'],
  [/^HGHT$/, 'km'],
  [/^VIL$/, 'kg m-2'],
  [/^(?:[VW]RAD|[UV]WND)/, 'm/s'],
  [/^(?:ZDR|LDR)$/, 'dB'],
];
/** Where the radar looked and found no echo, these are 0. Any other quantity has no value there. */
const ZERO_WITHOUT_ECHO = /^(?:U?RATE|ACRR|VIL|POH|POSH|PROB)$/;
/** A product may be made from scans up to this long before or after its nominal time. */
const SCAN_MS = 30 * 60_000;

/** The `what` or `where` of an image. An attribute holds for all below it, and the nearest counts. */
function inherited(editor: FileEditor, { path }: ArrayInfo, kind: 'what' | 'where'): Attributes {
  const chain: Attributes[] = [];
  for (let group = groupOf(path); ; group = groupOf(group)) {
    chain.unshift(editor.group(`${group}/${kind}`));
    if (!group) return Object.assign({}, ...chain);
  }
}

async function gridOf(where: Attributes, shape: number[], options: DatasetOptions): Promise<GridDescription> {
  const { text, crs } = await projectionOf(textIn(where, 'projdef'), options);
  const corner = (name: string): Point | undefined => {
    const place: Point = [numberIn(where, `${name}_lon`), numberIn(where, `${name}_lat`)];
    return Number.isNaN(place[0] + place[1]) ? undefined : crs.fromLonLat(place);
  };
  const [dx, dy] = ['xscale', 'yscale'].map(
    (name) => numberIn(where, name) / (crs.angular ? 1 : crs.metresPerUnit),
  );
  const [upperLeft, upperRight, lowerLeft, lowerRight] = ['UL', 'UR', 'LL', 'LR'].map(corner);
  if (lowerLeft && upperRight)
    return gridBetween(text, shape, [lowerLeft[0], upperRight[1]], [upperRight[0], lowerLeft[1]], [dx, dy]);
  if (upperLeft && lowerRight) return gridBetween(text, shape, upperLeft, lowerRight, [dx, dy]);
  const origin = upperLeft ?? (lowerLeft && ([lowerLeft[0], lowerLeft[1] + shape[0] * dy] as const));
  return affineGrid(text, shape, origin ?? [numberIn(where, 'UL_x'), numberIn(where, 'UL_y')], [dx, -dy]);
}

function timeOf(what: Attributes, isTotal: boolean): StatedTime | undefined {
  const [nominal, start, end] = ['', 'start', 'end'].map((prefix) =>
    strptime(
      '%Y%m%d %H%M%S',
      `${textIn(what, `${prefix}date`)} ${textIn(what, `${prefix}time`).padEnd(6, '0')}`,
      'standard',
    ),
  );
  if (start === undefined || end === undefined) return nominal === undefined ? undefined : { time: nominal };
  // The datasets of a nowcast share one nominal time, and each holds for a later one.
  const time =
    nominal !== undefined && nominal >= start - (isTotal ? 0 : SCAN_MS) && nominal <= end + SCAN_MS
      ? nominal
      : end;
  return { time, covers: isTotal ? { start, end, method: 'sum' } : undefined };
}

function setPacking(editor: FileEditor, image: ArrayInfo, what: Attributes, options: DatasetOptions): void {
  const [gain, offset] = [numberIn(what, 'gain') || 1, numberIn(what, 'offset') || 0];
  const [nodata, undetect] = ['nodata', 'undetect'].map((name) =>
    image.dataType === 'float32' ? Math.fround(numberIn(what, name)) : numberIn(what, name),
  );
  const isDry =
    ZERO_WITHOUT_ECHO.test(textIn(what, 'quantity')) && undetect !== nodata && !Number.isNaN(undetect);
  if (isDry && undetect * gain + offset !== 0) {
    // No stored number need stand for exactly 0, so the values are unpacked here.
    const missing = fillValuesFor(options, image.path) ?? [nodata];
    editor.recode(image, (stored) => {
      if (missing.includes(stored)) return Number.NaN;
      return stored === undetect ? 0 : stored * gain + offset;
    });
    return;
  }
  const codes = (isDry ? [nodata] : [nodata, undetect]).filter((code) => !Number.isNaN(code));
  Object.assign(image.attributes, { scale_factor: gain, add_offset: offset, missing_value: codes });
}

export const odim: Convention = {
  name: 'ODIM',
  recognizes: ({ groups, arrays }) =>
    Boolean(groups?.has('/what')) && arrays.some(({ path }) => IMAGE.test(path)),
  async restate(editor, options) {
    editor.remove(({ path, shape }) => !IMAGE.test(path) || shape.length !== 2);
    const byPlace = new Map<string, ArrayInfo[]>();
    for (const image of [...editor.arrays]) {
      const isQuality = image.path.includes('/quality');
      const all = inherited(editor, image, 'what');
      // A quality layer shares the times of the data that it is about, and nothing else.
      const what = isQuality ? editor.group(`${groupOf(image.path)}/what`) : all;
      const quantity = textIn(what, 'quantity');
      image.attributes = {
        long_name: quantity || textIn(editor.group(`${groupOf(image.path)}/how`), 'task') || undefined,
        units: quantity === 'CLASS' ? 'class' : UNITS.find(([pattern]) => pattern.test(quantity))?.[1],
      };
      setPacking(editor, image, what, options);
      const time = timeOf(all, quantity === 'ACRR');
      if (time) editor.setTime(image, time);
      const where = JSON.stringify(inherited(editor, image, 'where'));
      byPlace.set(where, [...(byPlace.get(where) ?? []), image]);
    }
    const object = textIn(editor.group('/what'), 'object');
    for (const [where, images] of byPlace) {
      await placeImages(images, (shape) => {
        if (!POLAR_OBJECTS.test(object)) return gridOf(JSON.parse(where), shape, options);
        throw new Fault(
          'bad-file',
          `This is ODIM radar data in range and azimuth (${object}), not on a map. Use a composite or an image made from it.`,
        );
      });
    }
  },
};
