// From a raster's header and bands to variables. Converting and reading in place both start here, so they agree.
import type { Block, Rectangle } from '../../cube/block.ts';
import type { StepRange } from '../../time/axis.ts';
import { unitsFor } from '../options.ts';
import type { SourceVariable } from '../source.ts';
import { type BandLayout, formerLayout, type LayoutRequest, layOutBands } from './band-layout.ts';
import { stemOf } from './band-names.ts';
import { rasterGrid } from './georeference.ts';
import { type BandHeader, itemOf, type RasterHeader, type SidecarReader } from './header.ts';
import { alphaRole, type Mask, maskedType, masker, stridesOf } from './mask.ts';
import { BandPackings } from './packing.ts';
import { withSidecarMetadata } from './sidecar-metadata.ts';
import { rasterTraits } from './traits.ts';

export interface Raster {
  header: RasterHeader;
  readSidecar: SidecarReader;
  /** Masks other than an alpha band. */
  masks: Mask[];
  /** One of its bands as a mask. */
  bandAsMask(band: number): Mask;
  /** How many bands are decoded together: all where pixels are interleaved, or 1. */
  bandsPerChunk: number;
}

export interface RasterVariable {
  described: Omit<SourceVariable, 'blocks'>;
  /** For each layer, the band of each step, counted from 0. */
  bands: number[][];
  /** Codes the gaps in a block of bands. Absent where the raster has no mask. */
  applyMasks?: (block: Block) => Promise<Block>;
}

/** The stored numbers of some bands, with each block's `step` counting bands. Blocks that miss `area` may be left out. */
export type BandReader = (bands: StepRange, area?: Rectangle) => AsyncIterable<Block>;

const COLORS = ['red', 'green', 'blue', 'alpha'];

function shared(texts: readonly (string | undefined)[]): string | undefined {
  const distinct = new Set(texts.filter(Boolean));
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

function unitsOf(header: RasterHeader, band: BandHeader): string | undefined {
  // GDAL gives a GRIB unit in brackets, and writes C for the degrees Celsius that it turns kelvin into.
  const grib = band.items.get('GRIB_UNIT')?.replace(/^\[|\]$/g, '');
  return band.units ?? itemOf(header, band, 'units', 'UNIT') ?? (grib === 'C' ? 'degC' : grib);
}

/** A file must give the unit that format 1 read from it, to join a variable of that age. */
function formerUnits({ bands, items }: RasterHeader): string | undefined {
  return (
    shared(bands.map(({ units }) => units)) ??
    shared(bands.map((band) => band.items.get('units'))) ??
    items.get('units')
  );
}

export async function describeRaster(raster: Raster, request: LayoutRequest): Promise<RasterVariable[]> {
  const { options } = request;
  const header = await withSidecarMetadata(raster.header, request.name, raster.readSidecar);
  const former = formerLayout(raster.header, request);
  // Format 1 read no sidecars, and a CRS from one would keep the file from joining.
  const grid = await (former && raster.header.transform
    ? rasterGrid(raster.header, request, async () => undefined)
    : rasterGrid(header, request, raster.readSidecar));
  const last = header.bands.length - 1;
  const alpha = alphaRole(header, Boolean(request.bandsAsSteps || options.timeStart || options.timeStep));
  const masks = [...raster.masks, ...(alpha ? [raster.bandAsMask(last)] : [])];
  const applyMasks = masks.length > 0 ? masker(header, masks, alpha && last) : undefined;
  const { dataType, code } = applyMasks ? maskedType(header.dataType) : { ...header, code: undefined };
  const layouts = former ? [former] : layOutBands(header, alpha === 'mask' ? last : last + 1, request);
  const isOnlyVariable = layouts.every(({ name }) => name === layouts[0].name);

  return layouts.map(({ name, time, dimensions, bands, timeless, warnings = [] }: BandLayout) => {
    const headers = bands.flat().map((band) => header.bands[band]);
    const reader = new BandPackings(header, request, name);
    const packings = bands.map((layer) => layer.map((band) => reader.of(header.bands[band], code)));
    const stated = former ? formerUnits(raster.header) : shared(headers.map((band) => unitsOf(header, band)));
    const units = unitsFor(options, name) ?? stated;
    const traits = {
      ...rasterTraits(header, headers[0], isOnlyVariable ? stemOf(request.name) : name, units),
      ...(timeless && { timeless: true as const }),
    };
    const doubts = [...warnings, ...reader.warnings];
    const described: RasterVariable['described'] = {
      name,
      units,
      longName: shared(headers.map((band) => itemOf(header, band, 'long_name'))),
      dataType,
      grid,
      time,
      dimensions,
      traits: Object.keys(traits).length > 0 ? traits : undefined,
      warnings: doubts.length > 0 ? doubts : undefined,
      stepsPerChunk: Math.min(raster.bandsPerChunk, bands[0].length),
      packingOf: (layer, step) => packings[layer][step],
      bandAt(layer, step) {
        const band = header.bands[bands[layer][step]];
        const color = COLORS.find((one) => one === band.color);
        return {
          index: bands[layer][step] + 1,
          description: band.description,
          color,
          units: unitsOf(header, band),
          maskCode: code,
        };
      },
    };
    return { described, bands, applyMasks };
  });
}

/** The parts of a block of bands that are wanted, each as consecutive steps of one layer. */
export function* stepsIn(
  block: Block,
  wanted: ReadonlyMap<number, { layer: number; step: number }>,
): Generator<Block> {
  const strides = stridesOf(block);
  for (let band = 0, steps = 1; band < block.steps; band += steps, steps = 1) {
    const first = wanted.get(block.step + band);
    if (!first) continue;
    const continues = (next = wanted.get(block.step + band + steps)): boolean =>
      next?.layer === first.layer && next.step === first.step + steps;
    while (band + steps < block.steps && continues()) steps++;
    yield { ...block, ...first, steps, strides, values: block.values.subarray(band * strides.step) };
  }
}

/** Ranges that hold these bands. Bands that are decoded together are read together. */
function rangesOf(bands: number[], bandsPerChunk: number): StepRange[] {
  const ranges: StepRange[] = [];
  for (const band of bands.sort((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last && band - last.end < bandsPerChunk) last.end = band + 1;
    else ranges.push({ start: band, end: band + 1 });
  }
  return ranges;
}

/** A raster's variables, for converting. */
export async function rasterVariables(
  raster: Raster,
  readBands: BandReader,
  request: LayoutRequest,
): Promise<SourceVariable[]> {
  return (await describeRaster(raster, request)).map(({ described, bands, applyMasks }) => ({
    ...described,
    async *blocks({ start, end }, area, only) {
      const wanted = new Map(
        bands.flatMap((own, layer) =>
          (layer === (only ?? layer) ? own.slice(start, end) : []).map((band, i) => [
            band,
            { layer, step: start + i },
          ]),
        ),
      );
      for (const range of rangesOf([...wanted.keys()], raster.bandsPerChunk)) {
        for await (const block of readBands(range, area))
          yield* stepsIn(applyMasks ? await applyMasks(block) : block, wanted);
      }
    },
  }));
}
