import { cached, forEachLimited } from '../../concurrency.ts';
import type { Block } from '../../cube/block.ts';
import { Fault } from '../../errors.ts';
import { type ChunkCorner, type ChunkedVariable, ConversionNeeded, type InPlaceSource } from '../chunked.ts';
import { LARGEST_CHUNK_BYTES } from '../decode-budget.ts';
import { describeRaster, type Raster, type RasterVariable, stepsIn } from '../raster/variables.ts';
import { AwaitsSidecar, sidecarsWith } from '../sidecars.ts';
import type { SourceRequest } from '../source.ts';
import { tileRowBytes, whyUndecodable } from './decode.ts';
import { tiffHeader } from './header.ts';
import { bandMask, imageMask, sidecarMasks } from './masks.ts';
import { localSidecars, type SidecarObjects, sidecarReader, storedSidecars } from './objects.ts';
import { openTiff, type Tiff, type TiffObject } from './tiff.ts';
import { readTiles } from './tiles.ts';

/** Tiles are held until their masks have been read, this many bytes of them at a time. */
const MASKED_BATCH_BYTES = 2 ** 24;

async function readMaskedTiles(
  tiff: Tiff,
  corners: readonly ChunkCorner[],
  applyMasks: (block: Block) => Promise<Block>,
  visit: (block: Block) => void,
  signal?: AbortSignal,
): Promise<void> {
  const atOnce = Math.ceil(MASKED_BATCH_BYTES / (tileRowBytes(tiff) * tiff.tileHeight));
  for (let first = 0; first < corners.length; first += atOnce) {
    const blocks: Block[] = [];
    await readTiles(tiff, corners.slice(first, first + atOnce), (block) => blocks.push(block), signal);
    await forEachLimited(blocks, 16, async (block) => visit(await applyMasks(block)));
  }
}

function chunkedVariable(tiff: Tiff, { described, bands, applyMasks }: RasterVariable): ChunkedVariable {
  const areConsecutive = bands.every((layer) => layer.every((band, step) => band === layer[0] + step));
  if (tiff.tileBands > 1 && !areConsecutive) throw new ConversionNeeded('its bands are not in order of time');
  const steps = Math.min(tiff.tileBands, bands[0].length);
  const wanted = bands.map((own, layer) => new Map(own.map((band, step) => [band, { layer, step }])));
  return {
    ...described,
    chunk: { steps, rows: tiff.tileHeight, columns: tiff.tileWidth },
    readChunks(layer, corners, visit, signal) {
      const tiles = corners.map((corner) => ({
        ...corner,
        step: tiff.tileBands > 1 ? 0 : bands[layer][corner.step],
      }));
      const visitSteps = (block: Block): void => {
        for (const part of stepsIn(block, wanted[layer])) visit(part);
      };
      if (applyMasks) return readMaskedTiles(tiff, tiles, applyMasks, visitSteps, signal);
      return readTiles(tiff, tiles, visitSteps, signal);
    },
  };
}

/** Looks for the usual sidecars while the header is read, which saves a round trip. */
function askedAhead(sidecars: SidecarObjects, name: string): SidecarObjects {
  const asked = new Map<string, ReturnType<SidecarObjects>>();
  const ask: SidecarObjects = (fileName) => cached(asked, fileName, () => sidecars(fileName));
  for (const ending of ['.aux.xml', '.aux.json', '.msk'])
    for (const fileName of sidecarsWith(name, ending)) ask(fileName).catch(() => undefined);
  return ask;
}

/**
 * A GeoTIFF where it lies, read by ranges. Throws `ConversionNeeded` for one that cannot be read so. Its sidecars
 * are looked for beside it in its store, unless `sidecar` finds them. By default it is a file at a template's key.
 */
export async function openGeoTiffInPlace(
  object: TiffObject,
  request: Pick<SourceRequest, 'options' | 'sidecar' | 'bandsAsSteps'> = { options: {}, bandsAsSteps: true },
): Promise<InPlaceSource> {
  const { name } = object;
  const sidecars = request.sidecar
    ? localSidecars(request.sidecar)
    : askedAhead(storedSidecars(object), name);
  const tiff = await openTiff(object);
  const undecodable = whyUndecodable(tiff);
  if (undecodable) throw new ConversionNeeded(undecodable);
  if (tileRowBytes(tiff) * tiff.tileHeight > LARGEST_CHUNK_BYTES)
    throw new ConversionNeeded(
      `its ${tiff.tiled ? 'tiles' : 'strips'} are too large to read for each request`,
    );
  const raster: Raster = {
    header: tiffHeader(tiff, () => Promise.reject(new ConversionNeeded('its CRS must be looked up by GDAL'))),
    readSidecar: sidecarReader(sidecars),
    masks: tiff.mask ? [imageMask(tiff.mask, tiff)] : await sidecarMasks(name, sidecars, tiff),
    bandAsMask: (band) => bandMask(tiff, band),
    bandsPerChunk: tiff.tileBands,
  };
  const variables = await describeRaster(raster, { ...request, name }).catch((error) => {
    // Nothing watches for a sidecar here, so trying again would not help.
    throw error instanceof AwaitsSidecar ? new Fault('bad-file', error.message) : error;
  });
  return { variables: variables.map((variable) => chunkedVariable(tiff, variable)), skipped: [] };
}
