import type { Geometry } from 'geojson';
import { cached, forEachLimited } from '../../concurrency.ts';
import { coverageOf, fractionSpans, wholeGrid, wholeSpans } from '../coverage.ts';
import { LON_LAT } from '../crs.ts';
import { longitudeRange } from '../footprint.ts';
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
import { Plane } from '../plane.ts';
import { boundsOf, clip, type Segments, sidesOfBox } from '../shape/segments.ts';
import type { CellsSpec } from '../spec.ts';
import { cellsAt, NUDGES } from './locate.ts';
import { mendPage, suspectCells } from './mend.ts';
import { inflated, type Outline, PAGE_SIDE, PAGES_AT_ONCE, Pages, pageOf, pageSpans } from './pages.ts';
import { inPieces, Region } from './region.ts';
import { areaOnSphere, ringCrossings, ringHolds } from './ring.ts';

type OpenedSpec = CellsSpec & { kind?: 'curvilinear'; folded?: boolean };

/** Cells with outlines of their own: a curvilinear grid's, or a mesh's faces. */
export class CellsGrid implements Grid {
  readonly width: number;
  readonly height: number;
  readonly crs: string | undefined;
  readonly plane: Plane;
  readonly #spec: OpenedSpec;
  readonly #pages: Pages;
  readonly #readFile: GridFileReader;
  readonly #nudge: number;
  readonly #areas = new Map<string, Promise<Float32Array>>();

  /** Cells of format 1 whose junk corners have been mended, among the pages read so far. Absent for other grids. */
  readonly #mended?: Set<number>;

  constructor(spec: OpenedSpec, plane: Plane, table: Uint8Array, readFile: GridFileReader) {
    // A list of cells is no wider than a page, and its rows and columns are not neighbours on the map.
    const isUnchecked =
      spec.kind === 'curvilinear' &&
      spec.folded === undefined &&
      spec.width > PAGE_SIDE &&
      spec.crs === LON_LAT;
    const mended = isUnchecked ? new Set<number>() : undefined;
    this.#mended = mended;
    this.width = spec.width;
    this.height = spec.height;
    this.crs = spec.crs;
    this.plane = plane;
    this.#spec = spec;
    this.#pages = new Pages(table, readFile, mended && ((numbers) => mendPage(numbers, spec.width, mended)));
    this.#readFile = readFile;
    this.#nudge = 1e-7 * spec.cellSize;
  }

  async #near([west, south, east, north]: Box): Promise<Outline[]> {
    const nudge = this.#nudge;
    return (await this.#pages.near([[west - nudge, south - nudge, east + nudge, north + nudge]]))[0];
  }

  /** The cell that holds each point of the plane. */
  cellsAt(points: readonly (Point | undefined)[]): Promise<(number | undefined)[]> {
    const { kind, folded } = this.#spec;
    const overlaps = folded || this.#mended ? 'folded' : kind === 'curvilinear' ? 'nearest' : 'first';
    return cellsAt({ pages: this.#pages, plane: this.plane, nudge: this.#nudge, overlaps }, points);
  }

  /** The cells' outlines in the plane; `undefined` for an absent cell. */
  async outlines(cells: readonly number[]): Promise<(Outline | undefined)[]> {
    const found = new Map<number, Outline | undefined>(cells.map((cell) => [cell, undefined]));
    await forEachLimited(new Set(cells.map((cell) => pageOf(this, cell))), PAGES_AT_ONCE, async (page) => {
      for (const outline of await this.#pages.outlines(page))
        if (found.has(outline.cell)) found.set(outline.cell, outline);
    });
    return cells.map((cell) => found.get(cell));
  }

  async #cellsOf(page: number): Promise<CellSpan[]> {
    const spans = pageSpans(this, page);
    if (this.#pages.cellCount(page) === spans.length * spans[0].length) return spans;
    const areas = await this.#allAreas();
    const cells = spans.flatMap(({ start, length }) => Array.from({ length }, (_, i) => start + i));
    return wholeSpans(cells.filter((cell) => areas[cell] > 0).map((start) => ({ start, length: 1 })));
  }

  async #areaSpans(areas: readonly Segments[], rule: CellRule, pacer: Pacer): Promise<CoveredSpan[]> {
    const margin = this.#spec.cellSize;
    const [west, south, east, north] = this.plane.box;
    const around = sidesOfBox([west - margin, south - margin, east + margin, north + margin]);
    const region = await Region.of(
      areas.map((area) => clip(area, around, 'area')),
      margin,
      pacer,
    );
    if (!region) return [];
    const angular = this.plane.crs?.angular ?? false;
    const shareOf = ({ ring, box, center }: Outline): number =>
      rule === 'center'
        ? Number(region.holds(center[0] + this.#nudge, center[1] - this.#nudge))
        : (region.shareOfBox(box) ?? region.shareOfRing(ring, box, angular));
    const spans: CoveredSpan[] = [];
    await forEachLimited(this.#pages.meeting(region.box), PAGES_AT_ONCE, async (page) => {
      const whole = region.shareOfBox(this.#pages.box(page));
      if (whole === 1) for (const span of await this.#cellsOf(page)) spans.push({ ...span, fraction: 1 });
      for (const outline of whole === undefined ? await this.#pages.outlines(page) : []) {
        const fraction = shareOf(outline);
        if (fraction > 0) spans.push({ start: outline.cell, length: 1, fraction });
        if (pacer.due(16)) await pacer.pause();
      }
    });
    return rule === 'exact' ? fractionSpans(spans) : wholeSpans(fractionSpans(spans));
  }

  async #lengths(lines: readonly Segments[], pacer: Pacer): Promise<Map<number, number>> {
    const lengths = new Map<number, number>();
    const pieces = inPieces(
      lines.flatMap((line) => clip(line, sidesOfBox(this.plane.box), 'lines')),
      this.#spec.cellSize,
    );
    await forEachLimited(Array(pieces.length / 4).keys(), PAGES_AT_ONCE, async (piece) => {
      const [x0, y0, x1, y1] = pieces.slice(4 * piece, 4 * piece + 4);
      const at = (share: number): Point => [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
      const near = await this.#near(boundsOf([x0, y0, x1, y1]));
      const shares = [0, 1, ...near.flatMap(({ ring }) => ringCrossings(ring, [x0, y0], [x1, y1]))].sort(
        (a, b) => a - b,
      );
      for (let i = 1; i < shares.length; i++) {
        const [x, y] = at((shares[i - 1] + shares[i]) / 2);
        const owner = near.find(({ ring }) =>
          ringHolds(ring, x + NUDGES[0][0] * this.#nudge, y + NUDGES[0][1] * this.#nudge),
        );
        if (owner)
          lengths.set(
            owner.cell,
            (lengths.get(owner.cell) ?? 0) + this.plane.length(at(shares[i - 1]), at(shares[i])),
          );
      }
      if (pacer.due(64 + near.length * shares.length)) await pacer.pause();
    });
    return lengths;
  }

  async extent(): Promise<{ native?: Box; geographic?: Box }> {
    const [west, south, east, north] = this.plane.box;
    if (!this.plane.crs?.angular || east - west < 180) return this.plane.extent();
    // Pages on both sides of the antimeridian make the plane's box far wider than the grid.
    const longitudes = this.#pages.meeting(this.plane.box).flatMap((page) => {
      const [from, , to] = this.#pages.box(page);
      return [to, ...Array.from({ length: Math.ceil(to - from) }, (_, degree) => from + degree)];
    });
    const [first, last] = longitudeRange(longitudes);
    const box: Box = last - first > 358 ? [-180, south, 180, north] : [first, south, last, north];
    return (await Plane.open(this.crs, box, this.#spec.cellSize)).extent();
  }

  async locate(points: readonly Point[], crs: RequestCrs): Promise<(number | undefined)[]> {
    return this.cellsAt(await this.plane.points(points, crs));
  }

  async cover(
    geometries: readonly Geometry[] | 'all',
    crs: RequestCrs,
    rule: CellRule,
    signal?: AbortSignal,
  ): Promise<Coverage> {
    if (geometries === 'all') {
      const pages = await Promise.all(this.#pages.meeting(this.plane.box).map((page) => this.#cellsOf(page)));
      return this.#withMendedAreas(wholeGrid(pages.flat(), rule));
    }
    const pacer = new Pacer(signal);
    const shape = await this.plane.shape(geometries, crs, pacer);
    const areas = await this.#areaSpans(shape.areas, rule, pacer);
    const parts = {
      areas,
      lengths: await this.#lengths(shape.lines, pacer),
      points: await this.cellsAt(shape.points),
    };
    return this.#withMendedAreas(coverageOf(parts, rule));
  }

  /** Stored summaries weigh a mended cell by its junk area, so a coverage that has one gives every weight itself. */
  async #withMendedAreas(coverage: Coverage): Promise<Coverage> {
    const mended = this.#mended;
    if (!mended || coverage.weighting !== 'area') return coverage;
    const areas = await this.#allAreas();
    const hasMended = ({ start, length }: CellSpan): boolean => {
      for (let cell = start; cell < start + length; cell++) if (mended.has(cell)) return true;
      return false;
    };
    if (mended.size === 0 || !coverage.spans.some(hasMended)) return coverage;
    const spans = coverage.spans.flatMap(({ start, length, fraction }) =>
      Array.from({ length }, (_, i) => ({
        start: start + i,
        length: 1,
        fraction,
        weight: fraction * areas[start + i],
      })),
    );
    return { spans, weighting: 'given' };
  }

  #allAreas(): Promise<Float32Array> {
    return cached(this.#areas, 'areas', async () => {
      const areas = new Float32Array(inflated(await this.#readFile('areas'), 'areas'));
      const suspects = this.#mended ? suspectCells(areas, this.width) : [];
      await forEachLimited(
        new Set(suspects.map((cell) => pageOf(this, cell))),
        PAGES_AT_ONCE,
        async (page) => {
          for (const { cell, ring } of await this.#pages.outlines(page))
            if (this.#mended?.has(cell)) areas[cell] = areaOnSphere(ring);
        },
      );
      return areas;
    });
  }

  async cellAreas(): Promise<(cell: number) => number> {
    const areas = await this.#allAreas();
    return (cell) => areas[cell];
  }

  async centers(cells: readonly number[], crs: undefined | 'native'): Promise<Point[]> {
    return (await this.outlines(cells)).map((outline) => {
      if (!outline) return [Number.NaN, Number.NaN];
      return crs === 'native' ? outline.center : this.plane.toLonLat(outline.center);
    });
  }
}

export async function openCells(spec: OpenedSpec, readFile: GridFileReader): Promise<CellsGrid> {
  const [plane, table] = await Promise.all([
    Plane.open(spec.crs, spec.box, spec.cellSize),
    readFile('pages'),
  ]);
  return new CellsGrid(spec, plane, table, readFile);
}
