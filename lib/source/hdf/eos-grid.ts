// Projection codes and parameters are those of GCTP, as the HDF-EOS Library User's Guide lists them.
import { Fault } from '../../errors.ts';
import { RADIANS } from '../../grid/crs.ts';
import type { GridDescription } from '../../grid/spec.ts';
import type { OdlNode } from './eos-metadata.ts';

/** GCTP packs an angle as DDDMMMSSS.SS. */
function degrees(packed: number): number {
  const size = Math.abs(packed);
  return (
    Math.sign(packed) * (Math.floor(size / 1e6) + (Math.floor(size / 1e3) % 1e3) / 60 + (size % 1e3) / 3600)
  );
}

const SPHEROIDS: Record<number, string | undefined> = {
  0: '+ellps=clrk66',
  8: '+ellps=GRS80',
  12: '+ellps=WGS84',
  19: '+a=6370997 +b=6370997',
  20: '+a=6371228 +b=6371228',
};

function earthOf([major, second]: number[], code: number): string | undefined {
  if (!major) return SPHEROIDS[code];
  // The second parameter is the minor axis, or else the eccentricity squared.
  const size = Math.abs(second);
  return `+a=${major} +b=${size > 1 ? size : major * Math.sqrt(1 - size)}`;
}

/** The global EASE-Grid: a cylindrical equal-area map of a sphere, true at 30°. */
const EASE = { radius: 6_371_228, scale: Math.cos(30 * RADIANS) };

/** Alone among the projected grids, the EASE-Grid gives its corners as packed angles. */
function easeCorners(corners: number[]): number[] {
  return corners
    .map(degrees)
    .map(
      (angle, i) =>
        EASE.radius * (i % 2 ? Math.sin(angle * RADIANS) / EASE.scale : angle * RADIANS * EASE.scale),
    );
}

function crsOf(projection: string, stated: number[], sphere: number, zone: number): string | undefined {
  if (projection === 'GEO') return 'EPSG:4326';
  if (projection === 'BCEA') return `+proj=cea +lat_ts=30 +a=${EASE.radius} +b=${EASE.radius} +units=m`;
  const parameters = Array.from({ length: 8 }, (_, i) => stated[i] ?? 0);
  const [, , first, second, longitude, latitude] = parameters.map(degrees);
  const origin = `+lon_0=${longitude} +x_0=${parameters[6]} +y_0=${parameters[7]}`;
  const cone = `+lat_1=${first} +lat_2=${second} +lat_0=${latitude} ${origin}`;
  const definitions: Record<string, string | undefined> = {
    SNSOID: `sinu ${origin}`,
    PS: `stere +lat_0=${latitude < 0 ? -90 : 90} +lat_ts=${latitude} ${origin}`,
    LAMAZ: `laea +lat_0=${latitude} ${origin}`,
    CEA: `cea +lat_ts=${latitude} ${origin}`,
    MERCAT: `merc +lat_ts=${latitude} ${origin}`,
    TM: `tmerc +k_0=${parameters[2] || 1} +lat_0=${latitude} ${origin}`,
    POLYC: `poly +lat_0=${latitude} ${origin}`,
    ALBERS: `aea ${cone}`,
    LAMCC: `lcc ${cone}`,
    UTM: zone ? `utm +zone=${Math.abs(zone)}${zone < 0 ? ' +south' : ''}` : undefined,
  };
  const earth = earthOf(projection === 'UTM' ? [] : parameters, sphere);
  return definitions[projection] && earth && `+proj=${definitions[projection]} ${earth} +units=m`;
}

/** Where the cells of an HDF-EOS grid lie. `crs` overrides its projection. */
export function eosGrid({ values }: OdlNode, crs: string | undefined): GridDescription {
  const numbers = (key: string): number[] => values.get(key)?.map(Number) ?? [];
  const word = (key: string): string | undefined =>
    values.get(key)?.[0].replace(/^(HE5_)?(GCTP_|HDFE_GD_)/, '');
  const projection = word('Projection') ?? 'unnamed';
  const [[width], [height]] = [numbers('XDim'), numbers('YDim')];
  const isWorld = projection === 'GEO' && values.get('UpperLeftPointMtrs')?.[0] === 'DEFAULT';
  const corners = isWorld
    ? [-180e6, 90e6, 180e6, -90e6]
    : [...numbers('UpperLeftPointMtrs'), ...numbers('LowerRightMtrs')];
  const origin = word('GridOrigin') ?? 'UL';
  const known =
    crs ?? crsOf(projection, numbers('ProjParams'), numbers('SphereCode')[0], numbers('ZoneCode')[0]);
  if (!known)
    throw new Fault('bad-file', `Its HDF-EOS projection (${projection}) is not supported. Set "crs".`);
  const [left, top, right, bottom] =
    projection === 'GEO' ? corners.map(degrees) : projection === 'BCEA' ? easeCorners(corners) : corners;
  if (!/^[UL][LR]$/.test(origin) || !(Math.abs((right - left) * (top - bottom)) > 0))
    throw new Fault(
      'bad-file',
      'Its HDF-EOS grid does not say where its corners are. If it has arrays of coordinates, set "x" and "y" to them.',
    );
  const span = projection === 'GEO' && right < left ? right + 360 - left : right - left;
  // The origin is the corner of the first row and column. Some producers turn the corners round instead, or as well.
  const [y, yEnd] = origin[0] === 'L' && top > bottom ? [bottom, top] : [top, bottom];
  const [x, xSpan] = origin[1] === 'R' && span > 0 ? [left + span, -span] : [left, span];
  return {
    spec: {
      kind: 'affine',
      width,
      height,
      crs: known,
      transform: [x, xSpan / width, 0, y, 0, (yEnd - y) / height],
    },
  };
}
