export { isNotData } from '../../source/not-data.ts';

export const ZARR_MARKERS = ['.zgroup', '.zarray', '.zmetadata', 'zarr.json'];

export function isZarrName(folder: string): boolean {
  return /\.zarr$/i.test(folder);
}
