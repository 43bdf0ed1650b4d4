// A sidecar is a small file beside a raster that says what the raster itself does not: where it lies, its CRS, its
// nodata value or its layout. Sidecars are found by the raster's name alone, never by a name inside a file.
import { stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Fault } from '../errors.ts';

/** A file that cannot be read until a sidecar joins it. */
export class AwaitsSidecar extends Fault {
  constructor(message: string) {
    super('not-ready', message);
  }
}

/** A file beside another, by its name, as a local path. Nothing where there is none. */
export type SidecarFinder = (fileName: string) => Promise<string | undefined>;

/** What GDAL, R's terra and ENVI add to a raster's whole name. */
const ADDED = ['.aux.xml', '.aux.json', '.msk'];
/** Headers of ENVI and Esri, Idrisi, SAGA and ER Mapper rasters; the values of R's `.grd` and of a large `.img`. */
const PARTS = ['.hdr', '.rdc', '.sgrd', '.ers', '.gri', '.ige'];
/** An ArcInfo grid is a folder of files with fixed names, the first of which holds the values. */
const [ARC_GRID, ...ARC_GRID_PARTS] = ['w001001', 'w001001x', 'hdr', 'dblbnd', 'prj', 'sta'].map(
  (part) => `${part}.adf`,
);

const TIFF = /\.(tiff?|gtiff?|geotiff?)$/i;
/** These hold all that is read of them, or are tables that would take a raster's header for their own. */
const SELF_CONTAINED =
  /\.(nc[34]?|cdf|h[45]|hdf[45]?|he[245]|gri?b[12]?|zarr|zip|tar|tgz|gpkg|csv|dbf|json)$/i;
const SIDECAR =
  /\.(aux\.(xml|json)|msk|prj|hdr|rdc|sgrd|ers|gri|ige|wld|(tf|jg|pg|j2|gf|bp|bl|bq|wp)w|(tiff?|jpe?g|png|jp2|gif|bmp|bil|bip|bsq)w)$|(^|\/)(w001001x|hdr|dblbnd|prj|sta)\.adf$/i;

function lastPart(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1);
}

/** The name that a compressed file's content goes by. */
export function unpackedName(name: string): string {
  return name.replace(/\.(gz|bz2)$/i, '');
}

function splitExtension(name: string): [stem: string, extension: string] {
  const [, stem, extension = ''] = /^(.*?)(\.[^./]*)?$/s.exec(lastPart(name)) as RegExpExecArray;
  return [stem, extension];
}

/** Beside `A.TIF`, some tools write `A.TFW` and others `A.tfw`. */
function inBothCases(stem: string, ending: string, extension: string): string[] {
  const isUpperCase = extension !== extension.toLowerCase();
  return isUpperCase ? [stem + ending, stem + ending.toUpperCase()] : [stem + ending];
}

/** The names under which a raster's sidecar of one kind may lie, the most usual first. */
export function sidecarsWith(name: string, ending: string): string[] {
  const [stem, extension] = splitExtension(name);
  if (ADDED.includes(ending)) return inBothCases(stem + extension, ending, extension);
  const replacing = inBothCases(stem, ending, extension);
  return ending === '.hdr' && extension ? [...replacing, stem + extension + ending] : replacing;
}

/** Esri's rule: the extension's first and last letters and a `w`, or all of it and a `w`. */
export function worldFileNames(name: string): string[] {
  const extension = splitExtension(name)[1].toLowerCase();
  const own = extension.length > 2 ? [`.${extension[1]}${extension.at(-1)}w`, `${extension}w`] : [];
  return [...own, '.wld'].flatMap((ending) => sidecarsWith(name, ending));
}

export function isArcGrid(name: string): boolean {
  return lastPart(name).toLowerCase() === ARC_GRID;
}

/** The name of every file that may serve a data file from beside it, without folders. */
export function sidecarNames(dataName: string): string[] {
  const name = unpackedName(dataName);
  if (isArcGrid(name)) return ARC_GRID_PARTS;
  if (SELF_CONTAINED.test(name)) return [];
  const endings = [...ADDED, '.prj', ...(TIFF.test(name) ? [] : PARTS)];
  return [...endings.flatMap((ending) => sidecarsWith(name, ending)), ...worldFileNames(name)];
}

/** Whether a name is that of some raster's sidecar. */
export function isSidecar(name: string): boolean {
  return SIDECAR.test(name);
}

/** Whether one file serves another. Both are paths or keys, of the same form. */
export function isSidecarOf(sidecarName: string, dataName: string): boolean {
  const folderOf = (name: string): string => name.slice(0, name.lastIndexOf('/') + 1);
  return (
    folderOf(sidecarName) === folderOf(dataName) && sidecarNames(dataName).includes(lastPart(sidecarName))
  );
}

/** Finds sidecars beside a local file. A download lies under another name than its own, and has none beside it. */
export function sidecarsBeside(file: { path: string; name: string }): SidecarFinder | undefined {
  if (basename(file.path) !== lastPart(file.name)) return undefined;
  return async (fileName) => {
    const path = join(dirname(file.path), basename(fileName));
    return (await stat(path).catch(() => undefined))?.isFile() ? path : undefined;
  };
}
