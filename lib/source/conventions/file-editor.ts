import { ARRAY_TYPES, asNumbers, type DataType, isFloat, type StoredArray } from '../../codec/numbers.ts';
import { type ArrayFile, type ArrayInfo, type ModelMesh, type Slab, sizeOf } from '../arrays.ts';
import { stridesOf, wholeSlab } from '../binary/slabs.ts';
import type { DatasetOptions } from '../options.ts';

/** A producer's own way of placing or dating its arrays. */
export interface Convention {
  /** For people. */
  name?: string;
  /** Looks only at names and attributes, and reads nothing. */
  recognizes(file: ArrayFile): boolean;
  /** Says the same in CF's terms, or as a mesh. */
  restate(editor: FileEditor, options: DatasetOptions): Promise<void> | void;
}

type Reader = (slab: Slab) => Promise<StoredArray>;

/** When an array's values hold, in milliseconds since 1970, and for a mean or a total the time that they cover. */
export interface StatedTime {
  time: number;
  covers?: { start: number; end: number; method: 'mean' | 'sum' | 'maximum' };
}

const INSTANT_UNITS = 'milliseconds since 1970-01-01';

/** Where each value of a slab lies among values that are `strides` apart. */
function offsetsOf({ offset, count }: Slab, strides: readonly number[]): number[] {
  let offsets = [0];
  for (const [d, length] of count.entries()) {
    const outer = offsets;
    offsets = Array.from(
      { length: outer.length * length },
      (_, i) => outer[Math.floor(i / length)] + (offset[d] + (i % length)) * strides[d],
    );
  }
  return offsets;
}

/** A copy of a file's description that a convention may change. The file itself stays as it is. */
export class FileEditor {
  readonly attributes: ArrayFile['attributes'];
  arrays: ArrayInfo[];
  readonly meshes: ModelMesh[] = [];
  readonly #original: ArrayFile;
  readonly #readers = new Map<string, Reader>();
  readonly #texts: Map<string, ArrayInfo>;

  constructor(file: ArrayFile) {
    this.#original = file;
    this.attributes = file.attributes;
    this.#texts = new Map(file.arrays.map((array) => [array.path, array]));
    this.arrays = file.arrays.map((array) => {
      this.#readers.set(array.path, async (slab) => (await file.read([{ array, slab }]))[0]);
      return { ...array, dimensions: [...array.dimensions], attributes: { ...array.attributes } };
    });
  }

  /** The file as it now stands. An array that is removed later can still be read through it. */
  get file(): ArrayFile {
    return {
      ...this.#original,
      arrays: this.arrays,
      meshes: [...(this.#original.meshes ?? []), ...this.meshes],
      read: (requests) =>
        Promise.all(requests.map(({ array, slab }) => this.#readerOf(array)(slab ?? wholeSlab(array.shape)))),
      readText: ({ path }) => this.#original.readText(this.#texts.get(path) as ArrayInfo),
    };
  }

  #readerOf({ path }: ArrayInfo): Reader {
    return this.#readers.get(path) as Reader;
  }

  find(path: string): ArrayInfo | undefined {
    return this.arrays.find((array) => array.path === path);
  }

  /** A group's attributes, and none if it has none or is absent. */
  group(path: string): ArrayInfo['attributes'] {
    return (path ? this.#original.groups?.get(path) : this.attributes) ?? {};
  }

  remove(isUnwanted: (array: ArrayInfo) => boolean): void {
    this.arrays = this.arrays.filter((array) => !isUnwanted(array));
  }

  /** Adds a small array of the given numbers, in place of any of that path. */
  add(
    info: Pick<ArrayInfo, 'path' | 'dimensions' | 'shape' | 'attributes'>,
    values: readonly number[],
  ): void {
    this.remove(({ path }) => path === info.path);
    this.arrays.push({ ...info, dataType: 'float64', attributeTypes: {}, isComputed: true });
    this.#readers.set(info.path, async (slab) =>
      Float64Array.from(offsetsOf(slab, stridesOf(info.shape, 1)), (at) => values[at]),
    );
  }

  /** Adds a time axis whose dimension has the same path. NaN is a missing time. */
  addTimeAxis(path: string, times: readonly number[]): void {
    const attributes = { units: INSTANT_UNITS, standard_name: 'time' };
    this.add({ path, dimensions: [path], shape: [times.length], attributes }, times);
  }

  /** Dates an array that has no time dimension. */
  setTime(array: ArrayInfo, { time, covers }: StatedTime): void {
    const path = `${array.path} time`;
    const bounds = covers && covers.start < covers.end ? `${path} bounds` : undefined;
    this.add(
      { path, dimensions: [], shape: [], attributes: { units: INSTANT_UNITS, bounds: bounds && [bounds] } },
      [time],
    );
    array.attributes.coordinates = [path];
    if (!covers || !bounds) return;
    this.add({ path: bounds, dimensions: ['/bounds'], shape: [2], attributes: {} }, [
      covers.start,
      covers.end,
    ]);
    array.attributes.cell_methods = `time: ${covers.method}`;
  }

  /** Replaces each of an array's stored numbers by a float that is worked out from it. */
  recode(array: ArrayInfo, decode: (stored: number) => number): void {
    const read = this.#readerOf(array);
    const dataType = array.dataType === 'float32' ? 'float32' : 'float64';
    Object.assign(array, { dataType, isComputed: true, defaultFill: undefined });
    this.#readers.set(array.path, async (slab) => {
      const values = new ARRAY_TYPES[dataType](asNumbers(await read(slab)));
      for (let i = 0; i < values.length; i++) values[i] = decode(values[i]);
      return values;
    });
  }

  /**
   * Replaces the dimensions `taken` by the dimensions `made`, which come last. The old ones are counted through as one
   * list, and `picks` has the place in that list of each new element, or -1 for one that is missing.
   */
  regroup(
    array: ArrayInfo,
    taken: readonly number[],
    made: readonly { path: string; size: number }[],
    picks: ArrayLike<number>,
  ): void {
    const [read, { shape, dimensions, chunks }] = [this.#readerOf(array), array];
    const kept = [...shape.keys()].filter((d) => !taken.includes(d));
    const sizes = made.map(({ size }) => size);
    // Only a float can mark a gap without taking a value away.
    const widens = !isFloat(array.dataType as DataType) && Array.prototype.includes.call(picks, -1);
    const dataType = widens ? 'float64' : (array.dataType as DataType);
    Object.assign(array, {
      dataType,
      isComputed: true,
      dimensions: [...kept.map((d) => dimensions[d]), ...made.map(({ path }) => path)],
      shape: [...kept.map((d) => shape[d]), ...sizes],
      chunks: [...kept.map((d) => chunks?.[d] ?? 1), ...sizes],
    });
    this.#readers.set(array.path, async ({ offset, count }) => {
      const from = wholeSlab(shape);
      for (const [i, d] of kept.entries()) [from.offset[d], from.count[d]] = [offset[i], count[i]];
      const whole = await read(from);
      const [stored, strides] = [widens ? asNumbers(whole) : whole, stridesOf(from.count, 1)];
      const along = (some: readonly number[]): number[] =>
        offsetsOf(
          wholeSlab(some.map((d) => from.count[d])),
          some.map((d) => strides[d]),
        );
      const wanted = { offset: offset.slice(kept.length), count: count.slice(kept.length) };
      const listed = along(taken);
      const places = offsetsOf(wanted, stridesOf(sizes, 1)).map((element) => listed[picks[element]] ?? -1);
      const values = new ARRAY_TYPES[dataType](sizeOf(count));
      let at = 0;
      for (const start of along(kept))
        for (const place of places) values[at++] = place < 0 ? Number.NaN : stored[start + place];
      return values;
    });
  }
}
