import { Fault } from '../../errors.ts';
import { ConversionNeeded, type InPlaceSource } from '../../source/chunked.ts';
import { changedMeanwhile, type Store } from '../../store/store.ts';
import type { FileInPlace } from './versions.ts';

const TIFF_SIGNATURES = ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'];

export function fileNameOf(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** Opens a GeoTIFF, told by its content, or a Zarr folder. Throws `ConversionNeeded` for anything else. */
export async function openInPlace(store: Store, source: FileInPlace): Promise<InPlaceSource> {
  const { key, version, etag = version, size, isFolder } = source;
  const name = fileNameOf(key);
  if (isFolder) {
    const { openZarrInPlace } = await import('../../source/zarr/in-place.ts');
    return openZarrInPlace(store, key, name);
  }
  if (size === 0) throw new Fault('bad-file', `${name} is empty.`);
  const head = await store.read(key, { range: { offset: 0, length: 4 }, ifMatch: etag });
  if (!head) throw changedMeanwhile(key);
  if (!TIFF_SIGNATURES.includes(Buffer.from(head.bytes).toString('latin1')))
    throw new ConversionNeeded('its format cannot be read in parts');
  const { openGeoTiffInPlace } = await import('../../source/geotiff/in-place.ts');
  // Where the look-up saw no sidecar, the reader need not ask for any.
  const sidecar = source.sidecars ? undefined : async () => undefined;
  return openGeoTiffInPlace({ store, key, etag, size, name }, { options: {}, bandsAsSteps: true, sidecar });
}
