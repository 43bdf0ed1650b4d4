import { Fault } from '../../errors.ts';
import type { TimeSpan } from '../../time/iso.ts';
import { METRES_PER_DEGREE } from '../image/pixel-grid.ts';
import type { Asset, Client } from './client.ts';

/** What Earth Engine itself says of an asset. */
export interface Described {
  isCollection: boolean;
  /** Of the image, or of the first in a collection. Absent where that has none. */
  sample?: Asset;
}

/** `listAssets` compares an image's start, as the date filter of an expression does. */
export function timeFilter({ start, end }: Partial<TimeSpan>): string[] {
  const iso = (instant: number): string => new Date(instant).toISOString();
  return [
    ...(start === undefined ? [] : [`startTime >= "${iso(start)}"`]),
    ...(end === undefined ? [] : [`startTime < "${iso(end)}"`]),
  ];
}

export async function describe(
  client: Client,
  id: string,
  window: Partial<TimeSpan> = {},
): Promise<Described> {
  const asset = await client.asset(id);
  if (asset.type === 'IMAGE') return { isCollection: false, sample: asset };
  if (asset.type !== 'IMAGE_COLLECTION')
    throw new Fault(
      'unsupported',
      `${id} is a ${asset.type.toLowerCase()}, not an image or a collection of images.`,
    );
  for await (const sample of client.images(id, timeFilter(window).join(' AND '), 1))
    return { isCollection: true, sample };
  return { isCollection: true };
}

/** Whether single precision holds every number that the band can. */
export function fitsFloat32({ dataType: { precision, range } }: Asset['bands'][number]): boolean {
  return (
    precision === 'FLOAT' || (precision === 'INT' && !!range && Math.max(-range.min, range.max) <= 2 ** 24)
  );
}

export function nativeMetres({ grid }: Asset['bands'][number]): number | undefined {
  const size = Math.abs(grid.affineTransform?.scaleX ?? 0);
  const inDegrees = /^EPSG:4[0-3]\d\d$/.test(grid.crsCode ?? '');
  // A grid given only as WKT has unknown units.
  return grid.crsCode && size > 0 ? size * (inDegrees ? METRES_PER_DEGREE : 1) : undefined;
}
