import { Fault } from '../errors.ts';

/** A file that is in none of the formats, as against a damaged one. */
export class OtherFormat extends Fault {
  /** `kind` completes the sentence "The file is …". */
  constructor(name: string, kind: string) {
    super('bad-file', `"${name}" is ${kind}.`);
  }
}

const PLACES = 'which holds places, not a grid. To ask for the series at those places, give it to';

const COMPRESSORS: [start: string, name: string][] = [
  ['\x1f\x8b\x08', 'gzip'],
  ['BZh91AY', 'bzip2'],
  ['\x1f\x9d', 'Unix compress'],
  ['\xfd7zXZ', 'xz'],
  ['\x28\xb5\x2f\xfd', 'zstd'],
  ["7z\xbc\xaf'", '7-Zip'],
  ['Rar!\x1a', 'RAR'],
];

const SIGNATURES: [start: string, kind: string][] = [
  ['%PDF-', 'a PDF document, not data'],
  ["\0\0'\n\0\0\0\0", `a shapefile, ${PLACES} --shape`],
  ['PAR1', 'a Parquet table, not a grid'],
  ['\xd0\xcf\x11\xe0', 'an Office document, not a grid'],
  ['\x93NUMPY', 'a NumPy array, which does not say where its cells lie. Save it as NetCDF or GeoTIFF'],
  ['MATLAB 5', 'a MATLAB workspace. Save the grid as NetCDF or GeoTIFF'],
  ['\xcd\xf3\0\x01', "in NASA's CDF, which is not NetCDF"],
  ['AR2V', 'a NEXRAD volume of radar beams, not a grid'],
];

const TEXTS: [pattern: RegExp, kind: string][] = [
  [/<VRTDataset/i, 'a GDAL VRT, which only names other files. Upload those instead'],
  [
    /<!doctype html|<html|<head|<body|<form/i,
    'a web page, not data: perhaps a login or error page that was saved in its place. Download it again, signed in',
  ],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the data. Fetch the data with "git lfs pull"'],
  [/^\/annex\/objects\//, 'a git-annex pointer, not the data. Fetch the data with "git annex get"'],
  [/<kml[\s>]/, `KML, ${PLACES} --shape`],
  [/^\W{0,3}\s*<(\?xml|Error)/, 'an XML document, not data: perhaps an error that was saved in its place'],
  [/^\W{0,3}\s*\{.*"(Feature|FeatureCollection|Polygon)"/s, `GeoJSON, ${PLACES} --shape`],
  [/^\W{0,3}\s*\{\s*"/, 'a JSON document, not a grid'],
  [/^netcdf \S+ \{/, 'the text of a NetCDF file (CDL). Turn it into NetCDF with "ncgen"'],
  [/^\s*dset\s/im, 'a GrADS descriptor. Convert it with "cdo -f nc import_binary"'],
  [/^.{0,80}BUFR/s, 'BUFR, which holds observations, not a grid'],
  [/^SQLite format 3(?!.{53}GP)/s, 'an SQLite database, not a grid'],
];

/** The compressor whose signature a file begins with, for one that is not unpacked here. */
export function compressorOf(head: string): string | undefined {
  return COMPRESSORS.find(([start]) => head.startsWith(start))?.[1];
}

/** What a file is, by its first bytes, where that is surely no raster. */
export function kindOfOtherFile(head: string): string | undefined {
  return (
    SIGNATURES.find(([start]) => head.startsWith(start))?.[1] ??
    TEXTS.find(([pattern]) => pattern.test(head))?.[1]
  );
}
