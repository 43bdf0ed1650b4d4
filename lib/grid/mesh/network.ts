import Flatbush from 'flatbush';
import type { Geometry } from 'geojson';
import { cached } from '../../concurrency.ts';
import { inflated } from '../cells/pages.ts';
import { inPieces, Region } from '../cells/region.ts';
import { ringCrossings } from '../cells/ring.ts';
import { coverageOf, fractionSpans, wholeGrid, wholeSpans } from '../coverage.ts';
import { RADIANS } from '../crs.ts';
import { listSize } from '../elements.ts';
import type {
  Box,
  CellRule,
  Coverage,
  CoveredSpan,
  Grid,
  GridFileReader,
  Point,
  RequestCrs,
} from '../grid.ts';
import { Pacer } from '../pacer.ts';
import { Plane } from '../plane.ts';
import { boundsOf, clip, type Segments, sidesOfBox } from '../shape/segments.ts';
import { middleOf, nearest } from './distance.ts';
import type { NetworkSpec } from './spec.ts';
import { Table } from './table.ts';

/** A function from an edge to where some segments cross it, as shares of its length. */
function crossingsWith(segments: Segments): (ends: Float64Array) => number[] {
  const index = new Flatbush(segments.length / 4);
  for (let i = 0; i < segments.length; i += 4) index.add(...boundsOf(segments.slice(i, i + 4)));
  index.finish();
  return (ends) =>
    index
      .search(...boundsOf(ends))
      .flatMap((i) =>
        ringCrossings(segments.slice(4 * i, 4 * i + 4), [ends[0], ends[1]], [ends[2], ends[3]]),
      );
}

/** The edges of a 1-D network. An edge's length stands where a cell has its area. */
export class NetworkGrid implements Grid {
  readonly width: number;
  readonly height: number;
  readonly crs: string | undefined;
  readonly plane: Plane;
  readonly #spec: NetworkSpec;
  readonly #index: Flatbush;
  readonly #ends: Table;
  readonly #readFile: GridFileReader;
  readonly #lengths = new Map<string, Promise<Float32Array>>();

  private constructor(
    spec: NetworkSpec,
    crs: string | undefined,
    plane: Plane,
    index: Flatbush,
    readFile: GridFileReader,
  ) {
    ({ width: this.width, height: this.height } = listSize(spec.count));
    [this.crs, this.plane, this.#spec, this.#index, this.#readFile] = [crs, plane, spec, index, readFile];
    this.#ends = new Table('ends', spec.ends, readFile);
  }

  static async open(
    spec: NetworkSpec,
    crs: string | undefined,
    readFile: GridFileReader,
  ): Promise<NetworkGrid> {
    const [plane, index] = await Promise.all([Plane.open(crs, spec.box, spec.cellSize), readFile('index')]);
    return new NetworkGrid(spec, crs, plane, Flatbush.from(inflated(index, 'index')), readFile);
  }

  /** The edges that may come within a distance of a point of the plane. */
  around([x, y]: Point, distance: number): number[] {
    const { crs } = this.plane;
    const farthest = Math.abs(y) + distance;
    const across = !crs?.angular ? distance : farthest >= 90 ? 360 : distance / Math.cos(farthest * RADIANS);
    const turns = crs?.period ? [-2, -1, 0, 1, 2].map((turn) => turn * (crs.period as number)) : [0];
    return turns.flatMap((turn) =>
      this.#index.search(x + turn - across, y - distance, x + turn + across, y + distance),
    );
  }

  /** The nearest edge to each point of the plane, if it is within reach. */
  async cellsAt(points: readonly (Point | undefined)[]): Promise<(number | undefined)[]> {
    const reach = this.#spec.reach / (this.plane.crs?.metresPerUnit ?? 1);
    const edges = points.map((point) => (point ? this.around(point, reach) : []));
    const endsOf = await this.#ends.load(edges.flat());
    return points.map((point, i) => {
      const best = point && nearest(point, edges[i], endsOf, this.plane.crs);
      return best && best.distance <= reach ? best.element : undefined;
    });
  }

  async locate(points: readonly Point[], crs: RequestCrs): Promise<(number | undefined)[]> {
    return this.cellsAt(await this.plane.points(points, crs));
  }

  /** The edges in a box for which `share` gives more than 0. */
  async #spans(box: Box, pacer: Pacer, share: (ends: Float64Array) => number): Promise<CoveredSpan[]> {
    const edges = this.#index.search(...box);
    const endsOf = await this.#ends.load(edges);
    const spans: CoveredSpan[] = [];
    for (const start of edges) {
      spans.push({ start, length: 1, fraction: share(endsOf(start)) });
      if (pacer.due(16)) await pacer.pause();
    }
    return fractionSpans(spans);
  }

  async #areaSpans(areas: readonly Segments[], rule: CellRule, pacer: Pacer): Promise<CoveredSpan[]> {
    const [{ cellSize }, [west, south, east, north]] = [this.#spec, this.plane.box];
    const around = sidesOfBox([west - cellSize, south - cellSize, east + cellSize, north + cellSize]);
    const clipped = areas.map((area) => clip(area, around, 'area'));
    const region = await Region.of(clipped, cellSize, pacer);
    if (!region) return [];
    const crossings = crossingsWith(inPieces(clipped.flat(), cellSize));
    const spans = await this.#spans(region.box, pacer, (ends) => {
      const holds = (share: number): boolean =>
        region.holds(ends[0] + share * (ends[2] - ends[0]), ends[1] + share * (ends[3] - ends[1]));
      if (rule === 'center') return Number(holds(0.5));
      const cuts = [0, 1, ...crossings(ends)].sort((a, b) => a - b);
      return cuts
        .slice(1)
        .reduce((inside, cut, i) => inside + (holds((cut + cuts[i]) / 2) ? cut - cuts[i] : 0), 0);
    });
    return rule === 'exact' ? spans : wholeSpans(spans);
  }

  async cover(
    geometries: readonly Geometry[] | 'all',
    crs: RequestCrs,
    rule: CellRule,
    signal?: AbortSignal,
  ): Promise<Coverage> {
    if (geometries === 'all') return wholeGrid([{ start: 0, length: this.#spec.count }], rule);
    const pacer = new Pacer(signal);
    const shape = await this.plane.shape(geometries, crs, pacer);
    const points = await this.cellsAt(shape.points);
    // Two lines share no length, so a line takes the edges that it crosses, equally.
    const lines = inPieces(shape.lines.flat(), this.#spec.cellSize);
    if (lines.length > 0) {
      const crossings = crossingsWith(lines);
      for (const { start, length } of await this.#spans(boundsOf(lines), pacer, (ends) =>
        Number(crossings(ends).length > 0),
      )) {
        for (let edge = start; edge < start + length; edge++) points.push(edge);
      }
    }
    return coverageOf(
      { areas: await this.#areaSpans(shape.areas, rule, pacer), lengths: new Map(), points },
      rule,
    );
  }

  async extent(): Promise<{ native?: Box; geographic?: Box }> {
    return this.plane.extent();
  }

  async cellAreas(): Promise<(cell: number) => number> {
    const load = async (): Promise<Float32Array> =>
      new Float32Array(inflated(await this.#readFile('areas'), 'areas'));
    const lengths = await cached(this.#lengths, 'all', load);
    return (cell) => lengths[cell] ?? 0;
  }

  async centers(cells: readonly number[], crs: undefined | 'native'): Promise<Point[]> {
    const endsOf = await this.#ends.load(cells);
    const middles = cells.map((cell) => middleOf(endsOf(cell), this.plane.crs?.angular ?? false));
    return crs === 'native' ? middles : middles.map((middle) => this.plane.toLonLat(middle));
  }
}
