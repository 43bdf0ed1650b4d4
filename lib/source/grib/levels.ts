import type { Field } from './field.ts';

/** cfgrib's name for a kind of level, then for one that has values: their unit, and what divides the stored number. */
type Kind = [name: string, units?: string, divisor?: number];

/** Code table 3 of GRIB 1, and 4.5 of GRIB 2, with NCEP's additions. */
const COMMON: Record<number, Kind | undefined> = {
  1: ['surface'],
  2: ['cloudBase'],
  3: ['cloudTop'],
  4: ['isothermZero'],
  5: ['adiabaticCondensation'],
  6: ['maxWind'],
  7: ['tropopause'],
  8: ['nominalTop'],
  9: ['seaBottom'],
  160: ['depthBelowSea', 'm'],
  200: ['entireAtmosphere'],
  201: ['entireOcean'],
  204: ['highestTroposphericFreezing'],
  211: ['boundaryLayerCloudLayer'],
  212: ['lowCloudBottom'],
  213: ['lowCloudTop'],
  214: ['lowCloudLayer'],
  215: ['cloudCeiling'],
  220: ['planetaryBoundaryLayer'],
  222: ['middleCloudBottom'],
  223: ['middleCloudTop'],
  224: ['middleCloudLayer'],
  232: ['highCloudBottom'],
  233: ['highCloudTop'],
  234: ['highCloudLayer'],
  242: ['convectiveCloudBottom'],
  243: ['convectiveCloudTop'],
  244: ['convectiveCloudLayer'],
};

const EDITION_1: typeof COMMON = {
  100: ['isobaricInhPa', 'hPa'],
  101: ['isobaricLayer', 'kPa'],
  102: ['meanSea'],
  103: ['heightAboveSea', 'm'],
  104: ['heightAboveSeaLayer', 'hm'],
  105: ['heightAboveGround', 'm'],
  106: ['heightAboveGroundLayer', 'hm'],
  107: ['sigma', '1', 10_000],
  108: ['sigmaLayer', '1', 100],
  109: ['hybrid', '1'],
  110: ['hybridLayer', '1'],
  111: ['depthBelowLand', 'cm'],
  112: ['depthBelowLandLayer', 'cm'],
  113: ['theta', 'K'],
  115: ['pressureFromGround', 'hPa'],
  116: ['pressureFromGroundLayer', 'hPa'],
  117: ['potentialVorticity', '1e-9 K m2 kg-1 s-1'],
  210: ['isobaricInhPa', 'hPa', 100],
};

const EDITION_2: typeof COMMON = {
  10: ['atmosphere'],
  17: ['mostUnstableParcel'],
  20: ['isothermal', 'K'],
  100: ['isobaricInhPa', 'hPa', 100],
  101: ['meanSea'],
  102: ['heightAboveSea', 'm'],
  103: ['heightAboveGround', 'm'],
  104: ['sigma', '1'],
  105: ['hybrid', '1'],
  106: ['depthBelowLand', 'm'],
  107: ['theta', 'K'],
  108: ['pressureFromGround', 'Pa'],
  109: ['potentialVorticity', 'K m2 kg-1 s-1'],
  111: ['eta', '1'],
  114: ['snow', '1'],
  150: ['generalVertical', '1'],
  151: ['soil', '1'],
  152: ['seaIce', '1'],
  200: ['atmosphereSingleLayer'],
  255: ['surface'],
};

export interface NamedLevel {
  name: string;
  units?: string;
  /** Absent where there is only one of its kind, such as the surface. */
  value?: number;
  /** The other side of a layer. */
  secondValue?: number;
}

export function namedLevel({ edition, surface, secondSurface, level, secondLevel }: Field): NamedLevel {
  if (surface === 1 && secondSurface === 8) return { name: 'entireAtmosphere' };
  const known = (edition === 1 ? EDITION_1 : EDITION_2)[surface] ?? COMMON[surface];
  const [kind, units, divisor = 1] = known ?? [`level${surface}`];
  const name = secondSurface === surface && units ? `${kind.replace('InhPa', '')}Layer` : kind;
  if (known && !units) return { name };
  return {
    name,
    units,
    value: (level ?? 0) / divisor,
    secondValue: secondLevel === undefined ? undefined : secondLevel / divisor,
  };
}
