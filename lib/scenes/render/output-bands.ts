// What a mosaic's bands are called, what they mean, and how their numbers are stored.
import { bytesPerValue, isFloat } from '../../codec/numbers.ts';
import { inOwnType } from '../../cube/packing.ts';
import { Fault, listNames } from '../../errors.ts';
import {
  type Encoding,
  extremeOf,
  isScaled,
  losslessEncoding,
  type PixelType,
} from '../../export/encoding.ts';
import type { Formula } from '../../formula/tree.ts';
import { formulaUnits } from '../../formula/units.ts';
import { reducerNamed } from '../../time/reducers/reducers.ts';
import { timesSeconds } from '../../units/convert.ts';
import type { Warning } from '../../warnings.ts';
import type { BandMeaning, OutputBand, Recipe } from '../recipe.ts';
import { COPYING_RESAMPLINGS, type MosaicSettings } from '../request.ts';
import type { NamedBand, Scene } from '../search/band-names.ts';
import { bandsOf } from './bands.ts';

export function fitsFloat32(type: PixelType): boolean {
  return type === 'float32' || bytesPerValue(type) <= 2;
}

/** A class or quality band is never interpolated: halfway between cloud and water is no class. */
export function resamplingOf(
  { classes }: NamedBand,
  asked: MosaicSettings['resampling'],
): MosaicSettings['resampling'] {
  return classes && !isCopying(asked) ? 'nearest' : asked;
}

function isCopying(resampling: string): boolean {
  return (COPYING_RESAMPLINGS as readonly string[]).includes(resampling);
}

function theOne<T>(values: readonly T[]): T | undefined {
  return new Set(values).size === 1 ? values[0] : undefined;
}

function chooseEncoding(
  sources: NamedBand[],
  exact: boolean,
  { dataType, nodata }: MosaicSettings,
): Encoding {
  const types = [...new Set(sources.map(({ type }) => type))];
  const shared = theOne(sources.map(({ type, packing }) => inOwnType(type, Number(packing.missing?.[0]))));
  const setAside = Number.isFinite(shared) ? shared : undefined;
  const float: Encoding = { type: types.every(fitsFloat32) ? 'float32' : 'float64' };
  const natural = exact && types.length === 1 ? losslessEncoding(types[0], setAside) : float;
  const type = dataType ?? natural.type;
  if (nodata !== undefined) {
    if (!Number.isNaN(inOwnType(type, nodata))) return { type, nodata: inOwnType(type, nodata) };
    throw new Fault('bad-request', `The output is ${type}, which cannot hold the nodata value ${nodata}.`);
  }
  if (type === natural.type) return natural;
  const keeps = exact && !isFloat(type) && setAside !== undefined && inOwnType(type, setAside) === setAside;
  return { type, nodata: keeps ? setAside : extremeOf(type) };
}

function unitsOf(name: string, sources: readonly NamedBand[]): string | undefined {
  const units = [...new Set(sources.flatMap((band) => (band.name === name && band.units) || []))];
  if (units.length < 2) return units[0];
  throw new Fault('bad-request', `The scenes give the band "${name}" different units: ${listNames(units)}.`);
}

function unitsAfter(reducer: string, units: string | undefined): string | undefined {
  const { gives } = reducerNamed(reducer);
  if (gives === 'count') return '1';
  return gives === 'integral' ? (units && timesSeconds(units)) || undefined : units;
}

export function classMeanWarning(name: string, reducer: string): Warning {
  const message = `"${name}" holds classes or flags, whose ${reducer} may be no valid code. Use the reducer mode or mosaic.`;
  return { code: 'class-mean', message };
}

function meaningOf(name: string, own: readonly NamedBand[], reducer: string): BandMeaning {
  const { gives } = reducerNamed(reducer);
  const [classes, direction] = [own.some((band) => band.classes), own.some((band) => band.direction)];
  return {
    traits: {
      ...(classes && gives === 'picked' && { classes }),
      ...(direction && (gives === 'picked' || gives === 'between') && { direction }),
    },
    warnings: classes && gives !== 'picked' && gives !== 'count' ? [classMeanWarning(name, reducer)] : [],
  };
}

/** Stored numbers stay as they are, under the scenes' scale and offset, wherever that gives the right values. */
export function describeOutput(
  scenes: readonly Scene[],
  formulas: readonly Formula[],
  reducers: readonly string[],
  settings: MosaicSettings,
): Pick<Recipe, 'bands' | 'encoding' | 'meanings'> {
  const all = bandsOf(scenes);
  const names = settings.bands ?? (formulas.length > 0 ? [] : [...new Set(all.map(({ name }) => name))]);
  const copied = all.filter(({ name }) => names.includes(name));
  const scaling = ({ packing: { scale = 1, offset = 0 } }: NamedBand): string => `${scale} ${offset}`;
  // A Zarr array has one scale for all its bands.
  const mayCarry =
    formulas.length === 0 &&
    (settings.format !== 'zarr' || (reducers.length === 1 && !!theOne(copied.map(scaling))));
  const describe = (
    name: string,
    formula: Formula | undefined,
    reducer: string,
  ): [OutputBand, BandMeaning] => {
    const own = formula ? [] : copied.filter((band) => band.name === name);
    const { scale = 1, offset = 0 } = own[0]?.packing ?? {};
    const meaning = meaningOf(name, own, reducer);
    const { gives } = reducerNamed(reducer);
    const sums = gives === 'sum' || settings.resampling === 'sum';
    const commutes =
      ['picked', 'between', 'sum'].includes(gives) &&
      scale > 0 &&
      !(sums && offset) &&
      !meaning.traits.direction;
    const carried = mayCarry && commutes && theOne(own.map(scaling)) !== undefined;
    const units = formula
      ? formulaUnits(formula.tree, (used) => unitsOf(used, all))?.units
      : unitsOf(name, all);
    const band = {
      name: reducers.length > 1 ? `${name}_${reducer}` : name,
      units: unitsAfter(reducer, units),
      unpack: !carried && own.some(({ packing }) => isScaled(packing)),
      ...(carried && { scale: scale === 1 ? undefined : scale, offset: offset || undefined }),
      formula: formula?.text,
      ...(reducers.length > 1 && { band: name, reducer }),
    };
    return [band, meaning];
  };
  const described = [
    ...formulas.flatMap((formula) => reducers.map((reducer) => describe(formula.name, formula, reducer))),
    ...names.flatMap((name) => reducers.map((reducer) => describe(name, undefined, reducer))),
  ];
  const bands = described.map(([band]) => band);
  const exact =
    copied.every((band) => isCopying(resamplingOf(band, settings.resampling))) &&
    reducers.every((reducer) => reducerNamed(reducer).gives === 'picked') &&
    !bands.some(({ unpack, formula }) => unpack || formula);
  return {
    bands,
    encoding: chooseEncoding(copied, exact, settings),
    meanings: described.map(([, meaning]) => meaning),
  };
}
