import type { Geometry } from 'geojson';
import { cached } from '../../concurrency.ts';
import type { CellsGrid } from '../cells/grid.ts';
import { inflated } from '../cells/pages.ts';
import { Region } from '../cells/region.ts';
import { coverageOf, fractionSpans, wholeGrid } from '../coverage.ts';
import type {
  Box,
  CellRule,
  CellSpan,
  Coverage,
  CoveredSpan,
  Grid,
  GridFileReader,
  Point,
  RequestCrs,
} from '../grid.ts';
import { Pacer } from '../pacer.ts';
import type { Segments } from '../shape/segments.ts';
import type { MeshSpec } from '../spec.ts';
import { middleOf, nearest } from './distance.ts';
import { NetworkGrid } from './network.ts';
import { Table } from './table.ts';

function* cellsOf(spans: readonly CellSpan[]): Generator<number> {
  for (const { start, length } of spans) for (let cell = start; cell < start + length; cell++) yield cell;
}

function present(links: Float64Array): number[] {
  return [...links].filter((element) => element >= 0);
}

/** Elements with no size of their own: nodes, and the edges of a 2-D mesh. Each carrier is shared equally among its own. */
export class SharedElementsGrid implements Grid {
  readonly width: number;
  readonly height: number;
  readonly crs: string | undefined;
  readonly #count: number;
  readonly #cellSize: number;
  readonly #carriers: CellsGrid | NetworkGrid;
  readonly #links: Table;
  readonly #corners: Table;
  readonly #readFile: GridFileReader;
  readonly #shares = new Map<string, Promise<Float64Array>>();

  constructor(
    spec: MeshSpec,
    tables: NonNullable<MeshSpec['shared']>,
    carriers: CellsGrid | NetworkGrid,
    readFile: GridFileReader,
  ) {
    [this.width, this.height, this.crs, this.#count] = [spec.width, spec.height, spec.crs, spec.count];
    [this.#carriers, this.#readFile, this.#cellSize] = [carriers, readFile, spec.carriers.cellSize];
    this.#links = new Table('links', tables.links, readFile);
    this.#corners = new Table('corners', tables.corners, readFile);
  }

  extent(): Promise<{ native?: Box; geographic?: Box }> {
    return this.#carriers.extent();
  }

  /** For each point, the nearest element of its carriers. The tables are loaded once for all, as a preview asks for thousands. */
  async #nearestOn(
    points: readonly (Point | undefined)[],
    carriers: readonly number[][],
  ): Promise<ReturnType<typeof nearest>[]> {
    const linksOf = await this.#links.load(carriers.flat());
    const elements = carriers.map((own) => own.flatMap((carrier) => present(linksOf(carrier))));
    const cornersAt = await this.#corners.load(elements.flat());
    return points.map(
      (point, i) => point && nearest(point, elements[i], cornersAt, this.#carriers.plane.crs),
    );
  }

  /** For each point, the one carrier that holds it, or none. */
  async #holdersOf(points: readonly (Point | undefined)[]): Promise<number[][]> {
    return (await this.#carriers.cellsAt(points)).map((carrier) => (carrier === undefined ? [] : [carrier]));
  }

  async elementsAround(points: readonly Point[], crs: RequestCrs): Promise<number[][]> {
    const holders = await this.#holdersOf(await this.#carriers.plane.points(points, crs));
    const linksOf = await this.#links.load(holders.flat());
    return holders.map((own) => own.flatMap((carrier) => present(linksOf(carrier))));
  }

  async #elementsAt(points: readonly (Point | undefined)[]): Promise<(number | undefined)[]> {
    const carriers = this.#carriers;
    const own = await this.#nearestOn(points, await this.#holdersOf(points));
    if (!(carriers instanceof NetworkGrid)) return own.map((found) => found?.element);
    // The nearest node of a network need not belong to its nearest edge.
    const around = own.map((found, i) => (found ? carriers.around(points[i] as Point, found.distance) : []));
    return (await this.#nearestOn(points, around)).map((found, i) => (found ?? own[i])?.element);
  }

  async locate(points: readonly Point[], crs: RequestCrs): Promise<(number | undefined)[]> {
    return this.#elementsAt(await this.#carriers.plane.points(points, crs));
  }

  /** What each element gets of the covered carriers: of their size inside, or of a line's length in them. */
  async #sharesOf({ spans, weighting }: Coverage, pacer: Pacer): Promise<Float64Array> {
    const [linksOf, sizeOf] = await Promise.all([
      this.#links.load(cellsOf(spans)),
      this.#carriers.cellAreas(),
    ]);
    const shares = new Float64Array(this.#count);
    for (const { start, length, fraction, weight = 1 } of spans) {
      for (let carrier = start; carrier < start + length; carrier++) {
        const elements = present(linksOf(carrier));
        const amount = weighting === 'area' ? fraction * sizeOf(carrier) : weight;
        for (const element of elements) shares[element] += amount / elements.length;
      }
      if (pacer.due(length)) await pacer.pause();
    }
    return shares;
  }

  async #withMiddleInside(elements: number[], areas: readonly Segments[], pacer: Pacer): Promise<number[]> {
    const region = await Region.of(areas, this.#cellSize, pacer);
    const period = this.#carriers.plane.crs?.period;
    const turns = period ? [0, -period, period] : [0];
    const middles = await this.centers(elements, 'native');
    return elements.filter((_, i) =>
      turns.some((turn) => region?.holds(middles[i][0] + turn, middles[i][1])),
    );
  }

  async cover(
    geometries: readonly Geometry[] | 'all',
    crs: RequestCrs,
    rule: CellRule,
    signal?: AbortSignal,
  ): Promise<Coverage> {
    if (geometries === 'all') return wholeGrid([{ start: 0, length: this.#count }], rule);
    const pacer = new Pacer(signal);
    const parts = geometries.flatMap(simpleParts);
    const sharesOf = async (kind: string): Promise<[Float64Array, number[]]> => {
      const chosen = parts.filter(({ type }) => type.endsWith(kind));
      if (chosen.length === 0) return [new Float64Array(), []];
      const coverage = await this.#carriers.cover(chosen, crs, 'exact', signal);
      const shares = await this.#sharesOf(coverage, pacer);
      const elements: number[] = [];
      for (let element = 0; element < shares.length; element++)
        if (shares[element] > 0) elements.push(element);
      return [shares, elements];
    };
    const shape = await this.#carriers.plane.shape(geometries, crs, pacer);
    const [[inside, touched], [along, crossed]] = [await sharesOf('Polygon'), await sharesOf('LineString')];
    const kept = rule === 'center' ? await this.#withMiddleInside(touched, shape.areas, pacer) : touched;
    const wholeOf = rule === 'exact' ? await this.cellAreas() : undefined;
    const spans = kept.map(
      (start): CoveredSpan => ({ start, length: 1, fraction: wholeOf ? inside[start] / wholeOf(start) : 1 }),
    );
    const lengths = new Map(crossed.map((element) => [element, along[element]]));
    return coverageOf(
      { areas: fractionSpans(spans), lengths, points: await this.#elementsAt(shape.points) },
      rule,
    );
  }

  async cellAreas(): Promise<(cell: number) => number> {
    const load = async (): Promise<Float64Array> =>
      new Float64Array(inflated(await this.#readFile('shares'), 'shares'));
    const shares = await cached(this.#shares, 'all', load);
    return (cell) => shares[cell] ?? 0;
  }

  async centers(cells: readonly number[], crs: undefined | 'native'): Promise<Point[]> {
    const { plane } = this.#carriers;
    const cornersAt = await this.#corners.load(cells);
    const middles = cells.map((cell) => middleOf(cornersAt(cell), plane.crs?.angular ?? false));
    return crs === 'native' ? middles : middles.map((middle) => plane.toLonLat(middle));
  }
}

function simpleParts(geometry: Geometry): Geometry[] {
  return geometry.type === 'GeometryCollection' ? geometry.geometries.flatMap(simpleParts) : [geometry];
}
