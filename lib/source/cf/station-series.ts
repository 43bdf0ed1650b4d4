import { ARRAY_TYPES, type DataType, isFloat, type StoredArray } from '../../codec/numbers.ts';
import { inOwnType } from '../../cube/packing.ts';
import { Fault } from '../../errors.ts';
import {
  type ArrayFile,
  type ArrayInfo,
  lastPart,
  numberAttributes,
  type Slab,
  sizeOf,
  textAttribute,
} from '../arrays.ts';
import { wholeSlab } from '../binary/slabs.ts';
import { type DatasetOptions, fillValuesFor } from '../options.ts';
import { sharingReads } from '../shared-reads.ts';
import { arraysNamedBy, hasStandardName, unpackedValues } from './coordinates.ts';
import { roleOf } from './positions.ts';
import { givesDates } from './time/coordinate.ts';

// CF lets each station have times of its own: in a ragged array, or with a time for every station and sample.

/** Stations that seldom share a time would make a table of almost nothing but gaps. */
const MOST_CELLS_PER_SAMPLE = 100;
const ALWAYS_ALLOWED_CELLS = 2 ** 26;

interface Samples {
  time: ArrayInfo;
  /** The dimension that lists the stations, and its length. */
  stations: [path: string, count: number];
  /** The array that ties samples to stations, if it takes one. */
  tie?: ArrayInfo;
  stationOfEach(): Promise<ArrayLike<number>>;
}

function samplesOf(file: ArrayFile): Samples | undefined {
  const isTime = (array: ArrayInfo): boolean =>
    array.dataType !== 'string' &&
    givesDates(array) &&
    (hasStandardName(array, 'time') || /^time$/i.test(lastPart(array.path)));
  const dimensionNamed = (name: string | undefined): [string, number] | undefined =>
    file.arrays
      .flatMap(({ dimensions, shape }) => dimensions.map((path, d): [string, number] => [path, shape[d]]))
      .find(([path]) => lastPart(path) === name);
  const timeAlong = (path: string): ArrayInfo | undefined =>
    file.arrays.find((array) => isTime(array) && array.dimensions.join() === path);
  for (const tie of file.arrays.filter(({ shape }) => shape.length === 1)) {
    const [samples, stations] = ['sample_dimension', 'instance_dimension'].map((name) =>
      dimensionNamed(textAttribute(tie, name)),
    );
    const time = (samples || stations) && timeAlong(samples?.[0] ?? tie.dimensions[0]);
    if (!time) continue;
    if (stations) return { time, stations, tie, stationOfEach: () => unpackedValues(file, tie) };
    const stationOfEach = async (): Promise<Int32Array> => {
      const owners = new Int32Array(time.shape[0]).fill(-1);
      let start = 0;
      for (const [station, count] of (await unpackedValues(file, tie)).entries()) {
        const end = start + (count || 0);
        if (end < start || end > owners.length)
          throw new Fault('bad-file', `The counts in "${lastPart(tie.path)}" do not fit the samples.`);
        owners.fill(station, start, end);
        start = end;
      }
      return owners;
    };
    return { time, stations: [tie.dimensions[0], tie.shape[0]], tie, stationOfEach };
  }
  const time = file.arrays.find((array) => isTime(array) && array.shape.length === 2);
  const marker = file.arrays.find(
    (array) =>
      array.shape.length === 1 && (array.attributes.cf_role === 'timeseries_id' || roleOf(array) === 'lat'),
  );
  const d = marker && time ? time.dimensions.indexOf(marker.dimensions[0]) : -1;
  if (!time || d < 0) return undefined;
  const stationOf = (_: unknown, i: number): number =>
    d === 0 ? Math.floor(i / time.shape[1]) : i % time.shape[1];
  return {
    time,
    stations: [time.dimensions[d], time.shape[d]],
    stationOfEach: async () => Int32Array.from({ length: sizeOf(time.shape) }, stationOf),
  };
}

/** A stored number that means missing, for where a station has no sample. */
function gapOf(array: ArrayInfo, options: DatasetOptions): number | undefined {
  const type = array.dataType as DataType;
  const declared = ['_FillValue', 'missing_value'].flatMap((name) => numberAttributes(array, name));
  const codes = fillValuesFor(options, array.path) ?? declared;
  const unwritten =
    array.attributes._FillValue === undefined && !array.attributes._Unsigned ? array.defaultFill : [];
  return isFloat(type)
    ? Number.NaN
    : codes.concat(unwritten ?? []).find((code) => !Number.isNaN(inOwnType(type, code)));
}

/** The same file, with stations that have their own times restated as stations × all the times that occur. */
export async function withSharedTimes(original: ArrayFile, options: DatasetOptions = {}): Promise<ArrayFile> {
  if (!/^timeseries$/i.test(String(original.attributes.featureType))) return original;
  const file = sharingReads(original);
  const samples = samplesOf(file);
  if (!samples) return original;
  const { time, stations, tie } = samples;
  const [owners, times] = await Promise.all([samples.stationOfEach(), unpackedValues(file, time)]);
  const isUsed = (sample: number): boolean =>
    owners[sample] >= 0 && owners[sample] < stations[1] && !Number.isNaN(times[sample]);
  const axis = Float64Array.from(new Set(times.filter((_, sample) => isUsed(sample)))).sort();
  const steps = new Map(Array.from(axis, (value, step) => [value, step]));
  const stepOfEach = Int32Array.from(times, (value, sample) =>
    isUsed(sample) ? (steps.get(value) as number) : -1,
  );
  const shape = [stations[1], axis.length];
  if (sizeOf(shape) > Math.max(ALWAYS_ALLOWED_CELLS, MOST_CELLS_PER_SAMPLE * times.length))
    throw new Fault(
      'bad-file',
      `The file has ${shape[0]} stations that share few of their ${shape[1]} times. Put them on common times first.`,
    );
  const cells = Float64Array.from(stepOfEach, (step, sample) =>
    step < 0 ? -1 : owners[sample] * axis.length + step,
  ).sort();
  const repeat = cells.find((cell, i) => cell >= 0 && cell === cells[i - 1]);
  if (repeat !== undefined)
    throw new Fault(
      'bad-file',
      `The file has two samples of station ${Math.floor(repeat / axis.length) + 1} at the same time, and one would hide the other.`,
    );

  const { units, calendar } = time.attributes;
  const shared: ArrayInfo = {
    path: time.path,
    dataType: 'float64',
    dimensions: [time.path],
    shape: [axis.length],
    attributes: { units, calendar, standard_name: 'time' },
    attributeTypes: {},
  };
  const sampleDimension = time.dimensions.find((path) => path !== stations[0]) as string;
  const sampled = new Map<ArrayInfo, ArrayInfo>();
  const arrays = file.arrays.flatMap((array): ArrayInfo | ArrayInfo[] => {
    if (array === time) return shared;
    if (array === tie || arraysNamedBy(file, time, 'bounds').includes(array)) return [];
    if (!array.dimensions.includes(sampleDimension)) return array;
    if (roleOf(array) || givesDates(array) || array.path === sampleDimension) return [];
    if (array.dataType === 'string' || !array.dataType || array.dimensions.join() !== time.dimensions.join())
      return { ...array, unreadable: 'It does not hold one number for each sample.' };
    const table = { ...array, dimensions: [stations[0], time.path], shape, chunks: undefined };
    if (gapOf(array, options) === undefined)
      table.unreadable ??= 'It has no fill value for the times that a station lacks. Set "fillValue".';
    sampled.set(table, array);
    return table;
  });

  const read = async (array: ArrayInfo, slab?: Slab): Promise<StoredArray> => {
    const { offset, count } = slab ?? wholeSlab(array.shape);
    if (array === shared) return axis.slice(offset[0], offset[0] + count[0]);
    const source = sampled.get(array);
    const [values] = await original.read([source ? { array: source } : { array, slab }]);
    if (!source) return values;
    const gap = gapOf(source, options) as number;
    const table = new ARRAY_TYPES[source.dataType as DataType](sizeOf(count));
    table.fill((typeof table[0] === 'bigint' ? BigInt(gap) : gap) as never);
    for (let sample = 0; sample < stepOfEach.length; sample++) {
      const [row, column] = [owners[sample] - offset[0], stepOfEach[sample] - offset[1]];
      if (row >= 0 && row < count[0] && column >= 0 && column < count[1])
        table[row * count[1] + column] = values[sample];
    }
    return table;
  };
  return {
    ...original,
    arrays,
    read: (requests) => Promise.all(requests.map(({ array, slab }) => read(array, slab))),
  };
}
