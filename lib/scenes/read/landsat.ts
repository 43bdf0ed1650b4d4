// A Landsat band's GeoTIFF does not say how its numbers are scaled. The product's MTL file, beside it, does.
import { basename } from 'node:path';
import { cached } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import type { Store } from '../../store/store.ts';
import type { Match } from '../search/match.ts';

/** The product's id, such as LC08_L2SP_001062_20201031_20201106_02_T2, and then the band. */
const BAND_FILE =
  /^(L[COTEM]\d\d_L[12][A-Z]{2}_\d{6}_\d{8}_\d{8}_\d\d_\w\w)_(?:(SR|ST)_)?B(\d+(?:_VCID_\d)?)\.TIFF?$/i;
const LARGEST_MTL = 1024 * 1024;

/**
 * The group and the quantity that scale each kind of band. A level 2 file also lists the level 1 pair, for the top
 * of the atmosphere, under the very same names, so the group decides.
 */
const SCALINGS = {
  SR: [{ group: 'SURFACE_REFLECTANCE_PARAMETERS', quantity: 'REFLECTANCE', units: undefined }],
  ST: [{ group: 'SURFACE_TEMPERATURE_PARAMETERS', quantity: 'TEMPERATURE', units: 'K' }],
  level1: [
    { group: 'RADIOMETRIC_RESCALING', quantity: 'REFLECTANCE', units: undefined },
    { group: 'RADIOMETRIC_RESCALING', quantity: 'RADIANCE', units: 'W m-2 sr-1 um-1' },
  ],
};

/** The text, JSON and XML forms all name a group and then its values, so one search serves them. */
function numberIn(mtl: string, group: string, name: string): number {
  const start = mtl.indexOf(group);
  const text = start < 0 ? '' : mtl.slice(start).split(/END_GROUP|\}|<\/LEVEL/)[0];
  return Number(new RegExp(`\\b${name}\\b[\\s"=:>]+([-+.\\dEe]+)`).exec(text)?.[1]);
}

async function readMtl(store: Store, stem: string): Promise<string | undefined> {
  for (const form of ['txt', 'json', 'xml']) {
    // A bucket that cannot be listed refuses a key that it does not have.
    const read = await store
      .read(`${stem}_MTL.${form}`, { range: { offset: 0, length: LARGEST_MTL } })
      .catch((error) => (isFault(error, 'forbidden') ? undefined : Promise.reject(error)));
    if (read) return Buffer.from(read.bytes).toString('latin1');
  }
  return undefined;
}

/** A function that gives a Landsat band's scale and offset, or a warning. It reads each product's MTL once. */
export function landsatScaling(store: Store): (key: string) => Promise<Pick<Match, 'stated' | 'warnings'>> {
  const mtls = new Map<string, Promise<string | undefined>>();
  return async (key) => {
    const path = withoutSecrets(key);
    const [name, product, level2, band] = BAND_FILE.exec(basename(path)) ?? [];
    if (!name) return {};
    const stem = path.slice(0, -name.length) + product;
    const mtl = await cached(mtls, stem, () => readMtl(store, stem));
    if (mtl === undefined) {
      const message =
        "Some Landsat bands have no MTL file beside them, so they hold stored numbers, and an index of those is wrong. Put each product's _MTL.txt in its folder, or scale the bands in --expression.";
      return { warnings: [{ code: 'scale-unknown', message }] };
    }
    const kind = (level2?.toUpperCase() ?? 'level1') as keyof typeof SCALINGS;
    for (const { group, quantity, units } of SCALINGS[kind]) {
      const [scale, offset] = ['MULT', 'ADD'].map((term) =>
        numberIn(mtl, group, `${quantity}_${term}_BAND_${kind === 'ST' ? 'ST_B' : ''}${band}`),
      );
      if (!Number.isFinite(scale + offset)) continue;
      const message =
        "Landsat level 1 reflectances are those of the top of the atmosphere, not divided by the sine of the sun's elevation. For the ground, use level 2 (SR_B*).";
      const isTop = kind === 'level1' && quantity === 'REFLECTANCE';
      // Every band keeps 0 for its fill, whether or not the GeoTIFF says so.
      return {
        stated: [{ scale, offset, units, nodata: 0 }],
        warnings: isTop ? [{ code: 'top-of-atmosphere', message }] : [],
      };
    }
    throw new Fault('bad-file', `Its product's MTL file gives no scale and offset for the band ${band}.`);
  };
}
