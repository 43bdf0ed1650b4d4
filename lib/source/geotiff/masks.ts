// Masks that are TIFF images: one inside the file (TIFF 6.0, section 7, "Transparency Masks"), a `.msk` file beside
// any raster (GDAL's RFC 15), or an alpha band.
import type { Block } from '../../cube/block.ts';
import type { RasterHeader } from '../raster/header.ts';
import { type Mask, stridesOf } from '../raster/mask.ts';
import { sidecarsWith } from '../sidecars.ts';
import { whyUndecodable } from './decode.ts';
import type { SidecarObjects } from './objects.ts';
import { badTiff, openTiff, type Tiff, tilesAcross } from './tiff.ts';
import { readSlab, type Slab } from './tiles.ts';

const STRIP_WINDOW_CELLS = 2 ** 20;

/** One tile, or as many strips as are worth one read. */
function windowOf({ tiled, tileWidth, tileHeight }: Tiff): Mask['window'] {
  const strips = tiled ? 1 : Math.ceil(STRIP_WINDOW_CELLS / (tileWidth * tileHeight));
  return { rows: strips * tileHeight, columns: tileWidth };
}

export function bandMask(tiff: Tiff, band: number): Mask {
  return { window: windowOf(tiff), read: (window) => readSlab(tiff, { ...window, step: band, steps: 1 }) };
}

/** An image of one bit a cell is read as one of bytes, an eighth as wide. Each row of a tile begins a new byte. */
async function readBits(tiff: Tiff, slab: Slab): Promise<Block[]> {
  const tileWidth = Math.ceil(tiff.tileWidth / 8);
  const asBytes = { ...tiff, bits: 8, tileWidth, width: tilesAcross(tiff) * tileWidth };
  const column = (slab.column / tiff.tileWidth) * tileWidth;
  return (await readSlab(asBytes, { ...slab, column, columns: tileWidth })).map((block) => {
    const [bytes, rowBytes] = [block.values as Uint8Array, stridesOf(block).row];
    const values = new Uint8Array(block.rows * slab.columns);
    for (let row = 0, at = 0; row < block.rows; row++) {
      // A tile that was never written is one byte, which stands for all.
      for (let i = 0; i < slab.columns; i++)
        values[at++] = bytes[row * rowBytes + (i >> 3)] & (128 >> (i & 7));
    }
    return { ...block, column: slab.column, columns: slab.columns, values, strides: undefined };
  });
}

export function imageMask(image: Tiff, raster: Pick<RasterHeader, 'width' | 'height'>): Mask {
  const tiff = { ...image, nodata: undefined };
  const isBits = tiff.bits === 1 && tiff.tileBands === 1;
  const undecodable = whyUndecodable(isBits ? { ...tiff, bits: 8 } : tiff);
  if (undecodable) throw badTiff(tiff.object, `its mask cannot be read, as ${undecodable}`);
  if (tiff.width !== raster.width || tiff.height !== raster.height)
    throw badTiff(tiff.object, 'it is a mask of another size than its raster. Remove it');
  return {
    window: windowOf(tiff),
    perBand: tiff.bands > 1,
    read: (window, band) =>
      (isBits ? readBits : readSlab)(tiff, { ...window, step: Math.min(band, tiff.bands - 1), steps: 1 }),
  };
}

/** The `.msk` file beside a raster, as a list of one mask or none. */
export async function sidecarMasks(
  name: string,
  sidecars: SidecarObjects,
  raster: Pick<RasterHeader, 'width' | 'height'>,
): Promise<Mask[]> {
  const object = (await Promise.all(sidecarsWith(name, '.msk').map(sidecars))).find(Boolean);
  return object ? [imageMask(await openTiff(object), raster)] : [];
}
