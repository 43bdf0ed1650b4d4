import { missingList, type Packing } from '../../cube/packing.ts';
import { type DatasetOptions, fillValuesFor } from '../options.ts';
import { badTiff, type Tiff } from './tiff.ts';

export interface Bands {
  /** Bands that are alike share one object. */
  packings: Packing[];
  descriptions: (string | undefined)[];
  units?: string;
  longName?: string;
}

const FLOAT32_MAX = 3.4028234663852886e38;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescapeXml(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d{1,5}|x[\da-f]{1,4}));/gi, (whole, name, code) =>
    name ? (ENTITIES[name] ?? whole) : String.fromCodePoint(Number(`0${code}`)),
  );
}

/** GDAL's metadata items, keyed by band (empty for the file's own) and then role or name. */
export function parseGdalMetadata(xml: string): Map<string, string> {
  const items = new Map<string, string>();
  for (const [, attributes, text] of xml.matchAll(/<Item\s([^<>]*)>([^<]*)<\/Item>/g)) {
    const named = (name: string): string | undefined =>
      new RegExp(`(?:^|\\s)${name}=["']([^"']*)`).exec(attributes)?.[1];
    if (named('domain')) continue;
    const role = named('role');
    // GDAL escapes a value and then its XML writer does so again.
    items.set(
      `${named('sample') ?? ''}:${role ? `role ${role.toLowerCase()}` : named('name')}`,
      unescapeXml(unescapeXml(text)).trim(),
    );
  }
  return items;
}

function missingCodes({ dataType, nodata }: Tiff, options: DatasetOptions): number[] {
  const declared =
    fillValuesFor(options, options.variables?.[0] ?? '') ?? (nodata === undefined ? [] : [nodata]);
  // Many writers store the extreme float32 and declare it with six digits, which names a neighbour.
  const isExtreme = (code: number): boolean =>
    dataType === 'float32' && Math.abs(Math.abs(code) / FLOAT32_MAX - 1) < 1e-5;
  return declared.flatMap((code) => (isExtreme(code) ? [code, Math.sign(code) * FLOAT32_MAX] : code));
}

export function bandsOf(tiff: Tiff, options: DatasetOptions): Bands {
  const items = parseGdalMetadata(tiff.metadata);
  const each = (name: string): (string | undefined)[] =>
    Array.from({ length: tiff.bands }, (_, band) => items.get(`${band}:${name}`) || undefined);
  const shared = (name: string): string | undefined => {
    const distinct = new Set(each(name).filter(Boolean));
    return distinct.size === 1 ? [...distinct][0] : undefined;
  };
  const missing = missingList(missingCodes(tiff, options));
  const distinct = new Map<string, Packing>();
  const offsets = each('role offset');
  const packings = each('role scale').map((scaleText, band) => {
    const [scale, offset] = [Number(scaleText ?? 1), Number(offsets[band] ?? 0)];
    if (!Number.isFinite(scale + offset))
      throw badTiff(tiff.object, `the scale or offset of band ${band + 1} is not a number`);
    const packing =
      distinct.get(`${scale} ${offset}`) ??
      (scale === 1 && offset === 0 ? { missing } : { scale, offset, missing });
    distinct.set(`${scale} ${offset}`, packing);
    return packing;
  });
  return {
    packings,
    descriptions: each('role description'),
    units: shared('role unittype') ?? shared('units') ?? items.get(':units'),
    longName: shared('long_name') ?? items.get(':long_name'),
  };
}
