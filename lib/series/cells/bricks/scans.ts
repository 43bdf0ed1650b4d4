import { forEachLimited } from '../../../concurrency.ts';
import type { Cube, Scan, ScanRequest } from '../../../cube/cube.ts';
import { wholeSpans } from '../../../grid/coverage.ts';
import type { CellSpan } from '../../../grid/grid.ts';

/** Enough to hide a bucket's latency where a variable is stored in many runs. */
const SCANS_AT_ONCE = 48;

export function cellsIn(spans: readonly CellSpan[]): number {
  let cells = 0;
  for (const { length } of spans) cells += length;
  return cells;
}

/** A cube that only gives values, such as a formula's, is one scan whose bricks are its pieces. */
function scanOfPieces(
  cube: Cube & { inputs?: readonly Cube[] },
  { coverages, steps, mask }: ScanRequest,
): Scan {
  const spans = coverages.map((coverage) => coverage.spans);
  const values = spans.reduce((cells, some) => cells + cellsIn(some), 0) * (steps.end - steps.start);
  const inputs = effortOf(cube.inputs ?? [], { coverages, steps, mask });
  return {
    dataType: 'float64',
    spans,
    cost: values + inputs.cost,
    price: values + inputs.price,
    bricks: (visit, signal) =>
      cube.read(
        { spans: spans.length === 1 ? spans[0] : wholeSpans(spans.flat()), steps, mask, signal },
        ({ cell, cells, positions, values }) => {
          const strides = { step: 1, column: positions.length, row: 0 };
          visit({ row: 0, rows: 1, column: cell, columns: cells, values, strides, positions, packings: [] });
        },
      ),
    addSummaries: async () => undefined,
  };
}

export function scansOf(cube: Cube, request: ScanRequest): Scan[] {
  return cube.scans?.(request) ?? [scanOfPieces(cube, request)];
}

/** About how many numbers these cubes would decode, and how many nanoseconds that takes. It reads nothing. */
export function effortOf(cubes: readonly Cube[], request: ScanRequest): { cost: number; price: number } {
  const effort = { cost: 0, price: 0 };
  for (const { cost, price = cost } of cubes.flatMap((cube) => scansOf(cube, request))) {
    effort.cost += cost;
    effort.price += price;
  }
  return effort;
}

/** Scans share no step, so the order in which their reads finish changes no digit. */
export function eachScan(
  scans: readonly Scan[],
  share: number,
  work: (scan: Scan, share: number) => Promise<void>,
): Promise<void> {
  const atOnce = Math.max(1, Math.min(scans.length, Math.ceil(SCANS_AT_ONCE * share)));
  return forEachLimited(scans, atOnce, (scan) => work(scan, share / atOnce));
}
