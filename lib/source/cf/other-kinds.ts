// Kinds of NetCDF and HDF file that hold no map that we can read. A refusal names them.
import { type ArrayFile, lastPart } from '../arrays.ts';

interface Signs {
  hasArray(name: RegExp): boolean;
  attributes: ArrayFile['attributes'];
}

const POLAR = 'in range and azimuth, not on a map. Grid it first, with wradlib or Py-ART';

const KINDS: [what: string, recognizes: (signs: Signs) => boolean][] = [
  [`CfRadial radar data ${POLAR}`, ({ hasArray }) => hasArray(/^azimuth$/) && hasArray(/^range$/)],
  [`GAMIC radar data ${POLAR}`, ({ hasArray }) => hasArray(/^moment_\d+$/)],
  ['an Exodus mesh. Convert it to UGRID, with uxarray', ({ hasArray }) => hasArray(/^connect1$/)],
  [
    'XMDF results, whose mesh is in a 2DM file. Convert both to UGRID, with MDAL',
    ({ hasArray }) => hasArray(/^File Type$/) && hasArray(/^Times$/),
  ],
  [
    'HEC-RAS output with no 2-D flow area',
    ({ attributes }) => /^HEC-RAS/.test(String(attributes['File Type'])),
  ],
  ['a binned ocean colour product. Use the mapped one (L3m)', ({ hasArray }) => hasArray(/^BinList$/)],
  ['a table of regridding weights, not data', ({ hasArray }) => hasArray(/^(?:remap_matrix|frac_b)$/)],
  [
    "WRF output without XLAT and XLONG, which place its cells. Copy them in from the run's first file, with ncks -A",
    ({ attributes, hasArray }) => 'MAP_PROJ' in attributes && !hasArray(/^XLAT/),
  ],
  [
    'a record along a track, whose places move. Only fixed places have series',
    ({ attributes }) => /^trajectory/i.test(String(attributes.featureType)),
  ],
];

/** Why a file gives nothing, where its kind is the cause. */
export function otherKindOf({ arrays, attributes }: ArrayFile): string | undefined {
  const hasArray = (name: RegExp): boolean => arrays.some(({ path }) => name.test(lastPart(path)));
  const [what] = KINDS.find(([, recognizes]) => recognizes({ hasArray, attributes })) ?? [];
  return what && `This is ${what}.`;
}
