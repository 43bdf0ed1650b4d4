// TRMM's and GPM's gridded products, whose grid is in a `GridHeader`: see the File Specification of NASA's
// Precipitation Processing System.
import { LON_LAT } from '../../grid/crs.ts';
import { DAY_MS } from '../../time/calendar.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import { type ArrayFile, type ArrayInfo, lastPart } from '../arrays.ts';
import { roleOf } from '../cf/positions.ts';
import { type Attributes, affineGrid, numberIn, placeImages, textIn } from './attribute-grids.ts';
import type { Convention, StatedTime } from './file-editor.ts';

/** The specification's codes for "missing", which TRMM's files do not declare. */
const MISSING: Partial<Record<NonNullable<ArrayInfo['dataType']>, number>> = {
  int8: -99,
  int16: -9999,
  int32: -9999,
  float32: -9999.9,
  float64: -9999.9,
};

/** A header is lines of `name=value;`. */
function fieldsOf(header: unknown): Attributes {
  return Object.fromEntries(
    Array.from(String(header).matchAll(/(\w+)=([^;\n]*)/g), ([, name, value]) => [name, value]),
  );
}

/** Each grid header, with the group whose arrays it is about. */
function headersOf({ attributes, groups = new Map() }: ArrayFile): [string, Attributes][] {
  return [['', attributes] as const, ...groups].flatMap(([group, own]) =>
    Object.keys(own)
      .filter((name) => /GridHeader\d*$/.test(name))
      .map((name): [string, Attributes] => [group, fieldsOf(own[name])]),
  );
}

function timeOf(header: Attributes, { attributes }: ArrayInfo): StatedTime | undefined {
  const [start, stop] = ['Start', 'Stop'].map(
    (name) => parseTimeSpan('standard', textIn(header, `${name}GranuleDateTime`))?.start,
  );
  if (start === undefined || stop === undefined) return undefined;
  // A granule stops at 23:59:59.999.
  const end = (Math.floor(stop / 1000) + (stop % 60_000 >= 59_000 ? 1 : 0)) * 1000;
  // 3B42's three hours are named by their middle.
  const time =
    /^3B4[012]/.test(textIn(header, 'AlgorithmID')) && end - start < DAY_MS ? (start + end) / 2 : start;
  return { time, covers: { start, end, method: textIn(attributes, 'units') === 'mm' ? 'sum' : 'mean' } };
}

export const gridHeader: Convention = {
  // Newer products have longitudes and latitudes too, which CF reads.
  recognizes: (file) => headersOf(file).length > 0 && !file.arrays.some((array) => roleOf(array) === 'lon'),
  async restate(editor) {
    for (const [group, header] of headersOf(editor.file)) {
      const [west, east, south, north] = ['West', 'East', 'South', 'North'].map((side) =>
        numberIn(header, `${side}BoundingCoordinate`),
      );
      const [dx, dy] = ['Longitude', 'Latitude'].map((axis) => numberIn(header, `${axis}Resolution`));
      const [width, height] = [Math.round((east - west) / dx), Math.round((north - south) / dy)];
      const origin = textIn(header, 'Origin');
      const [x, xStep] = origin.endsWith('EAST') ? [east, -dx] : [west, dx];
      const [y, yStep] = origin.startsWith('NORTH') ? [north, -dy] : [south, dy];
      const grid = (): ReturnType<typeof affineGrid> =>
        affineGrid(LON_LAT, [height, width], [x, y], [xStep, yStep]);
      const sized = (...lengths: number[]): ArrayInfo[] =>
        editor.arrays.filter(
          ({ path, shape, place }) =>
            !place && path.startsWith(`${group}/`) && String(shape.slice(-2)) === String(lengths),
        );
      // The specification puts longitude first, so that is the reading of a square grid.
      const images = sized(width, height);
      await placeImages(images, grid, 'columns first');
      const turned = sized(height, width);
      await placeImages(turned, grid);
      for (const image of [...images, ...turned]) {
        if (image.dataType) image.attributes.missing_value ??= MISSING[image.dataType];
        // Some versions keep a leading dimension of one scan.
        if (
          image.shape.length === 3 &&
          image.shape[0] === 1 &&
          /scan|^dim_1$/.test(lastPart(image.dimensions[0]))
        )
          image.dimensions[0] = '/time';
        const time = timeOf(fieldsOf(editor.attributes.FileHeader), image);
        if (time) editor.setTime(image, time);
      }
    }
    // The lists of input files are not data.
    editor.remove(({ path }) =>
      /^Input(?:FileNames|AlgorithmVersions|GenerationDateTimes)$/.test(lastPart(path)),
    );
  },
};
