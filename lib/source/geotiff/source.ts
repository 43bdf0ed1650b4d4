import { realpath } from 'node:fs/promises';
import { bytesPerValue } from '../../codec/numbers.ts';
import type { Block } from '../../cube/block.ts';
import { isFault } from '../../errors.ts';
import { runGdal } from '../gdal.ts';
import { plainWkt } from '../raster/georeference.ts';
import { type BandReader, type Raster, rasterVariables } from '../raster/variables.ts';
import type { Source, SourceRequest } from '../source.ts';
import { canStream, hasChecksums, tileRowBytes, whyUndecodable } from './decode.ts';
import { type GdalInput, gdalMask, gdalSlab } from './gdal-slabs.ts';
import { tiffHeader } from './header.ts';
import { bandMask, imageMask, sidecarMasks } from './masks.ts';
import { localObject, localSidecars, sidecarReader } from './objects.ts';
import { decodedAhead, SLAB_BYTES, slabsOf, tilesOver } from './slabs.ts';
import { badTiff, openTiff, type Tiff } from './tiff.ts';
import { checkComplete } from './tile-table.ts';
import { cornersOf, readSlab, type Slab, streamTile, within } from './tiles.ts';

const LARGEST_ROW_BYTES = 512 * 1024 * 1024;

/** GDAL opens whatever file a TIFF's metadata names as its overviews, so such a TIFF is never given to it. */
function gdalInput(tiff: Tiff, { path: local, name, scratch, signal, remote }: SourceRequest): GdalInput {
  const path = remote?.gdalPath ?? local;
  const spelt = tiff.metadata.replace(/&#(x?)(\w+);/gi, (_, hex, code) =>
    String.fromCharCode(Number.parseInt(code, hex ? 16 : 10)),
  );
  if (/OVERVIEW_FILE/i.test(spelt))
    throw badTiff({ name }, 'it needs GDAL, which is not given a file that names another');
  const bits = 8 * bytesPerValue(tiff.dataType);
  return {
    path,
    name,
    scratch,
    bands: tiff.bands,
    dataType: tiff.dataType,
    args: [
      '-if',
      'GTiff',
      '-oo',
      'GEOREF_SOURCES=NONE',
      ...(tiff.bits === bits ? [] : ['-co', `NBITS=${bits}`]),
    ],
    gdal: {
      drivers: ['GTiff', 'VRT'],
      config: remote?.gdalConfig,
      names: { [path]: name },
      signal,
      purpose: `"${name}"`,
    },
  };
}

async function lookUpCrs({ path, gdal }: GdalInput): Promise<string | undefined> {
  const args = ['-json', '-nomd', '-noct', '-wkt_format', 'WKT1', '-if', 'GTiff', path];
  const listing = await runGdal('gdalinfo', args, gdal);
  const wkt = /"coordinateSystem":\s*\{\s*"wkt":\s*("(?:[^"\\]|\\.)*")/.exec(listing)?.[1];
  return plainWkt(wkt && JSON.parse(wkt));
}

/** libtiff mends the mistakes of old writers, such as wrong byte counts. But it passes over a failed checksum. */
async function decodeSlab(tiff: Tiff, slab: Slab, request: SourceRequest): Promise<Block[]> {
  if (whyUndecodable(tiff)) return gdalSlab(gdalInput(tiff, request), slab);
  try {
    return await readSlab(tiff, slab, request.signal);
  } catch (error) {
    if (hasChecksums(tiff) || !isFault(error, 'bad-file')) throw error;
    return gdalSlab(gdalInput(tiff, request), slab).catch(() => Promise.reject(error));
  }
}

function bandReader(tiff: Tiff, request: SourceRequest, slabBytes: number): BandReader {
  // 512 × 512 pixels of 2000 bands are a gigabyte, so such tiles are streamed.
  if (tileRowBytes(tiff) * tiff.tileHeight > slabBytes && canStream(tiff)) {
    return async function* ({ start, end }, area) {
      const slab = { ...tilesOver(tiff, area), step: start, steps: end - start };
      for (const corner of cornersOf(tiff, slab))
        for await (const block of streamTile(tiff, corner, request.signal)) yield within(block, slab);
    };
  }
  return (bands, area) => {
    // GDAL hands over only the bands that are asked for.
    const held = whyUndecodable(tiff) ? Math.min(tiff.tileBands, bands.end - bands.start) : tiff.tileBands;
    const slabs = slabsOf(tiff, bands, area, held * bytesPerValue(tiff.dataType), slabBytes);
    return decodedAhead(slabs, (slab) => decodeSlab(tiff, slab, request));
  };
}

export async function openGeoTiff(asked: SourceRequest, slabBytes: number = SLAB_BYTES): Promise<Source> {
  const request = { ...asked, path: await realpath(asked.path) };
  const tiff = await openTiff(
    request.remote
      ? { ...request.remote.object, name: request.name }
      : await localObject(request.path, request.name),
  );
  if (tileRowBytes(tiff) > LARGEST_ROW_BYTES)
    throw badTiff(request, `its rows of ${tiff.tileWidth} cells are absurdly long`);
  await checkComplete(tiff);
  const sidecars = localSidecars(request.sidecar);
  const raster: Raster = {
    header: tiffHeader(tiff, () => lookUpCrs(gdalInput(tiff, request))),
    readSidecar: sidecarReader(sidecars),
    masks: tiff.mask ? [imageMask(tiff.mask, tiff)] : await sidecarMasks(request.name, sidecars, tiff),
    bandAsMask: (band) =>
      whyUndecodable(tiff) ? gdalMask(gdalInput(tiff, request), band + 1) : bandMask(tiff, band),
    bandsPerChunk: tiff.tileBands,
  };
  return {
    format: 'GeoTIFF',
    variables: await rasterVariables(raster, bandReader(tiff, request, slabBytes), request),
    skipped: tiff.unread ? [{ name: 'further images', reason: tiff.unread }] : [],
  };
}
