import { didYouMean, Fault, listNames } from '../errors.ts';
import table from './colormaps.json' with { type: 'json' };

/** The values that get the first and the last colour. */
export type Range = readonly [low: number, high: number];

const COLOURS = 256;
const COLORMAPS = new Map(Object.entries(table).map(([name, colours]) => [name.toLowerCase(), colours]));
const opened = new Map<string, Uint32Array>();

/** The colours of one of matplotlib's colour maps, as pixels whose bytes are R, G, B, A. `_r` reverses it. */
export function colormapNamed(asked = 'viridis'): Uint32Array {
  const name = asked.toLowerCase().replace('grey_', 'gray_').replace(/grey$/, 'gray');
  const known = opened.get(name);
  if (known) return known;
  const encoded = COLORMAPS.get(name.replace(/_r$/, ''));
  if (!encoded) {
    throw new Fault(
      'bad-request',
      `There is no colormap "${asked}".${didYouMean(asked, Object.keys(table))} Use one of matplotlib's names, with _r to reverse it: ${listNames(Object.keys(table))}.`,
    );
  }
  const rgb = Buffer.from(encoded, 'base64');
  const colours = Uint32Array.from({ length: COLOURS }, (_, i) => 0xff000000 | rgb.readUIntLE(3 * i, 3));
  if (name.endsWith('_r')) colours.reverse();
  opened.set(name, colours);
  return colours;
}

/** Pixels for values. Those beyond the range take its end colours, and a missing one is transparent. */
export function paint(values: Float64Array, [low, high]: Range, colours: Uint32Array): Uint32Array {
  const pixels = new Uint32Array(values.length);
  const scale = (COLOURS - 1) / (high - low);
  for (let i = 0; i < values.length; i++) {
    const shade = (values[i] - low) * scale + 0.5;
    // NaN fails both comparisons.
    if (shade >= 1) pixels[i] = colours[shade < COLOURS ? shade | 0 : COLOURS - 1];
    else if (shade < 1) pixels[i] = colours[0];
  }
  return pixels;
}

/** The colours as CSS writes them, for a legend. */
export function cssColours(colours: Uint32Array): string[] {
  const bytes = Buffer.from(colours.buffer);
  return Array.from(colours, (_, i) => `#${bytes.toString('hex', 4 * i, 4 * i + 3)}`);
}
