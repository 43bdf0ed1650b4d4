import type { Geometry } from 'geojson';
import { coverageOf, fractionSpans, wholeGrid, wholeSpans } from '../coverage.ts';
import { checkOutline } from '../geometry-limits.ts';
import type { Box, CellRule, CellSpan, Coverage, CoveredSpan, Grid, Point, RequestCrs } from '../grid.ts';
import { Pacer } from '../pacer.ts';
import { Plane } from '../plane.ts';
import { unionBoundary } from '../shape/boundary.ts';
import { clip, type Segments, sidesOfBox } from '../shape/segments.ts';
import type { Shape } from '../shape/shape.ts';
import type { RegularSpec } from '../spec.ts';
import { type AreaOf, areasOf } from './areas.ts';
import { type Frame, frameOf } from './frame.ts';
import { areaFractions, centerSpans, type SpanOf, walk } from './raster.ts';
import { outlineSpans } from './touched.ts';

/** A grid whose cells lie in straight rows and columns of its own CRS. */
class RegularGrid implements Grid {
  readonly width: number;
  readonly height: number;
  readonly crs: string | undefined;
  readonly oneAreaForEachRow: boolean;
  readonly #frame: Frame;
  readonly #plane: Plane;
  /** Without those that go round the globe a second time, as 360° does after 0°. */
  readonly #columns: number;
  readonly #even: boolean;
  #areaOf: AreaOf | undefined;

  constructor(spec: RegularSpec, frame: Frame, plane: Plane) {
    this.width = spec.width;
    this.height = spec.height;
    this.crs = spec.crs;
    this.#frame = frame;
    this.#plane = plane;
    this.#even = spec.kind === 'affine';
    const { crs } = plane;
    this.oneAreaForEachRow = this.#even && frame.upright && (!crs || crs.angular || crs.equalArea);
    const period = frame.upright ? plane.crs?.period : undefined;
    const once = period ? Math.round(frame.toFrame([frame.box[0] + period, frame.box[1]])[0]) : Infinity;
    this.#columns = Math.max(1, Math.min(spec.width, once));
  }

  readonly #spanOf: SpanOf = (v, u, length) => {
    const [columns, rows] = this.#frame.flipped;
    return {
      start: (rows ? this.height - 1 - v : v) * this.width + (columns ? this.width - u - length : u),
      length,
    };
  };

  #cellAt([x, y]: Point): number | undefined {
    const { period, angular } = this.#plane.crs ?? {};
    const turns = period ? Math.floor((x - this.#frame.box[0]) / period) : 0;
    for (const shift of period ? [0, turns * period, (turns + 1) * period] : [0]) {
      const [u, v] = this.#frame.toFrame([x - shift, y]);
      // No cell lies south of the South Pole to own it.
      const row = angular && y === -90 && v === this.height ? v - 1 : Math.floor(v);
      if (u >= 0 && u < this.width && row >= 0 && row < this.height)
        return this.#spanOf(row, Math.floor(u), 1).start;
    }
    return undefined;
  }

  #inFrame(parts: readonly Segments[], kind: 'area' | 'lines'): Segments[] {
    const sides = sidesOfBox([0, 0, this.#columns, this.height]);
    let cells = 0;
    return parts.map((part) => {
      const inside = clip(this.#frame.segments(part, kind), sides, kind);
      for (let i = 0; i < inside.length; i += 4) {
        cells += Math.abs(inside[i + 2] - inside[i]) + Math.abs(inside[i + 3] - inside[i + 1]);
      }
      checkOutline(cells);
      return inside;
    });
  }

  async #fractions(areas: readonly Segments[], pacer: Pacer): Promise<CoveredSpan[]> {
    const spans = await areaFractions(await unionBoundary(areas, pacer), this.#columns, this.#spanOf, pacer);
    return fractionSpans(this.#withoutOverhang(spans));
  }

  /** A row centred on a pole is half beyond it. Only the half on the Earth can be covered. */
  #withoutOverhang(spans: CoveredSpan[]): CoveredSpan[] {
    if (!this.#plane.crs?.angular || !this.#frame.upright) return spans;
    const [north, south] = [90, -90].map((pole) => this.#frame.toFrame([this.#frame.box[0], pole])[1]);
    for (const v of new Set([Math.floor(north), Math.floor(south)])) {
      const share = Math.min(v + 1, south) - Math.max(v, north);
      if (v < 0 || v >= this.height || share >= 1 || share <= 0) continue;
      const { start } = this.#spanOf(v, 0, this.width);
      for (const span of spans)
        if (span.start >= start && span.start < start + this.width) span.fraction /= share;
    }
    return spans;
  }

  async #areaSpans(shape: Shape, rule: CellRule, pacer: Pacer): Promise<CoveredSpan[]> {
    // A row of centres on the South Pole has no shape south of it to belong to.
    const pastPole = rule === 'center' && this.#plane.crs?.angular && this.#frame.box[1] < -90;
    const lowered = (area: Segments): Segments =>
      area.map((value, i) => (i % 2 && value === -90 ? -90.001 : value));
    const areas = this.#inFrame(pastPole ? shape.areas.map(lowered) : shape.areas, 'area');
    if (rule === 'exact') return this.#fractions(areas, pacer);
    // GDAL draws straight edges on even cells. Anywhere else, to touch a cell is to cover some of it.
    if (rule === 'touched' && shape.outlines.length === 0)
      return wholeSpans(await this.#fractions(areas, pacer));
    const found: CellSpan[][] = [];
    for (const area of areas) found.push(await centerSpans(area, this.#frame, this.#spanOf, pacer));
    if (rule === 'center') return wholeSpans(found.flat());
    if (found.every((spans) => spans.length === 0)) {
      // A shape that only borders the grid is outside, and one too small for GDAL to draw is not.
      const overlapped = await this.#fractions(areas, pacer);
      if (overlapped.length === 0) return [];
      found.push(overlapped.filter(({ fraction }) => overlapped.length === 1 || fraction > 0.01));
    }
    for (const outline of shape.outlines) {
      const segments = this.#frame.segments(outline, 'lines');
      found.push(await outlineSpans(segments, this.#columns, this.height, this.#spanOf, pacer));
    }
    return wholeSpans(found.flat());
  }

  async #lengths(lines: readonly Segments[], pacer: Pacer): Promise<Map<number, number>> {
    const lengths = new Map<number, number>();
    for (const segments of this.#inFrame(lines, 'lines')) {
      for (let i = 0; i < segments.length; i += 4) {
        let work = 0;
        walk([segments[i], segments[i + 1]], [segments[i + 2], segments[i + 3]], (v, u, from, to) => {
          if (u < 0 || v < 0 || u >= this.#columns || v >= this.height) return;
          const cell = this.#spanOf(v, u, 1).start;
          const length = this.#plane.length(this.#frame.toPlane(from), this.#frame.toPlane(to));
          lengths.set(cell, (lengths.get(cell) ?? 0) + length);
          work += 8;
        });
        if (pacer.due(work)) await pacer.pause();
      }
    }
    return lengths;
  }

  async extent(): Promise<{ native?: Box; geographic?: Box }> {
    return this.#plane.extent();
  }

  async locate(points: readonly Point[], crs: RequestCrs): Promise<(number | undefined)[]> {
    return (await this.#plane.points(points, crs)).map((point) => point && this.#cellAt(point));
  }

  async cover(
    geometries: readonly Geometry[] | 'all',
    crs: RequestCrs,
    rule: CellRule,
    signal?: AbortSignal,
  ): Promise<Coverage> {
    if (geometries === 'all') {
      return wholeGrid(
        Array.from({ length: this.height }, (_, v) => this.#spanOf(v, 0, this.#columns)),
        rule,
      );
    }
    const pacer = new Pacer(signal);
    const shape = await this.#plane.shape(geometries, crs, pacer, rule === 'touched' && this.#even);
    const areas = await this.#areaSpans(shape, rule, pacer);
    const lengths = await this.#lengths(shape.lines, pacer);
    return coverageOf({ areas, lengths, points: shape.points.map((point) => this.#cellAt(point)) }, rule);
  }

  async cellAreas(): Promise<(cell: number) => number> {
    this.#areaOf ??= areasOf(this.#frame, this.#plane.crs);
    const { width, height } = this;
    const areaOf = this.#areaOf;
    const [columns, rows] = this.#frame.flipped;
    return (cell) => {
      const row = Math.floor(cell / width);
      const column = cell - row * width;
      return areaOf(columns ? width - 1 - column : column, rows ? height - 1 - row : row);
    };
  }

  async centers(cells: readonly number[], crs: undefined | 'native'): Promise<Point[]> {
    const { flipped, centers, toPlane } = this.#frame;
    return cells.map((cell) => {
      const [column, row] = [cell % this.width, Math.floor(cell / this.width)];
      const [u, v] = [
        flipped[0] ? this.width - 1 - column : column,
        flipped[1] ? this.height - 1 - row : row,
      ];
      const exact = toPlane([centers[0]?.[u] ?? u + 0.5, centers[1]?.[v] ?? v + 0.5]);
      const [x, y] = crs === 'native' ? exact : this.#plane.toLonLat(exact);
      // So that a centre prints as 0.35, not 0.3499999999999943.
      return [Math.round(x * 1e10) / 1e10 + 0, Math.round(y * 1e10) / 1e10 + 0];
    });
  }
}

export async function openRegularGrid(spec: RegularSpec): Promise<Grid> {
  const frame = frameOf(spec);
  const [west, south, east, north] = frame.box;
  const cellSize = Math.min((east - west) / spec.width, (north - south) / spec.height);
  return new RegularGrid(spec, frame, await Plane.open(spec.crs, frame.box, cellSize));
}
