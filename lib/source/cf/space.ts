import { cached } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import type { ArrayFile, ArrayInfo } from '../arrays.ts';
import type { SourceRequest } from '../source.ts';
import { axesGrid, geoTransformOf, PLAIN_LON_LAT, readAxes } from './axes-space.ts';
import { arraysNamedBy, coordinateOf } from './coordinates.ts';
import { type Field, fieldAgrees, fieldSpace } from './field-space.ts';
import { type Mapping, mappingArrays } from './grid-mapping.ts';
import {
  boundedCellsOf,
  elementDimensionOf,
  elementsOf,
  gatheredCellsOf,
  haveOutlines,
  placeDimensions,
} from './list-space.ts';
import { chosenMapping, geographicMapping } from './mapping-choice.ts';
import { joinsFormatOne, type Space } from './placement.ts';
import { metresIn } from './position-values.ts';
import {
  chosenPosition,
  dimensionsOf,
  isAxes,
  type Pair,
  pairOf,
  refuseUncertain,
  roleOf,
  unitsOf,
} from './positions.ts';
import { timeCoordinateOf } from './time/coordinate.ts';

const spacesByFile = new WeakMap<ArrayFile, Map<string, Promise<Space>>>();

/** Works out where one variable's cells are. */
class SpaceFinder {
  readonly #file: ArrayFile;
  readonly #array: ArrayInfo;
  readonly #request: SourceRequest;
  readonly #times: number[];

  constructor(file: ArrayFile, array: ArrayInfo, request: SourceRequest) {
    this.#file = file;
    this.#array = array;
    this.#request = request;
    this.#times = this.#timeDimensions();
  }

  #timeDimensions(): number[] {
    const { dimensions } = this.#array;
    try {
      const { coordinate, dimension } = timeCoordinateOf(
        this.#file,
        this.#array,
        dimensions,
        this.#request.options,
      );
      return [...dimensions.keys()].filter(
        (d) => dimensions[d] === dimension || coordinate?.dimensions.includes(dimensions[d]),
      );
    } catch (error) {
      // Reading its time, which comes next, reports the cause.
      if (isFault(error, 'bad-file')) return [];
      throw error;
    }
  }

  /** Builds a grid once for all the variables that lie on it, whatever the order of their dimensions. */
  async #shared(
    key: unknown[],
    dimensions: (number | undefined)[],
    build: () => Promise<Space>,
  ): Promise<Space> {
    const spaces = spacesByFile.get(this.#file) ?? new Map<string, Promise<Space>>();
    spacesByFile.set(this.#file, spaces);
    const lengths = dimensions.map((d) => d !== undefined && this.#array.shape[d]);
    const { grid, y, x } = await cached(spaces, JSON.stringify([key, lengths]), async () => {
      const built = await build();
      return { grid: built.grid, y: dimensions.indexOf(built.y), x: dimensions.indexOf(built.x) };
    });
    return { grid, y: dimensions[y ?? -1], x: dimensions[x ?? -1] };
  }

  #list(kind: string, x: number, build: () => Promise<Space['grid']>): Promise<Space> {
    return this.#shared([kind, this.#array.dimensions[x]], [x], async () => ({ grid: await build(), x }));
  }

  #field([lon, lat]: Pair): Field | undefined {
    const common = dimensionsOf(lon)
      .filter((d) => dimensionsOf(lat).includes(d))
      .sort((a, b) => a - b);
    const long = common.filter((d) => !this.#times.includes(d));
    const [y, x] = (long.length >= 2 ? long : common).slice(-2);
    return x === undefined ? undefined : { lon, lat, y, x };
  }

  #onField(field: Field): Promise<Space> {
    const key = [field.lon, field.lat].map(({ array, along }) => [array.path, along.indexOf(field.x)]);
    return this.#shared(key, [field.y, field.x], () =>
      fieldSpace(this.#file, this.#array, field, this.#request.signal),
    );
  }

  /** Where the file's own longitudes and latitudes contradict its projection, they win. */
  #onAxes([across, down]: Pair, mapping: Mapping | undefined, field?: Field): Promise<Space> {
    const [[x], [y]] = [dimensionsOf(across), dimensionsOf(down)];
    return this.#shared(
      [across.array.path, down.array.path, mapping?.text, field?.lon.array.path],
      [y, x],
      async () => {
        const { signal } = this.#request;
        const axes = await readAxes(this.#file, across.array, down.array, mapping);
        const aligned = field &&
          [field.y, field.x].includes(x) &&
          [field.y, field.x].includes(y) && { ...field, y, x };
        if (aligned && mapping && !(await fieldAgrees(this.#file, aligned, axes, mapping.crs))) {
          return fieldSpace(this.#file, this.#array, aligned, signal);
        }
        return { grid: await axesGrid(axes, mapping, signal), y, x };
      },
    );
  }

  async #onIndices(y: number, x: number, transform: number[], mapping: Mapping | undefined): Promise<Space> {
    const size = { width: this.#array.shape[x], height: this.#array.shape[y] };
    return this.#shared([transform, mapping?.text], [y, x], async () => ({
      grid: { spec: { kind: 'affine', ...size, crs: mapping?.text, transform } },
      y,
      x,
    }));
  }

  async #chosen(): Promise<Space> {
    const [file, array, { options }] = [this.#file, this.#array, this.#request];
    const [x, y] = (['x', 'y'] as const).map((key) =>
      options[key] === undefined ? undefined : chosenPosition(file, array, key, options[key]),
    );
    const [xs, ys] = [x, y].map((one) =>
      typeof one === 'object' ? dimensionsOf(one) : one === undefined ? [] : [one],
    );
    if (y === undefined && xs.length === 1) {
      return this.#list('chosen', xs[0], () =>
        elementsOf(file, array, xs[0], typeof x === 'object' ? x.array : undefined),
      );
    }
    if (typeof x === 'number' && typeof y === 'number' && x !== y) {
      const transform = geoTransformOf(mappingArrays(file, array));
      return this.#onIndices(
        y,
        x,
        transform ?? [-0.5, 1, 0, -0.5, 0, 1],
        transform && (await chosenMapping(file, array, options.crs)),
      );
    }
    if (typeof x !== 'object' || typeof y !== 'object') {
      throw new Fault(
        'bad-file',
        'In dataset.json, "x" and "y" must both name coordinates, or both dimensions; or "x" alone must name a list of places.',
      );
    }
    const pair: Pair = [x, y];
    if (xs.length === 1 && ys.length === 1) refuseUncertain(array, pair);
    const geographic = roleOf(x.array) === 'lon' || roleOf(x.array) === 'lat';
    const mapping = geographic
      ? await geographicMapping(file, array, this.#request.options.crs, x)
      : await chosenMapping(file, array, options.crs, x);
    // Coordinates that the user picked, and that have no CRS or length unit, are degrees if they can be.
    if (isAxes(pair))
      return this.#onAxes(pair, mapping ?? (metresIn(unitsOf(x.array)) ? undefined : PLAIN_LON_LAT));
    return (
      (geographic ? undefined : await this.#onProjectedCells(pair)) ??
      (await this.#onLonLat(pair)) ??
      this.#list('elements', xs[0], () => elementsOf(file, array, xs[0]))
    );
  }

  /** Nothing where the longitudes and latitudes are of points, or say nothing of the array's other dimensions. */
  async #onLonLat(pair: Pair): Promise<Space | undefined> {
    const [file, array, [lon, lat]] = [this.#file, this.#array, pair];
    const field = this.#field(pair);
    if (field) return this.#onField(field);
    const used = pair.flatMap(dimensionsOf);
    if (isAxes(pair)) {
      // A scalar may be the site of a camera or the point under a satellite.
      const scalars = pair.filter((position) => dimensionsOf(position).length === 0);
      const attached = arraysNamedBy(file, array, 'coordinates');
      const unexplained = placeDimensions(file, array, this.#times).some(
        (d) => !used.includes(d) && array.shape[d] > 1,
      );
      const loose =
        scalars.some((position) => !attached.includes(position.array)) && this.#times.length === 0;
      if (scalars.length > 0 && (unexplained || loose)) return undefined;
      return this.#onAxes(pair, await geographicMapping(file, array, this.#request.options.crs, lon));
    }
    if (used.length !== 2 || (lon.array.attributes.bounds ?? lat.array.attributes.bounds) === undefined)
      return undefined;
    return this.#list(lon.array.path, used[0], () =>
      haveOutlines(file, lon.array, lat.array)
        ? boundedCellsOf(file, lon.array, lat.array, PLAIN_LON_LAT, this.#request.signal)
        : elementsOf(file, array, used[0]),
    );
  }

  /** Nothing unless `x` and `y` run along one list of cells, and have bounds. */
  async #onProjectedCells([x, y]: Pair): Promise<Space | undefined> {
    const [file, { options, signal }] = [this.#file, this.#request];
    const [along] = dimensionsOf(x);
    const isList =
      x.array.shape.length === 1 && along !== undefined && String(dimensionsOf(y)) === String(along);
    if (!isList || !haveOutlines(file, x.array, y.array) || joinsFormatOne(file, this.#request))
      return undefined;
    const mapping = await chosenMapping(file, this.#array, options.crs, x);
    return this.#list(`${x.array.path} ${mapping?.text}`, along, () =>
      boundedCellsOf(file, x.array, y.array, mapping, signal),
    );
  }

  async find(): Promise<Space> {
    const [file, array, { options, signal }] = [this.#file, this.#array, this.#request];
    if (options.x !== undefined || options.y !== undefined) return this.#chosen();
    const found = [pairOf(file, array, 'lon', 'lat'), pairOf(file, array, 'x', 'y')];
    const [geographic, planar] = found.map((pair) => (pair instanceof Fault ? undefined : pair));
    const field = geographic && this.#field(geographic);
    const hasAxes =
      planar?.every((position) => dimensionsOf(position).length === 1) &&
      (isAxes(planar) || planar[0].uncertain);
    // A fault in one way of placing the cells matters only if no other way works.
    let failure: unknown = found.find((pair) => pair instanceof Fault);
    if (planar && hasAxes) {
      try {
        const mapping = await chosenMapping(file, array, options.crs, planar[0]);
        // A geographic mapping beside longitudes and latitudes is about those.
        if (mapping && (!found[0] || !mapping.crs.angular || mapping.crs.rotated)) {
          refuseUncertain(array, planar);
          return await this.#onAxes(planar, mapping, options.crs === undefined ? field : undefined);
        }
      } catch (error) {
        if (!isFault(error, 'bad-file') || options.crs !== undefined) throw error;
        failure = error;
      }
    }
    if (geographic) refuseUncertain(array, geographic);
    const placed =
      (geographic && (await this.#onLonLat(geographic))) ??
      (planar && (await this.#onProjectedCells(planar)));
    if (placed) return placed;
    if (failure) throw failure;
    if (planar && hasAxes) {
      refuseUncertain(array, planar);
      return this.#onAxes(planar, undefined);
    }
    const free = placeDimensions(file, array, this.#times);
    const transform = geoTransformOf(mappingArrays(file, array));
    if (transform && free.length >= 2)
      return this.#onIndices(
        free[free.length - 2],
        free[free.length - 1],
        transform,
        await chosenMapping(file, array, options.crs),
      );
    for (const d of free) {
      const index = coordinateOf(file, array, d);
      if (index?.attributes.compress !== undefined)
        return this.#list('gathered', d, () => gatheredCellsOf(file, index, signal));
    }
    const located = [geographic, planar].find(
      (pair) => pair && !isAxes(pair) && dimensionsOf(pair[0]).length === 1,
    );
    const x = elementDimensionOf(file, array, this.#times, located && dimensionsOf(located[0])[0]);
    return this.#list('elements', x, () => elementsOf(file, array, x));
  }
}

/**
 * Where a data variable's cells lie, by the CF conventions. Variables on one grid share one description.
 * Where it cannot tell, it throws a `bad-file` fault that names the setting that would.
 */
export function cfSpace(file: ArrayFile, array: ArrayInfo, request: SourceRequest): Promise<Space> {
  return new SpaceFinder(file, array, request).find();
}
