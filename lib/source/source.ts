import type { DataType } from '../codec/numbers.ts';
import type { Block, Rectangle } from '../cube/block.ts';
import type { Packing } from '../cube/packing.ts';
import type { GridDescription } from '../grid/spec.ts';
import type { ObjectInfo, Store } from '../store/store.ts';
import type { StepRange, TimeAxis, TimeKind } from '../time/axis.ts';
import type { StepIntervals } from '../time/intervals.ts';
import type { Warning } from '../warnings.ts';
import type { AxisRoles } from './array-blocks.ts';
import type { ArrayInfo } from './arrays.ts';
import type { DatasetOptions } from './options.ts';
import type { Traits } from './traits.ts';

export interface BandInfo {
  /** From 1, as GDAL counts. */
  index: number;
  description?: string;
  /** `red`, `green`, `blue` or `alpha`. */
  color?: string;
  units?: string;
  /** The one of its missing codes that marks what a mask hides. */
  maskCode?: number;
}

export interface SourceVariable {
  /** With its groups, and no leading slash. Several may share a name where they hold different layers or times. */
  name: string;
  units?: string;
  longName?: string;
  standardName?: string;
  attributes?: Record<string, string | number>;
  dataType: DataType;
  /** Variables that share a grid should share this object, so that its files are stored once. */
  grid: GridDescription;
  /** In the file's order, without repeats. */
  time: TimeAxis;
  /** Absent where every step is an instant. */
  intervals?: StepIntervals;
  traits?: Traits;
  /** Doubts about this variable. They are stored with it, and every answer about it repeats them. */
  warnings?: Warning[];
  /** Other than time and space. A block's `layer` counts through them, the last running fastest. */
  dimensions: { name: string; units?: string; values: readonly (number | string)[] }[];
  /** Steps that are decoded together: work that is split at multiples of this decodes nothing twice. */
  stepsPerChunk?: number;
  /** The array whose stored bits these are, for reading windows of it in place. */
  array?: { info: ArrayInfo; roles: AxisRoles };
  packingOf(layer: number, step: number): Packing;
  /** Where a step lies in a raster or a GRIB file. */
  bandAt?(layer: number, step: number): BandInfo;
  /**
   * Every cell of every layer at these steps, once, in the order that is cheapest to decode. Given an `area` or a
   * `layer`, a reader may leave out blocks that miss it.
   */
  blocks(steps: StepRange, area?: Rectangle, layer?: number): AsyncIterable<Block>;
}

export interface Source {
  /** For people: `NetCDF-4`, `GRIB 2`. */
  format: string;
  variables: SourceVariable[];
  skipped: { name: string; reason: string }[];
  /** Doubts about the file, for whoever ingests it. */
  warnings?: Warning[];
  /** The file holds a mesh for other files, and no data. */
  meshOnly?: true;
}

export interface SourceRequest {
  /** A local file, or a Zarr folder. */
  path: string;
  /** What the user calls the file. It may hold a date, and stands for `path` in every message. */
  name: string;
  options: DatasetOptions;
  /** An empty folder that lasts for as long as the source is read. */
  scratch: string;
  /** The bytes that an archive may unpack to, where the disk is small. */
  room?: number;
  /** Other files of the same dataset, fetched on demand: a mesh may be kept apart from its data. */
  siblings?: () => AsyncIterable<{ path: string; name: string }>;
  /**
   * For a GeoTIFF or JPEG 2000 that is read by ranges: where it lies, and how GDAL reaches it. `path` then holds
   * only its start.
   */
  remote?: { object: ObjectInfo & { store: Store }; gdalPath: string; gdalConfig: Record<string, string> };
  /** A file beside this one, such as its `.aux.xml`, as a local path. Nothing where there is none of that name. */
  sidecar?: (fileName: string) => Promise<string | undefined>;
  /** Makes a raster's bands its steps whatever its name says, as at SKOPE's template keys. */
  bandsAsSteps?: true;
  /**
   * The dataset's variables that were first stored in format 1, with the names of their dimensions and of the files
   * that gave their steps. A file that would have joined one then still does.
   */
  formerVariables?: ReadonlyMap<string, TimeKind & { dimensions: string[]; files: string[] }>;
  signal?: AbortSignal;
}
