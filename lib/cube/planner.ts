// Prices each way to read some cells of a run, and takes the cheapest. All ways give the same numbers.
import { bytesPerValue, type DataType } from '../codec/numbers.ts';
import type { CoveredSpan } from '../grid/grid.ts';
import { Format1Cells } from './format1/cells.ts';
import { Format1Summaries } from './format1/summaries.ts';
import { MapsReader } from './maps/reader.ts';
import { type CellReader, type CellsWanted, type Effort, slabsTouched } from './readers.ts';
import { isFormat2, type RunFiles } from './run.ts';
import { SeriesReader } from './series/reader.ts';
import type { SummaryPlan } from './summaries/plan.ts';
import type { SummaryReader } from './summaries/read.ts';
import type { CubeFolder } from './writer.ts';

export interface RunReaders {
  dataType: DataType;
  /** The time-first layout, which holds every band. */
  series: CellReader;
  summaries: SummaryReader;
  maps?: CellReader;
}

export function openRun(folder: CubeFolder, run: RunFiles): RunReaders {
  const { dataType } = run.layout;
  if (!isFormat2(run))
    return { dataType, series: new Format1Cells(folder, run), summaries: new Format1Summaries(run) };
  const series = new SeriesReader(folder, run);
  const maps = run.maps.length > 0 ? new MapsReader(folder, run.layout, run.maps) : undefined;
  return { dataType, series, summaries: series, maps };
}

/** In nanoseconds. Only their ratios matter. */
const PRICES = {
  /** Decoding a byte of the index, and the further cost of one that is inflated. */
  byte: 0.6,
  inflatedByte: 3,
  part: 8000,
  localRead: 25_000,
  /** A round trip of 25 ms, shared among the 48 requests that are under way at once. */
  remoteRead: 520_000,
  /** A Lambda's 78 MB/s, at about half a stored byte for each decoded one. */
  remoteByte: 6.4,
  /** Loading geotiff.js, spread over many requests. It keeps small questions on the index. */
  usingMaps: 150_000,
};
/** Adding a summary's step takes about as long as decoding this many cells. */
const CELLS_PER_SUMMARY = 8;

function priceOf(
  { reads, parts, values, inflatedBytes }: Effort,
  dataType: DataType,
  isRemote: boolean,
): number {
  const bytes = values * bytesPerValue(dataType);
  const fetching = isRemote
    ? reads * PRICES.remoteRead + bytes * PRICES.remoteByte
    : reads * PRICES.localRead;
  return fetching + parts * PRICES.part + bytes * PRICES.byte + inflatedBytes * PRICES.inflatedByte;
}

/** The price of reading cells in one given way, which is endless if it lacks some of the bands. */
export function priceOfReading(
  { store }: CubeFolder,
  { dataType }: RunReaders,
  reader: CellReader,
  wanted: CellsWanted,
): number {
  const effort = reader.effort(wanted);
  return effort ? priceOf(effort, dataType, store.remote) : Infinity;
}

export interface Way {
  reader: CellReader;
  /** Whether summaries answer for some cells, so that the reader is asked only for the rest. */
  usesSummaries: boolean;
  price: number;
  /** About how many numbers it decodes. */
  values: number;
}

/** `summarised` has a plan for each list of spans, where the question can be answered from summaries. */
export function cheapestWay(
  { store }: CubeFolder,
  { dataType, series, summaries, maps }: RunReaders,
  wanted: CellsWanted,
  summarised?: readonly SummaryPlan[],
): Way {
  const way = (reader: CellReader, effort: Effort, usesSummaries = false): Way => {
    const price = priceOf(effort, dataType, store.remote) + (reader === maps ? PRICES.usingMaps : 0);
    return { reader, usesSummaries, price, values: effort.values };
  };
  const blocks = summarised?.reduce((count, plan) => count + plan.blocks.length, 0) ?? 0;
  const rest: readonly (readonly CoveredSpan[])[] | undefined = summarised?.map((plan) => plan.rest);
  // A summary is always less to read than its cells, so the index is not priced without them.
  const effort = series.effort(blocks > 0 && rest ? { ...wanted, spans: rest } : wanted) as Effort;
  const parts = blocks && blocks * slabsTouched(wanted.bands, summaries.slabSteps).length;
  effort.reads += Math.ceil(blocks / 2);
  effort.parts += parts;
  effort.values += parts * summaries.slabSteps * CELLS_PER_SUMMARY;
  const byIndex = way(series, effort, blocks > 0);
  const mapEffort = byIndex.price > PRICES.usingMaps ? maps?.effort(wanted) : undefined;
  const byMaps = maps && mapEffort && way(maps, mapEffort);
  return byMaps && byMaps.price < byIndex.price ? byMaps : byIndex;
}
