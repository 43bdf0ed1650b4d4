import { createHash } from 'node:crypto';
import type { BandDescription } from '../../export/vrt.ts';
import type { Formula } from '../../formula/tree.ts';
import { formulaUnits } from '../../formula/units.ts';
import { bandsUsedAsCodes, refuseUnknownBands, wantedBands } from '../../scenes/render/bands.ts';
import { isCodeBandName } from '../../scenes/search/band-names.ts';
import { reducerNamed } from '../../time/reducers/reducers.ts';
import type { Warning } from '../../warnings.ts';
import { type AssetFacts, fitsFloat32 } from '../api/describe.ts';
import type { Band, CatalogEntry } from '../catalog/entry.ts';
import type { Request } from '../request.ts';

/** A band as it comes out. Its scale and offset are those that are still to be applied. */
export interface ResultBand extends BandDescription {
  /** The formula that gives it, as written. */
  formula?: string;
  /** Whether it holds classes or flags. */
  coded?: boolean;
}

/** What to make of one asset, for any period. */
export interface Recipe {
  id: string;
  /** Absent for a single image. */
  reducer?: string;
  /** Whether it is a collection whose images have dates. */
  isDated: boolean;
  resampling: Request['resampling'];
  /** The asset's bands that are read. */
  inputs: Band[];
  bands: ResultBand[];
  dataType: 'float32' | 'float64';
}

/** One of a request's assets, with its formulas parsed and what the catalog knows of it. */
export interface WantedAsset {
  id: string;
  bands?: string[];
  formulas: Formula[];
  entry?: CatalogEntry;
}

export function refuseBandsNotIn(known: Iterable<string>, { id, bands, formulas }: WantedAsset): void {
  refuseUnknownBands(formulas, bands, new Set(known), (name) => `${id} has no band "${name}"`);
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

function afterReducing(
  { name, formula, coded, ...band }: ResultBand,
  reducer: string,
  cadence: string | undefined,
): ResultBand {
  const { gives } = reducerNamed(reducer);
  if (gives === 'count') return { name, formula, units: '1' };
  const units = gives === 'sum' ? summedUnits(band.units, cadence) : band.units;
  // A sum has the offset inside it, and a spread has none.
  const offset = gives === 'sum' || gives === 'spread' ? undefined : band.offset;
  return {
    name,
    formula,
    units,
    scale: band.scale,
    offset,
    coded: (coded && gives === 'picked') || undefined,
  };
}

export function recipeFor(asset: WantedAsset, facts: AssetFacts, request: Request): Recipe {
  const { id, formulas, entry } = asset;
  const seen = facts.bands.map((band) => band.id);
  const listed = entry?.bands.map(({ name }) => name) ?? [];
  if (seen.length + listed.length > 0) refuseBandsNotIn([...listed, ...seen], asset);
  const names = wantedBands(formulas, asset.bands) ?? (seen.length > 0 ? seen : listed);
  const codes = bandsUsedAsCodes(formulas);
  const inputs = names.map((name): Band => {
    const { units, scale, offset, coded } = entry?.bands.find((band) => band.name === name) ?? {};
    return {
      name,
      units,
      scale,
      offset,
      coded: coded || codes.has(name) || (!entry && isCodeBandName(name)) || undefined,
    };
  });
  const inputNamed = (name: string): Band => inputs.find((band) => band.name === name) as Band;
  const copied = [...new Set(asset.bands ?? (formulas.length > 0 ? [] : names))];
  const results = formulas.map(({ name, text, tree }) => ({
    name,
    formula: text,
    units: formulaUnits(tree, (used) => inputNamed(used).units)?.units,
  }));
  const reducer = facts.isCollection
    ? (request.reducer ?? (facts.isDated ? (entry?.reducer ?? 'mean') : 'mosaic'))
    : undefined;
  const bands = [...results, ...copied.map(inputNamed)].map((band) =>
    afterReducing(band, reducer ?? 'mosaic', entry?.cadence),
  );
  const single = facts.bands.filter((band) => copied.includes(band.id)).every(fitsFloat32);
  return {
    id,
    reducer,
    isDated: facts.isDated,
    resampling: request.resampling,
    inputs,
    bands,
    dataType: single ? 'float32' : 'float64',
  };
}

/** What may mislead in a recipe's numbers. */
export function recipeWarnings(
  { id, reducer, inputs, bands }: Recipe,
  { entry }: WantedAsset,
  via: Request['via'],
): Warning[] {
  const warning = (code: string, which: readonly { name: string }[], text: string): Warning[] =>
    which.length > 0
      ? [{ code, message: `${id} (${which.map(({ name }) => name).join(', ')}): ${text}` }]
      : [];
  const mixes = !['picked', 'count'].includes(reducerNamed(reducer ?? 'mosaic').gives);
  return [
    ...warning(
      'scale-unknown',
      inputs.filter(({ name }) => !entry?.bands.some((band) => band.name === name)),
      `not in the catalog, so the numbers are as stored, with no units or scaling. "rasterdrill ee catalog ${id} --refresh" prints an entry for --catalog.`,
    ),
    ...warning(
      'class-mean',
      inputs.filter(
        ({ name, coded }) => mixes && coded && bands.some((band) => band.name === name && !band.formula),
      ),
      `classes or flags, whose ${reducer} may be no valid code. Use the reducer mode or mosaic.`,
    ),
    ...warning(
      'not-scaled',
      bands.filter(({ scale, offset }) => via !== 'url' && (scale || offset)),
      `exported files hold stored numbers. Apply the catalog's scale${bands.some(({ offset }) => offset) ? ' and offset' : ', but no offset'}.`,
    ),
  ];
}

/** What the bands are called at Earth Engine, which takes only plain names. */
export function imageBandNames({ bands }: Pick<Recipe, 'bands'>): string[] {
  return bands.map(({ name, formula }, i) =>
    formula === undefined || /^[A-Za-z]\w{0,99}$/.test(name) ? name : `expression_${i + 1}`,
  );
}

/** File systems allow 255 bytes. */
const LONGEST_STEM = 220;

/** `{asset}_{bands}_{YYYYMMDD}`. A list of bands too long for a file name is cut, and ends in its digest. */
export function fileStem(recipe: Pick<Recipe, 'id' | 'bands'>, day: string): string {
  const whole = [
    recipe.id.replaceAll('/', '_'),
    ...imageBandNames(recipe).map((name) => name.replace(/[^\w.-]/g, '_')),
  ].join('_');
  const digest = createHash('sha256').update(whole).digest('hex').slice(0, 8);
  const stem = whole.length > LONGEST_STEM ? `${whole.slice(0, LONGEST_STEM - 9)}-${digest}` : whole;
  return `${stem}_${day.replaceAll('-', '')}`;
}
