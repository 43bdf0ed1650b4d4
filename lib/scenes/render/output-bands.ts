import { bytesPerValue, isFloat } from '../../codec/numbers.ts';
import { inOwnType } from '../../cube/packing.ts';
import { Fault, listNames } from '../../errors.ts';
import { picksAValue } from '../../export/composite.ts';
import {
  type Encoding,
  extremeOf,
  isScaled,
  losslessEncoding,
  type PixelType,
} from '../../export/encoding.ts';
import type { Reducer } from '../../export/request.ts';
import type { BandDescription } from '../../export/vrt.ts';
import { positionOf } from '../geometry/footprint.ts';
import { COPYING_RESAMPLINGS, type MosaicSettings } from '../request.ts';
import type { NamedBand, Scene } from '../search/band-names.ts';

export interface OutputBand extends BandDescription {
  /** Whether each scene's scale and offset are applied, because the output cannot carry them. */
  unpack: boolean;
}

export function fitsFloat32(type: PixelType): boolean {
  return type === 'float32' || bytesPerValue(type) <= 2;
}

function bandsOf(scenes: readonly Scene[]): NamedBand[] {
  return scenes.flatMap(({ rasters }) => rasters.flatMap(({ bands }) => bands));
}

/** Files of one place and time whose bands have no real names are different bands, and would cover each other. */
function refuseLookalikes(scenes: readonly Scene[]): void {
  const seen = new Map<string, string>();
  for (const { key, time, rasters } of scenes) {
    for (const { transform, width, height, crs, bands } of rasters) {
      const corners = [...positionOf(transform, 0, 0), ...positionOf(transform, width, height)];
      for (const { name } of bands.filter(({ guessed }) => guessed)) {
        const slot = JSON.stringify([time, crs, corners.map((edge) => edge.toPrecision(9)), name]);
        if (seen.has(slot)) {
          throw new Fault(
            'bad-request',
            `${seen.get(slot)} and ${key} cover the same place at the same time, and both would be the band "${name}". ` +
              'Put {band} where the pattern names the band, use --band-names filename, or add the date fields that tell them apart.',
          );
        }
        seen.set(slot, key);
      }
    }
  }
}

/** The names in output order, and the scenes with only those bands, each with the nodata that applies. */
export function chooseBands(
  all: readonly Scene[],
  settings: MosaicSettings,
): { names: string[]; scenes: Scene[] } {
  const known = new Set(bandsOf(all).map(({ name }) => name));
  const names = settings.bands ?? [...known];
  const unknown = names.find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new Fault('bad-request', `No scene has a band "${unknown}". There are: ${listNames(known)}.`);
  const given = settings.sourceNodata;
  if (given && given.length !== 1 && given.length !== names.length)
    throw new Fault(
      'bad-request',
      `Give one source nodata value, or one for each band: ${listNames(names)}.`,
    );
  const withNodata = (band: NamedBand): NamedBand => {
    if (!given) return band;
    const asked = given[names.indexOf(band.name) % given.length];
    const nodata = inOwnType(band.type, asked);
    if (!Number.isNaN(nodata)) return { ...band, packing: { ...band.packing, missing: [nodata] } };
    throw new Fault(
      'bad-request',
      `The band "${band.name}" is ${band.type}, which cannot hold the source nodata ${asked}.`,
    );
  };
  const scenes = all
    .map((scene) => ({
      ...scene,
      rasters: scene.rasters
        .map((raster) => ({
          ...raster,
          bands: raster.bands.filter(({ name }) => names.includes(name)).map(withNodata),
        }))
        .filter(({ bands }) => bands.length > 0),
    }))
    .filter(({ rasters }) => rasters.length > 0);
  refuseLookalikes(scenes);
  return { names, scenes };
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
  const keeps = !isFloat(type) && setAside !== undefined && inOwnType(type, setAside) === setAside;
  return { type, nodata: keeps ? setAside : extremeOf(type) };
}

/** Stored numbers stay as they are, under the scenes' scale and offset, wherever that gives the right values. */
export function describeOutput(
  names: readonly string[],
  scenes: readonly Scene[],
  reducer: Reducer,
  settings: MosaicSettings,
): { bands: OutputBand[]; encoding: Encoding } {
  const sources = bandsOf(scenes);
  const scaling = ({ packing: { scale = 1, offset = 0 } }: NamedBand): string => `${scale} ${offset}`;
  // A Zarr array has one scale for all its bands.
  const mixedInZarr = settings.format === 'zarr' && !theOne(sources.map(scaling));
  const sums = reducer === 'sum' || settings.resampling === 'sum';
  const bands = names.map((name): OutputBand => {
    const own = sources.filter((band) => band.name === name);
    const units = [...new Set(own.flatMap((band) => band.units ?? []))];
    if (units.length > 1)
      throw new Fault(
        'bad-request',
        `The scenes give the band "${name}" different units: ${listNames(units)}.`,
      );
    const { scale, offset } = own[0].packing;
    const carried = theOne(own.map(scaling)) && !mixedInZarr && (scale ?? 1) > 0 && !(sums && offset);
    const unpack = !carried && own.some(({ packing }) => isScaled(packing));
    return {
      name,
      units: units[0],
      unpack,
      ...(carried && { scale: scale === 1 ? undefined : scale, offset: offset || undefined }),
    };
  });
  const copies = (COPYING_RESAMPLINGS as readonly string[]).includes(settings.resampling);
  const exact = copies && picksAValue(reducer) && !bands.some(({ unpack }) => unpack);
  return { bands, encoding: chooseEncoding(sources, exact, settings) };
}
