import { isSidecar } from './sidecars.ts';

const HIDDEN = /(^|\/)(\.|__MACOSX\/|Thumbs\.db$|desktop\.ini$)/i;
/** The last form is the AWS command line's, as in `tas.nc.6aF3c2Be`. */
const UNFINISHED =
  /(~|\.(part|partial|filepart|crdownload|download|aria2|te?mp|swp|lock)|_\$folder\$|\.\w+\.(?!\d{8})[0-9a-f]{8})$/i;
/** Notes, checksums, and the indexes, overviews, statistics and styles that tools write beside data files. */
const NOTES =
  /\.(xml|idx|index|inv|gbx9|ncx\d?|ovr|rrd|enp|aux|stx|sta|clr|smp|mgrd|qml|lyr|vat\.(dbf|cpg)|md5|sha\d+(sum)?|md|txt|log)$|(^|\/)(vat\.adf|info\/arc\w*\.(dir|dat|nit))$/i;

/** Hidden files and unfinished copies. */
export function isHidden(name: string): boolean {
  return HIDDEN.test(name) || UNFINISHED.test(name);
}

/** Hidden files, unfinished copies, notes and sidecars. */
export function isNotData(name: string): boolean {
  return isHidden(name) || NOTES.test(name) || isSidecar(name);
}
