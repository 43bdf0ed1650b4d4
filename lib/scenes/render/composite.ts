import { overlap, type Rectangle } from '../../cube/block.ts';
import { reduceImages } from '../../export/composite.ts';
import type { PlannedImage, Recipe } from '../recipe.ts';
import { type Layer, numbersIn, unpackerOf, withoutScaling } from './layer.ts';

/** Gives a strip's values row by row, with NaN where they are missing. Nothing, where no scene reaches it. */
type StripReader = (strip: Rectangle) => Float64Array | undefined;

function layerReader(layer: Layer, scaled: boolean): StripReader {
  const unpacker = unpackerOf(layer.type, scaled ? layer.packing : withoutScaling(layer.packing));
  return (strip) => {
    const part = overlap(layer.area, strip);
    if (!part) return undefined;
    const numbers = numbersIn(layer, part);
    const values = new Float64Array(numbers.length);
    unpacker.unpack(numbers, 0, numbers.length, 1, values);
    if (values.length === strip.rows * strip.columns) return values;
    const padded = new Float64Array(strip.rows * strip.columns).fill(Number.NaN);
    for (let row = 0; row < part.rows; row++) {
      const at = (part.row - strip.row + row) * strip.columns + part.column - strip.column;
      padded.set(values.subarray(row * part.columns, (row + 1) * part.columns), at);
    }
    return padded;
  };
}

/** Lays each over those before it, wherever it has data. */
function stitched(readers: readonly StripReader[]): StripReader {
  return (strip) => {
    let below: Float64Array | undefined;
    for (const read of readers) {
      const values = read(strip);
      if (!values || !below) below ??= values;
      else for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) below[i] = values[i];
    }
    return below;
  };
}

/** A function that gives a strip of each output band, from the layers of each of the image's scenes. */
export function compositor(
  { bands, reducer }: Recipe,
  { scenes }: PlannedImage,
  layers: readonly Layer[][],
): (strip: Rectangle) => Float64Array[] {
  // Scenes of one time are stitched first, so that a cell where they overlap counts once in a mean or sum.
  const dates = new Map<number | undefined, Layer[]>();
  for (const [index, { time }] of scenes.entries())
    dates.set(time, [...(dates.get(time) ?? []), ...layers[index]]);
  const readers = bands.map(({ name, unpack }) =>
    [...dates.values()].map((ofDate) =>
      stitched(ofDate.filter((layer) => layer.name === name).map((layer) => layerReader(layer, unpack))),
    ),
  );
  return (strip) =>
    readers.map((ofBand) => {
      const images = ofBand.flatMap((read) =>
        [read(strip) ?? []].filter((values) => values instanceof Float64Array),
      );
      return reduceImages(reducer, images, strip.rows * strip.columns);
    });
}
