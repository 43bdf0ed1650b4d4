import { createHash } from 'node:crypto';
import { Fault } from '../../errors.ts';
import { type Described, fitsFloat32 } from '../api/describe.ts';
import type { Band, CatalogEntry } from '../catalog/entry.ts';
import type { Request } from '../request.ts';
import type { Recipe } from './expression.ts';
import { dayOf } from './periods.ts';

export function refuseUnknownBands(id: string, wanted: readonly string[], bands: readonly Band[]): void {
  const names = [...new Set(bands.map(({ name }) => name))];
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown === undefined) return;
  throw new Fault('bad-request', `${id} has no band "${unknown}". Its bands are: ${names.join(', ')}.`);
}

/** Daily images of mm/d add up to mm. */
function summedUnits(units: string | undefined, cadence: string | undefined): string | undefined {
  const per = {
    '1 hour': /\/(h|hr|hour)$/,
    '1 day': /\/(d|day)$/,
    '1 pentad': /\/pentad$/,
    '1 month': /\/month$/,
  }[cadence ?? ''];
  return per ? units?.replace(per, '') : units;
}

export function recipeFor(
  { id, bands: asked }: Request['assets'][number],
  entry: CatalogEntry | undefined,
  { isCollection, sample }: Described,
  request: Request,
  notes: string[],
): Recipe {
  const actual = sample?.bands ?? [];
  const known: Band[] = [...(entry?.bands ?? []), ...actual.map((band) => ({ name: band.id }))];
  const names = [
    ...new Set(asked ?? (sample ? actual.map((band) => band.id) : known.map(({ name }) => name))),
  ];
  if (known.length > 0) refuseUnknownBands(id, names, known);
  const reducer = isCollection ? (request.reducer ?? entry?.reducer ?? 'mean') : undefined;
  const bands = names.map((name) => {
    const band = known.find((each) => each.name === name) ?? { name };
    return reducer === 'sum' ? { ...band, units: summedUnits(band.units, entry?.cadence) } : band;
  });

  const note = (which: Band[], text: string): void => {
    if (which.length > 0) notes.push(`${id} (${which.map(({ name }) => name).join(', ')}): ${text}`);
  };
  note(
    bands.filter(({ name }) => !entry?.bands.some((band) => band.name === name)),
    `not in the catalog, so the numbers are as stored, with no units or scaling. "rasterdrill ee catalog ${id} --refresh" prints an entry for --catalog.`,
  );
  if (reducer === 'mean' || reducer === 'median' || reducer === 'sum')
    note(
      bands.filter(({ coded }) => coded),
      `classes or flags, whose ${reducer} may be no valid code. Use the reducer mode or mosaic.`,
    );
  if (request.via !== 'url')
    note(
      bands.filter(({ scale, offset }) => scale || offset),
      `exported files hold stored numbers. Apply the catalog's scale${reducer === 'sum' ? ', but no offset' : ' and offset'}.`,
    );
  const single = actual.filter((band) => names.includes(band.id)).every(fitsFloat32);
  return { id, reducer, bands, dataType: single ? 'float32' : 'float64' };
}

/** File systems allow 255 bytes. */
const LONGEST_STEM = 220;

/** `{asset}_{bands}_{YYYYMMDD}`. A list of bands too long for a file name is cut, and ends in its digest. */
export function fileStem({ id, bands }: Recipe, date: number): string {
  const whole = [id.replaceAll('/', '_'), ...bands.map(({ name }) => name.replace(/[^\w.-]/g, '_'))].join(
    '_',
  );
  const digest = createHash('sha256').update(whole).digest('hex').slice(0, 8);
  const stem = whole.length > LONGEST_STEM ? `${whole.slice(0, LONGEST_STEM - 9)}-${digest}` : whole;
  return `${stem}_${dayOf(date).replaceAll('-', '')}`;
}
