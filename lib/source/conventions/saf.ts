// Geostationary products of EUMETSAT's Satellite Application Facilities: NWC SAF's HDF5 (to version 2013) and
// NetCDF (from 2016), and LSA SAF's HDF5.
import { RADIANS } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import { strptime } from '../../time/strptime.ts';
import { type ArrayInfo, lastPart } from '../arrays.ts';
import { roleOf } from '../cf/positions.ts';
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
import type { Convention } from './file-editor.ts';

/** The Earth and the orbit of the CGMS LRIT/HRIT Global Specification, section 4.4. */
const SATELLITE_HEIGHT = 35_785_831;
const EARTH = '+a=6378169 +b=6356583.8';
const CLASSES = /^(?:CT|CMa|CT_PHASE|\w+_(?:QUALITY|TEST|DUST|VOLCANIC)|Q_FLAGS?)$/i;
const CLOUD_TOP_UNITS: Record<string, string | undefined> = {
  CTTH_PRESS: 'hPa',
  CTTH_HEIGHT: 'm',
  CTTH_TEMPER: 'K',
  CTTH_EFFECT: '%',
};

async function gridOf(file: Attributes, shape: number[], options: DatasetOptions): Promise<GridDescription> {
  const longitude = Number(/[-+]?[\d.]+/.exec(textIn(file, 'PROJECTION_NAME'))?.[0] ?? 0);
  const definition =
    textIn(file, 'PROJECTION') || `+proj=geos ${EARTH} +h=${SATELLITE_HEIGHT} +lon_0=${longitude}`;
  const { text } = await projectionOf(definition, options);
  // CFAC and LFAC are cells for each degree of scan angle, times 2¹⁶.
  const [dx, dy] = ['CFAC', 'LFAC'].map(
    (name) => (2 ** 16 / Math.abs(numberIn(file, name))) * RADIANS * SATELLITE_HEIGHT,
  );
  const corner = (name: string): [number, number] => [
    numberIn(file, `XGEO_${name}`),
    numberIn(file, `YGEO_${name}`),
  ];
  if (!Number.isNaN(corner('UP_LEFT')[0] + corner('LOW_RIGHT')[0]))
    return gridBetween(text, shape, corner('UP_LEFT'), corner('LOW_RIGHT'), [dx, dy]);
  // COFF and LOFF number the cell under the satellite: from 1 in LSA SAF's files, and from 0 in NWC SAF's.
  const edge = textIn(file, 'SAF') === 'NWC' ? 0.5 : -0.5;
  return affineGrid(
    text,
    shape,
    [-(numberIn(file, 'COFF') + edge) * dx, (numberIn(file, 'LOFF') + edge) * dy],
    [dx, -dy],
  );
}

function describeImage(image: ArrayInfo, isNowcasting: boolean): void {
  const [name, { attributes }] = [lastPart(image.path), image];
  const factor = numberIn(attributes, 'SCALING_FACTOR') || 1;
  // LSA SAF's factor is a divisor.
  attributes.scale_factor = isNowcasting ? factor : 1 / factor;
  attributes.add_offset = numberIn(attributes, 'OFFSET') || 0;
  attributes.missing_value ??= attributes.MISS_VALUE;
  if (CLASSES.test(name)) attributes.units = 'class';
  // A cloud top's count of 0 means that there is no cloud, or no retrieval.
  if (Object.hasOwn(CLOUD_TOP_UNITS, name))
    Object.assign(attributes, { units: CLOUD_TOP_UNITS[name], missing_value: 0 });
}

export const safHdf: Convention = {
  name: 'SAF',
  recognizes: ({ attributes }) =>
    attributes.SAF !== undefined &&
    attributes.CFAC !== undefined &&
    /^GEOS/i.test(textIn(attributes, 'PROJECTION_NAME')),
  async restate(editor, options) {
    const { attributes } = editor;
    const size = String([numberIn(attributes, 'NL'), numberIn(attributes, 'NC')]);
    // The rest are palettes.
    editor.remove(({ shape }) => String(shape) !== size);
    const images = [...editor.arrays];
    const time = strptime(
      '%Y%m%d%H%M',
      textIn(attributes, 'IMAGE_ACQUISITION_TIME').slice(0, 12),
      'standard',
    );
    for (const image of images) {
      describeImage(image, textIn(attributes, 'SAF') === 'NWC');
      if (time !== undefined) editor.setTime(image, { time });
    }
    await placeImages(images, (shape) => gridOf(attributes, shape, options));
  },
};

export const nwcSafNetcdf: Convention = {
  recognizes: ({ attributes, arrays }) =>
    attributes.gdal_projection !== undefined &&
    attributes.gdal_xgeo_up_left !== undefined &&
    !arrays.some((array) => roleOf(array) === 'lon'),
  async restate(editor, options) {
    const { attributes } = editor;
    editor.remove(({ path }) => path.endsWith('_pal'));
    const images = editor.arrays.filter(({ dimensions }) => String(dimensions.slice(-2)) === '/ny,/nx');
    const time = parseTimeSpan('standard', textIn(attributes, 'nominal_product_time'))?.start;
    for (const image of images)
      if (time !== undefined && image.shape.length === 2) editor.setTime(image, { time });
    const [first, last] = ['up_left', 'low_right'].map(
      (name) =>
        [numberIn(attributes, `gdal_xgeo_${name}`), numberIn(attributes, `gdal_ygeo_${name}`)] as const,
    );
    const [, dx, , , , dy] = [attributes.gdal_geotransform_table ?? []].flat().map(Number);
    await placeImages(images, async (shape) => {
      const { text } = await projectionOf(textIn(attributes, 'gdal_projection'), options);
      return gridBetween(text, shape, first, last, [dx, dy]);
    });
  },
};
