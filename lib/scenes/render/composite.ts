// From the scenes' layers to the output's values: formulas by scene, then stitching by date, then the reducer.
import { overlap, type Rectangle } from '../../cube/block.ts';
import { compileFormula } from '../../formula/evaluate.ts';
import { parseFormula } from '../../formula/parse.ts';
import { reducePlanes } from '../../time/reducers/planes.ts';
import { reducerNamed } from '../../time/reducers/reducers.ts';
import type { OutputBand, PlannedImage, Recipe } from '../recipe.ts';
import { type Layer, numbersIn, unpackerOf, withoutScaling } from './layer.ts';

/** Fills `into` with a strip's values, row by row, with NaN where they are missing. */
type StripReader = (strip: Rectangle, into: Float64Array) => void;

/** Arrays of a strip's size that are used again for each strip, since new ones cost more than the arithmetic. */
class Buffers {
  readonly #arrays = new Map<string, Float64Array>();

  get(use: string, length: number): Float64Array {
    if ((this.#arrays.get(use)?.length ?? 0) < length) this.#arrays.set(use, new Float64Array(length));
    return (this.#arrays.get(use) as Float64Array).subarray(0, length);
  }
}

function layerReader(layer: Layer, scaled: boolean): StripReader {
  const unpack = unpackerOf(layer.type, scaled ? layer.packing : withoutScaling(layer.packing));
  return (strip, into) => {
    const part = overlap(layer.area, strip);
    if (!part || part.rows * part.columns < into.length) into.fill(Number.NaN);
    if (!part) return;
    const numbers = numbersIn(layer, part);
    const run = part.columns === strip.columns ? numbers.length : part.columns;
    let at = (part.row - strip.row) * strip.columns + part.column - strip.column;
    for (let from = 0; from < numbers.length; from += run, at += strip.columns)
      unpack(numbers.subarray(from, from + run), into.subarray(at));
  };
}

/** Lays each over those before it, wherever it has data. */
function stitched(readers: readonly StripReader[], buffers: Buffers, use: string): StripReader {
  return (strip, into) => {
    if (readers.length === 0) into.fill(Number.NaN);
    else readers[0](strip, into);
    for (const read of readers.slice(1)) {
      const above = buffers.get(use, into.length);
      read(strip, above);
      for (let i = 0; i < into.length; i++) if (!Number.isNaN(above[i])) into[i] = above[i];
    }
  };
}

/** A function that gives a band's reader for one date, from the layers of each of that date's scenes. */
function dateReader(
  { name, band = name, formula, unpack }: OutputBand,
  buffers: Buffers,
): (scenes: Layer[][]) => StripReader {
  const ofBand = (layers: readonly Layer[], wanted: string, scaled: boolean): StripReader =>
    stitched(
      layers.filter((layer) => layer.name === wanted).map((layer) => layerReader(layer, scaled)),
      buffers,
      'layer',
    );
  if (formula === undefined) return (scenes) => ofBand(scenes.flat(), band, unpack);
  const { tree, variables } = parseFormula(formula);
  const evaluate = compileFormula(
    tree,
    variables.map((variable) => variable.name),
  );
  // Each scene's own mask hides its own clouds, and then a neighbour that overlaps it can fill the gap.
  const ofScene = (layers: Layer[]): StripReader => {
    const readers = variables.map((variable) => ofBand(layers, variable.name, true));
    return (strip, into) => {
      const inputs = readers.map((_, i) => buffers.get(`input ${i}`, into.length));
      for (const [i, read] of readers.entries()) read(strip, inputs[i]);
      evaluate(inputs, into);
    };
  };
  return (scenes) => stitched(scenes.filter((layers) => layers.length > 0).map(ofScene), buffers, 'scene');
}

/** A function that gives a strip of each output band, from the layers of each of the image's files. */
export function compositor(
  recipe: Recipe,
  { scenes, facts }: PlannedImage,
  layers: readonly Layer[][],
  dates: readonly (number | undefined)[],
): (strip: Rectangle) => Float64Array[] {
  // Scenes of one time are stitched first, so that a cell where they overlap counts once in a mean or sum.
  const byDate = new Map(dates.map((date) => [date, new Map<string | undefined, Layer[]>()]));
  for (const [i, { time, sceneId }] of scenes.entries()) {
    const ofDate = byDate.get(time);
    ofDate?.set(sceneId, [...(ofDate.get(sceneId) ?? []), ...layers[i]]);
  }
  const stepFacts = facts && {
    seconds: Float64Array.from(facts.seconds),
    afterGap: Uint8Array.from(facts.afterGap),
  };
  const buffers = new Buffers();
  const bands = recipe.bands.map((band, i) => {
    const readerOf = dateReader(band, buffers);
    return {
      reducer: reducerNamed(band.reducer ?? recipe.reducer, recipe.meanings[i].traits),
      readers: [...byDate.values()].map((ofDate) => readerOf([...ofDate.values()])),
      // Several reducers of one band follow each other, and share its values.
      repeats:
        band.band !== undefined &&
        band.band === recipe.bands[i - 1]?.band &&
        band.unpack === recipe.bands[i - 1].unpack,
    };
  });
  return (strip) => {
    const cells = strip.rows * strip.columns;
    const planes = dates.map((_, i) => buffers.get(`date ${i}`, cells));
    return bands.map(({ reducer, readers, repeats }) => {
      if (!repeats) for (const [i, read] of readers.entries()) read(strip, planes[i]);
      return planes.length === 1 && reducer.gives === 'picked'
        ? planes[0].slice()
        : reducePlanes(reducer, planes, cells, stepFacts);
    });
  };
}
