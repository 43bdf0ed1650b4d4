// What a TIFF says of its bands: in its own tags, and in the XML of GDAL's private tag 42112.
import type { BandHeader, Items } from '../raster/header.ts';
import type { Tiff } from './tiff.ts';

/** TIFF 6.0, section 8: PhotometricInterpretation, and the values of ExtraSamples that mean alpha. */
const PHOTOMETRIC_COLORS: Record<number, string[]> = {
  2: ['red', 'green', 'blue'],
  3: ['palette'],
  6: ['red', 'green', 'blue'],
};
const ALPHA_SAMPLES = [1, 2];

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescapeXml(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d{1,5}|x[\da-f]{1,4}));/gi, (whole, name, code) =>
    name ? (ENTITIES[name] ?? whole) : String.fromCodePoint(Number(`0${code}`)),
  );
}

/** GDAL's items by band, counted from 0, with the file's own under -1. One with a role is named `role scale`. */
export function parseGdalMetadata(xml: string): Map<number, Map<string, string>> {
  const bands = new Map<number, Map<string, string>>();
  for (const [, attributes, text] of xml.matchAll(/<Item\s([^<>]*)>([^<]*)<\/Item>/g)) {
    const named = Object.fromEntries(
      Array.from(attributes.matchAll(/(\w{1,9})=["']([^"']*)/g), (pair) => pair.slice(1)),
    );
    if (named.domain) continue;
    const band = Number(named.sample ?? -1);
    const items = bands.get(band) ?? new Map<string, string>();
    // GDAL escapes a value and then its XML writer does so again.
    items.set(
      named.role ? `role ${named.role.toLowerCase()}` : String(named.name),
      unescapeXml(unescapeXml(text)).trim(),
    );
    bands.set(band, items);
  }
  return bands;
}

function colorsOf({ photometric, extraSamples, bands }: Tiff): (string | undefined)[] {
  const colors = [...(PHOTOMETRIC_COLORS[photometric] ?? [])];
  for (const [i, kind] of extraSamples.entries())
    if (ALPHA_SAMPLES.includes(kind)) colors[bands - extraSamples.length + i] = 'alpha';
  return colors;
}

export function bandsOf(tiff: Tiff): { items: Items; bands: BandHeader[] } {
  const metadata = parseGdalMetadata(tiff.metadata);
  const colors = colorsOf(tiff);
  const bands = Array.from({ length: tiff.bands }, (_, band): BandHeader => {
    const all = metadata.get(band) ?? new Map<string, string>();
    const role = (name: string): string | undefined => all.get(`role ${name}`) || undefined;
    return {
      items: new Map([...all].filter(([name]) => !name.startsWith('role '))),
      description: role('description'),
      nodata: tiff.nodata,
      scale: Number(role('scale') ?? 1),
      offset: Number(role('offset') ?? 0),
      units: role('unittype'),
      color: role('colorinterp')?.toLowerCase() ?? colors[band],
    };
  });
  return {
    items: new Map([['TIFFTAG_DOCUMENTNAME', tiff.documentName], ...(metadata.get(-1) ?? [])]),
    bands,
  };
}
